/* Differences of a map with noise. An adaptive solver's error jumps as a parameter moves, so the
 * step must be large against that noise, and small against the curvature. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "polydde/internal/linearisation.h"
#include "state/domain.h"

enum { ATTEMPTS = 8 };

/* The second difference over the first; the relative error goes as its square. */
static const double MOST_CURVATURE = 0.01;
static const double LEAST_SIGNAL = 1e4;  /* The first difference over the noise: 4 digits. */
static const double CLEAR_OF_NOISE = 30; /* A smaller second difference may be noise alone. */
static const double LONGEST_STEP = 0.1;  /* Of the input's size. */
static const double SHORTEST_STEP = 1e-13;
static const double MOST_SHRINKAGE = 0.02;

typedef struct stencil {
    pdd_map map;
    double *x;
    size_t index;
    const double *value;
    double *column;
    double *other;
    double first; /* The norms of the differences; NaN if no nearby point is in the domain. */
    double second;
} stencil;

/* The change in the outputs. PDD_NOT_FINITE outside the domain. */
static pdd_status change(const stencil *self, double step, double *out) {
    const double kept = self->x[self->index];
    self->x[self->index] = kept + step;
    const pdd_status status = self->map.call(self->map.context, self->x, out);
    self->x[self->index] = kept;
    for (size_t i = 0; i < self->map.outputs; i++) {
        out[i] -= self->value[i];
    }
    const bool finite = pdd_first_not_finite(out, self->map.outputs) == PDD_NO_INDEX;
    return status == PDD_OK && !finite ? PDD_NOT_FINITE : status;
}

static bool is_fatal(pdd_status status) {
    return status != PDD_OK && status != PDD_NOT_FINITE;
}

/* Central where both sides are in the domain, and otherwise from three points on one side. */
static pdd_status difference(stencil *self, double step) {
    self->first = self->second = NAN;
    const pdd_status up = change(self, step, self->column);
    double *free_side = up == PDD_OK ? self->other : self->column;
    pdd_status status = is_fatal(up) ? up : change(self, -step, free_side);
    const bool central = up == PDD_OK && status == PDD_OK;
    if (!is_fatal(status) && (up == PDD_OK) != (status == PDD_OK)) {
        step = up == PDD_OK ? step : -step;
        status = change(self, 2 * step, self->other);
    }
    if (status != PDD_OK) {
        return is_fatal(status) ? status : PDD_OK;
    }
    self->first = self->second = 0;
    for (size_t i = 0; i < self->map.outputs; i++) {
        const double near = self->column[i];
        const double other = self->other[i];
        const double first = central ? near - other : 4 * near - other;
        self->first = hypot(self->first, first);
        self->second = hypot(self->second, central ? near + other : other - 2 * near);
        self->column[i] = first * (0.5 / step);
    }
    return PDD_OK;
}

/* What to multiply the step by; 1 if it suits. */
static double correction(const stencil *self, double noise) {
    if (isnan(self->first)) {
        return 0.1;
    }
    if (self->second > MOST_CURVATURE * self->first && self->second > CLEAR_OF_NOISE * noise) {
        return fmax(MOST_SHRINKAGE, MOST_CURVATURE / 3 * self->first / self->second);
    }
    return self->first <= LEAST_SIGNAL * noise ? 10 : 1;
}

static pdd_status search_step(stencil *self, pdd_noisy_input *input, double *column) {
    const double size = fmax(fabs(self->x[input->index]), input->size);
    double step = input->step;
    double last_factor = 1;
    bool found = false;
    for (int attempt = 0; attempt < ATTEMPTS; attempt++) {
        const pdd_status status = difference(self, step);
        if (status != PDD_OK) {
            return status;
        }
        const double factor = correction(self, input->noise);
        if (!isnan(self->first) && !(found && factor < 1 && last_factor > 1)) {
            found = true;
            input->step = step;
            for (size_t i = 0; i < self->map.outputs; i++) {
                column[i] = self->first > input->noise ? self->column[i] : 0;
            }
        }
        const double next = fmin(fmax(step * factor, SHORTEST_STEP * size), LONGEST_STEP * size);
        if (factor == 1 || next == step || (factor - 1) * (last_factor - 1) < 0) {
            break;
        }
        step = next;
        last_factor = factor;
    }
    return found ? PDD_OK : PDD_NOT_FINITE;
}

static pdd_status first_order(const stencil *self, double step, double *column) {
    pdd_status status = change(self, step, column);
    if (status == PDD_NOT_FINITE) {
        step = -step;
        status = change(self, step, column);
    }
    for (size_t i = 0; i < self->map.outputs; i++) {
        column[i] /= step;
    }
    return status;
}

static pdd_status estimate_error(stencil *self, double step, const double *column, double *error) {
    double size = 0;
    double distance = 0;
    const pdd_status status = difference(self, step / 2);
    for (size_t i = 0; i < self->map.outputs; i++) {
        size = hypot(size, column[i]);
        distance = hypot(distance, column[i] - self->column[i]);
    }
    *error = size == 0 ? 0 : isnan(self->first) ? 1 : distance / size;
    return status;
}

pdd_status pdd_differentiate_noisy(pdd_map map, double *x, const double *value,
                                   pdd_noisy_input *input, double *column, double *error) {
    double *memory = calloc(2 * map.outputs + 1, sizeof *memory);
    if (!memory) {
        return PDD_NO_MEMORY;
    }
    stencil self = {.map = map,
                    .index = input->index,
                    .value = value,
                    .column = memory,
                    .other = memory + map.outputs};
    self.x = x;
    pdd_status status = input->first_order ? first_order(&self, input->step, column)
                                           : search_step(&self, input, column);
    if (status == PDD_OK && error) {
        status = estimate_error(&self, input->step, column, error);
    }
    free(memory);
    return status;
}
