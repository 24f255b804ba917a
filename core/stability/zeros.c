#include "stability/zeros.h"

#include <math.h>

/* A slope counts as 0 below this share of its terms' sizes: the rounding of a long expression. */
static const double RESIDUAL_ROUNDING = 1e-12;
/* A term below this share of its equation changes no digit that the residual test reads. */
static const double NO_EFFECT = 1e-14;
/* A state below this share of the reference size may be only the rounding of a Newton step. */
static const double STATE_ROUNDING = 1e-15;
/* Newton's method leaves about sqrt(epsilon) of a double root. No larger state is tried as 0. */
static const double LARGEST_ZERO = 1e-6;

/* The size of what state j adds to slope i, at once and through the delays. */
static double term(const pdd_linear *linear, size_t i, size_t j) {
    double size = fabs(pdd_linear_a(linear, i, j));
    for (size_t k = 0; k < linear->m; k++) {
        const double c = pdd_linear_c(linear, k, j);
        size += c != 0 ? fabs(pdd_linear_b(linear, i, k) * pdd_linear_gain(linear, k) * c) : 0;
    }
    return size * fabs(linear->y[j]);
}

static double terms(const pdd_linear *linear, size_t i) {
    double size = 0;
    for (size_t j = 0; j < linear->n; j++) {
        size += fabs(pdd_linear_a(linear, i, j) * linear->y[j]);
    }
    for (size_t k = 0; k < linear->m; k++) {
        size += fabs(pdd_linear_b(linear, i, k) * linear->z[k]);
    }
    return size;
}

static bool is_equilibrium(const pdd_linear *linear) {
    for (size_t i = 0; i < linear->n; i++) {
        if (!(fabs(linear->f[i]) <= RESIDUAL_ROUNDING * terms(linear, i))) {
            return false;
        }
    }
    return true;
}

static bool has_effect(const pdd_linear *linear, size_t j) {
    for (size_t i = 0; i < linear->n; i++) {
        if (term(linear, i, j) > NO_EFFECT * terms(linear, i)) {
            return true;
        }
    }
    return false;
}

/* Sets the states no larger than `tiny` to 0. */
static pdd_status try_zeros(pdd_linear *linear, const double *state, double tiny) {
    for (size_t j = 0; j < linear->n; j++) {
        linear->y[j] = fabs(state[j]) <= tiny ? 0 : state[j];
    }
    for (size_t j = 0; j < linear->n; j++) {
        const bool lost = linear->y[j] != 0 && fabs(state[j]) <= STATE_ROUNDING * linear->reference;
        linear->y[j] = lost && !has_effect(linear, j) ? 0 : linear->y[j];
    }
    const pdd_status status = pdd_linear_evaluate(linear);
    const bool failed = status == PDD_NOT_FINITE || (status == PDD_OK && !is_equilibrium(linear));
    return failed ? PDD_NO_CONVERGENCE : status;
}

static double next_larger(const double *state, size_t count, double size) {
    double next = INFINITY;
    for (size_t j = 0; j < count; j++) {
        next = fabs(state[j]) > size ? fmin(next, fabs(state[j])) : next;
    }
    return next;
}

pdd_status pdd_round_to_zeros(pdd_linear *linear, const double *state) {
    pdd_status status = PDD_NO_CONVERGENCE;
    double tiny = 0;
    while (status == PDD_NO_CONVERGENCE && tiny <= LARGEST_ZERO * linear->reference) {
        status = try_zeros(linear, state, tiny);
        tiny = next_larger(state, linear->n, tiny);
    }
    return status;
}
