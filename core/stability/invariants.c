#include "stability/invariants.h"

#include <math.h>
#include <string.h>

#include "kernel/shape.h"
#include "quadrature/adaptive.h"

enum { MAX_DOUBLINGS = 200 };

/* The relative error that the integrals aim at, and the one that is accepted for a rough history.
 */
static const double TOLERANCE = 1e-12;
static const double ACCEPTABLE = 1e-8;
/* The first interval of an unbounded kernel leaves this much of its mass. */
static const double FIRST_TAIL = 0.05;

/* One delay's share of the history: its signal, times the part of it that has yet to arrive. */
typedef struct transit {
    const pdd_problem *problem;
    const pdd_delay *delay;
    double *state;
} transit;

pdd_status pdd_invariants_init(pdd_linear *initial, const pdd_linear *equilibrium) {
    const pdd_problem *problem = equilibrium->problem;
    pdd_status status = pdd_linear_init(initial, problem, equilibrium->y);
    if (status == PDD_OK && problem->initial) {
        memcpy(initial->y, problem->initial, initial->n * sizeof *initial->y);
    } else if (status == PDD_OK) {
        status = pdd_linear_history(problem, problem->start, initial->y);
    }
    return status == PDD_OK ? pdd_linear_differentiate(initial) : status;
}

static pdd_status signal_at(const transit *self, double age, double *value) {
    const double t = self->problem->start - age;
    const pdd_function of = self->delay->of;
    const pdd_status status = pdd_linear_history(self->problem, t, self->state);
    if (status == PDD_OK && of.call) {
        return of.call(of.context, t, self->state, NULL, value);
    }
    *value = status == PDD_OK ? self->state[self->delay->state] : NAN;
    return status;
}

static pdd_status pending_at(void *context, double age, double *value) {
    const transit *self = context;
    const pdd_status status = signal_at(self, age, value);
    *value *= self->delay->kernel ? pdd_kernel_tail(self->delay->kernel, age) : 1;
    return status;
}

/* Over ages that double, until the longest lag or until they add nothing. */
static pdd_status integrate(transit *self, double *total) {
    const pdd_kernel *kernel = self->delay->kernel;
    const double longest = kernel ? pdd_kernel_max(kernel) : self->delay->lag;
    double from = 0;
    double to = isfinite(longest) ? longest : pdd_kernel_horizon(kernel, FIRST_TAIL);
    double magnitude = 0;
    for (int i = 0; i < MAX_DOUBLINGS; i++) {
        pdd_integral part = {0};
        const pdd_tolerance tolerance = {TOLERANCE, TOLERANCE * magnitude};
        const pdd_status status =
            pdd_integrate((pdd_curve){pending_at, self}, from, to, tolerance, &part);
        *total += part.value;
        magnitude += part.magnitude;
        if (status != PDD_OK &&
            (status != PDD_NO_CONVERGENCE || part.error > ACCEPTABLE * magnitude)) {
            return status;
        }
        if (to == longest || (part.magnitude <= TOLERANCE * magnitude &&
                              fabs(pdd_kernel_tail(kernel, to)) < TOLERANCE)) {
            return PDD_OK;
        }
        from = to;
        to *= 2;
    }
    return PDD_NO_CONVERGENCE;
}

pdd_status pdd_invariants_load(pdd_linear *initial) {
    const pdd_problem *problem = initial->problem;
    pdd_status status = PDD_OK;
    for (size_t k = 0; k < initial->m && status == PDD_OK; k++) {
        transit self = {problem, &problem->delays[k], initial->f};
        double amount = 0;
        if (problem->constant_history) {
            status = signal_at(&self, 0, &amount);
            initial->z[k] = amount * pdd_linear_gain(initial, k);
        } else if (initial->lags[k] != 0) {
            status = integrate(&self, &amount);
            initial->z[k] = amount / initial->lags[k];
        }
    }
    return status;
}
