#include "stability/lyapunov/jumps.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/array.h"

/* A change that stays in one half through this many bisections of a step is a jump. They stop
 * before the inputs are within RESOLUTION of each other, where every function is a staircase, and
 * then there must have been at least FEWEST_BISECTIONS. */
enum { BISECTIONS = 32, FEWEST_BISECTIONS = 10 };
static const double RESOLUTION = 1e-13;

/* One half of a smooth change has half of it, and one half of a jump has all. */
static const double LOPSIDED = 0.8;
/* A change below this share of an output's largest value may be rounding. */
static const double NOTICEABLE = 1e-7;
/* The relative change of an input that shows the size of its term. It is far above NOTICEABLE, so
 * that a jump within it does not hide itself. */
static const double TERM_STEP = 1e-3;

pdd_status pdd_jump_check_init(pdd_jump_check *self, const pdd_problem *problem) {
    const size_t inputs = problem->state_count + problem->delay_count;
    const size_t outputs = inputs + problem->delay_count;
    *self = (pdd_jump_check){.problem = problem, .inputs = inputs, .outputs = outputs};
    self->last = pdd_array_new(3 * inputs + 4 * outputs, sizeof(double));
    self->sizes = pdd_array_new(outputs, sizeof(double));
    return self->last && self->sizes ? PDD_OK : PDD_NO_MEMORY;
}

void pdd_jump_check_release(pdd_jump_check *self) {
    free(self->last);
    free(self->sizes);
}

/* At a share of the way from the last point to x. */
static pdd_status evaluate(const pdd_jump_check *self, double t, const double *x, double share,
                           double *out) {
    const pdd_problem *problem = self->problem;
    double *y = self->last + self->inputs;
    const double *z = y + problem->state_count;
    for (size_t i = 0; i < self->inputs; i++) {
        y[i] = self->last[i] + share * (x[i] - self->last[i]);
    }
    pdd_status status = problem->rhs.call(problem->rhs.context, t, y, z, out);
    out += problem->state_count;
    for (size_t k = 0; k < problem->delay_count && status == PDD_OK; k++) {
        const pdd_delay *delay = &problem->delays[k];
        if (delay->of.call) {
            status = delay->of.call(delay->of.context, t, y, NULL, out + 2 * k);
        }
        if (status == PDD_OK && !delay->kernel && delay->moving_lag.call) {
            status = delay->moving_lag.call(delay->moving_lag.context, t, y,
                                            delay->depth > 0 ? z : NULL, out + 2 * k + 1);
        }
    }
    return status;
}

static int count_levels(const pdd_jump_check *self, const double *x) {
    double length = 0;
    for (size_t i = 0; i < self->inputs; i++) {
        length = fmax(length, fabs(x[i] - self->last[i]) / fmax(fabs(x[i]), fabs(self->last[i])));
    }
    return length > RESOLUTION ? (int)fmin(ilogb(length / RESOLUTION), BISECTIONS) : 0;
}

/* Raises the sizes to those of the outputs' terms at the last point. A residual, or a slope at an
 * equilibrium, is itself no larger than their rounding. */
static pdd_status measure_terms(const pdd_jump_check *self, double t, double *moved) {
    double *out = self->last + 2 * self->inputs + 3 * self->outputs;
    const double *centre = self->last + 2 * self->inputs;
    pdd_status status = PDD_OK;
    memcpy(moved, self->last, self->inputs * sizeof *moved);
    for (size_t j = 0; j < self->inputs && status == PDD_OK; j++) {
        moved[j] *= 1 + TERM_STEP;
        status = evaluate(self, t, moved, 1, out);
        moved[j] = self->last[j];
        for (size_t i = 0; i < self->outputs && status == PDD_OK; i++) {
            self->sizes[i] = fmax(self->sizes[i], fabs(out[i] - centre[i]) / TERM_STEP);
        }
    }
    return status;
}

/* `values` are those of output i at the start, the middle and the end of the line. */
static pdd_status bisect(const pdd_jump_check *self, double t, const double *x, size_t i,
                         double values[3], bool *jumps) {
    double *out = self->last + 2 * self->inputs + 3 * self->outputs;
    double from = 0;
    double width = 1;
    const int levels = count_levels(self, x);
    for (int level = 0; level < levels; level++) {
        const double halves[2] = {fabs(values[1] - values[0]), fabs(values[2] - values[1])};
        const bool later = halves[1] > halves[0];
        if (!(halves[later] > LOPSIDED * (halves[0] + halves[1]) &&
              halves[later] > NOTICEABLE * self->sizes[i])) {
            return PDD_OK;
        }
        width /= 2;
        from += later ? width : 0;
        values[later ? 0 : 2] = values[1];
        const pdd_status status = evaluate(self, t, x, from + width / 2, out);
        if (status != PDD_OK) {
            return status;
        }
        values[1] = out[i];
    }
    *jumps = levels >= FEWEST_BISECTIONS;
    return PDD_OK;
}

static pdd_status refuse(const pdd_jump_check *self, size_t output, double t, pdd_error *error) {
    const size_t n = self->problem->state_count;
    *error = pdd_error_make(PDD_UNSUPPORTED, "its right-hand side jumps as a state changes");
    error->t = t;
    if (output < n) {
        error->state = output;
    } else {
        error->detail = "a delayed quantity or a lag jumps as a state changes";
        error->delay = (output - n) / 2;
    }
    return PDD_UNSUPPORTED;
}

pdd_status pdd_jump_check_to(pdd_jump_check *self, double t, const double *x, pdd_error *error) {
    double *line = self->last + 2 * self->inputs;
    pdd_status status = self->has_last ? PDD_OK : PDD_NOT_FINITE;
    for (size_t k = 0; k < 3 && status == PDD_OK; k++) {
        status = evaluate(self, t, x, (double)k / 2, line + k * self->outputs);
    }
    for (size_t i = 0; i < self->outputs && status == PDD_OK; i++) {
        double values[3] = {line[i], line[i + self->outputs], line[i + 2 * self->outputs]};
        bool jumps = false;
        self->sizes[i] = fmax(self->sizes[i], fmax(fabs(values[0]), fabs(values[2])));
        status = bisect(self, t, x, i, values, &jumps);
        if (status == PDD_OK && jumps) {
            status = measure_terms(self, t, line + 4 * self->outputs);
        }
        if (status == PDD_OK && jumps &&
            fabs(values[2] - values[0]) > NOTICEABLE * self->sizes[i]) {
            status = refuse(self, i, t, error);
        }
    }
    memcpy(self->last, x, self->inputs * sizeof *x);
    self->has_last = true;
    return status == PDD_NOT_FINITE ? PDD_OK : status;
}
