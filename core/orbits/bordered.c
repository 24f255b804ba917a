#include "orbits/bordered.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "orbits/vector.h"

/* Relative, for the columns of the period and the parameter. The parameter may be any number that a
 * lag or a kernel is made from, so its column has to be a difference. */
static const double INCREMENT = 1e-7;

/* Any depth is exact for a periodic signal. This one leaves a tail that is smooth enough to fold.
 */
static const double FOLDING_DEPTH = 2;

pdd_status pdd_analysis_init(pdd_analysis *self, pdd_problem_family family, double value,
                             pdd_orbit_options options, pdd_error *error) {
    *self = (pdd_analysis){
        .collocation = {.laws = &self->laws, .equation = &self->equation, .depth = FOLDING_DEPTH}};
    const pdd_status status = pdd_equation_init(&self->equation, family, value, error);
    self->equation.options = options;
    return status == PDD_OK ? pdd_laws_init(&self->laws, &self->equation) : status;
}

void pdd_analysis_release(pdd_analysis *self) {
    free(self->residual);
    pdd_krylov_release(&self->krylov);
    pdd_variational_release(&self->variational);
    pdd_collocation_release(&self->collocation);
    pdd_laws_release(&self->laws);
    pdd_equation_release(&self->equation);
}

pdd_status pdd_bordered_reserve(pdd_analysis *self, const pdd_orbit *orbit) {
    if (orbit->states > PDD_ORBIT_MAX_STATES) {
        return pdd_equation_fail(&self->equation, PDD_UNSUPPORTED,
                                 "it has too many states: periodic orbits are limited to 60");
    }
    if (orbit->size <= self->capacity) {
        return PDD_OK;
    }
    const size_t size = orbit->size + orbit->size / 2;
    const size_t extras = self->laws.count + 2;
    free(self->residual);
    double *block = calloc((5 + 3 * extras) * size + orbit->states * extras, sizeof *block);
    self->residual = block;
    self->capacity = block ? size : 0;
    if (!block) {
        return PDD_NO_MEMORY;
    }
    self->residual = pdd_vector_take(&block, size);
    self->phase = pdd_vector_take(&block, size);
    self->plane = pdd_vector_take(&block, size);
    self->units = pdd_vector_take(&block, size);
    self->columns = pdd_vector_take(&block, extras * size);
    self->rows = pdd_vector_take(&block, extras * size);
    self->scaled_rows = pdd_vector_take(&block, extras * size);
    self->work = block;
    return PDD_OK;
}

/* The residual with one unknown moved. */
static pdd_status evaluate_moved(pdd_analysis *self, pdd_orbit *orbit, size_t unknown, double step,
                                 double *residual) {
    const double kept = orbit->x[unknown];
    orbit->x[unknown] += step;
    const pdd_status status = pdd_collocation_evaluate(&self->collocation, orbit, residual);
    orbit->x[unknown] = kept;
    return status;
}

/* The residual, and the columns of the period and the parameter. */
static pdd_status find_differences(pdd_analysis *self, pdd_orbit *orbit, bool by_value) {
    const size_t size = orbit->size;
    double *columns = self->columns + self->laws.count * size;
    const double steps[2] = {
        orbit->laps == 0 ? INCREMENT * pdd_orbit_period(orbit) : 0,
        by_value ? pdd_equation_increment(&self->equation, pdd_orbit_value(orbit), INCREMENT) : 0};
    memset(columns, 0, 2 * size * sizeof *columns);
    self->collocation.depth = FOLDING_DEPTH;
    pdd_status status = PDD_OK;
    for (size_t k = 2; k-- > 0 && status == PDD_OK;) {
        if (steps[k] != 0) {
            status = evaluate_moved(self, orbit, size - 2 + k, steps[k], columns + k * size);
        }
    }
    if (status == PDD_OK) {
        status = pdd_collocation_evaluate(&self->collocation, orbit, self->residual);
    }
    for (size_t k = 0; k < 2; k++) {
        if (steps[k] != 0) {
            pdd_vector_add(columns + k * size, -1, self->residual, size - 2);
            pdd_vector_scale(columns + k * size, 1 / steps[k], size - 2);
        }
    }
    return status;
}

/* Each law's row, and the column of its lambda. */
static pdd_status find_laws(pdd_analysis *self, const pdd_orbit *orbit) {
    const size_t n = orbit->states;
    const size_t size = orbit->size;
    const size_t count = self->laws.count;
    memset(self->columns, 0, count * size * sizeof *self->columns);
    pdd_status status = PDD_OK;
    for (size_t node = 0; count > 0 && node < orbit->nodes && status == PDD_OK; node++) {
        const double t = pdd_collocation_time(&self->equation, orbit, node);
        const double duration =
            pdd_orbit_width(orbit, node / PDD_BASIS_DEGREE) * pdd_orbit_period(orbit);
        status = pdd_laws_gradients(&self->laws, t, orbit->x + node * n, self->work);
        for (size_t k = 0; k < count * n; k++) {
            const size_t entry = k / n * size + node * n + k % n;
            self->rows[entry] = pdd_orbit_weight(orbit, node) * self->work[k];
            self->columns[entry] = -duration * self->laws.unfolding[k];
        }
    }
    for (size_t law = 0; law < count; law++) {
        for (size_t k = 0; k < count + 2; k++) {
            self->rows[law * size + orbit->nodes * n + k] =
                self->columns[k * size + orbit->nodes * n + law];
        }
    }
    return status;
}

/* Applies the preconditioner to the collocation's rows, and leaves them in the profile's units. */
static void precondition(const pdd_analysis *self, double *side) {
    const pdd_variational *variational = &self->variational;
    pdd_variational_repeat(variational, NULL);
    pdd_variational_sweep(variational, side);
    for (size_t k = 0; k < variational->orbit->nodes * variational->orbit->states; k++) {
        side[k] = variational->y[k] / self->units[k];
    }
}

pdd_status pdd_bordered_linearise(pdd_analysis *self, pdd_orbit *orbit, bool by_value) {
    const size_t profile = orbit->nodes * orbit->states;
    pdd_status status = find_differences(self, orbit, by_value);
    if (status == PDD_OK) {
        status = pdd_collocation_differentiate(&self->collocation, orbit);
    }
    if (status == PDD_OK) {
        status = pdd_variational_factor(&self->variational, &self->collocation, orbit);
    }
    if (status == PDD_OK) {
        status = find_laws(self, orbit);
    }
    if (status != PDD_OK) {
        return status;
    }
    memcpy(self->units, self->variational.scales, profile * sizeof *self->units);
    const double width = self->equation.range[1] - self->equation.range[0];
    for (size_t k = profile; k < orbit->size; k++) {
        double *column = self->columns + (k - profile) * orbit->size;
        precondition(self, column);
        /* An unknown's unit moves the profile by 1, unless that would be beyond its own size. */
        const double length = sqrt(pdd_vector_dot(column, column, profile));
        const double own = k + 2 == orbit->size ? pdd_orbit_period(orbit) : width > 0 ? width : 1;
        self->units[k] = k + 2 < orbit->size || length * own > 1 ? 1 / length : own;
        pdd_vector_scale(column, self->units[k], profile);
    }
    return PDD_OK;
}

/* The profile less its sweep from its own periodic past, with the borders. */
static void apply(const void *context, const double *in, double *out) {
    const pdd_analysis *self = context;
    const pdd_variational *variational = &self->variational;
    const size_t size = variational->orbit->size;
    const size_t profile = variational->orbit->nodes * variational->orbit->states;
    for (size_t k = 0; k < profile; k++) {
        out[k] = in[k] * self->units[k];
    }
    pdd_variational_repeat(variational, out);
    pdd_variational_sweep(variational, NULL);
    for (size_t k = 0; k < profile; k++) {
        out[k] = in[k] - variational->y[k] / self->units[k];
    }
    for (size_t k = profile; k < size; k++) {
        pdd_vector_add(out, in[k], self->columns + (k - profile) * size, profile);
        out[k] = pdd_vector_dot(self->scaled_rows + (k - profile) * size, in, size);
    }
}

pdd_status pdd_bordered_solve(pdd_analysis *self, double tolerance, double *side) {
    const size_t size = self->variational.orbit->size;
    const size_t profile = size - self->laws.count - 2;
    precondition(self, side);
    for (size_t k = profile; k < size; k++) {
        const double *row = k + 1 == size   ? self->plane
                            : k + 2 == size ? self->phase
                                            : self->rows + (k - profile) * size;
        double *scaled = self->scaled_rows + (k - profile) * size;
        for (size_t j = 0; j < size; j++) {
            scaled[j] = row[j] * self->units[j];
        }
        const double length = pdd_vector_normalise(scaled, size);
        side[k] /= length > 0 ? length : 1;
    }
    const pdd_status status =
        pdd_krylov_solve(&self->krylov, (pdd_operator){apply, self}, size, tolerance, side);
    for (size_t k = 0; k < size; k++) {
        side[k] *= self->units[k];
    }
    return status;
}
