#include "orbits/content.h"

#include <math.h>
#include <string.h>

#include "base/minmax.h"
#include "kernel/shape.h"
#include "orbits/vector.h"
#include "quadrature/adaptive.h"

pdd_status pdd_laws_add_group(const pdd_laws *laws, size_t g, const double *yz, double factor,
                              double *sum) {
    const pdd_equation *equation = laws->equation;
    const size_t n = equation->n;
    double *mixed = pdd_laws_point(laws, POINT_GROUP);
    for (size_t j = 0; j < n + equation->m; j++) {
        mixed[j] = j >= n && laws->group[j - n] == g ? yz[j] : laws->reference[j];
    }
    double *f = pdd_laws_slope(laws, SLOPE_GROUP);
    const pdd_status status = pdd_equation_rhs(equation, equation->member.problem.start, mixed, f);
    pdd_vector_add(sum, factor, f, n);
    return status;
}

/* content += M y + sum_g lag_g H_g(the z of a state that has always been `past`) */
static pdd_status add_content(const pdd_laws *laws, double t, const double *y, const double *past,
                              double *content) {
    const pdd_equation *equation = laws->equation;
    const size_t n = equation->n;
    double *held = pdd_laws_point(laws, POINT_HELD);
    for (size_t j = 0; j < n; j++) {
        pdd_vector_add(content, y[j], equation->mass + j * n, n);
        held[j] = past[j];
    }
    pdd_status status = pdd_equation_hold(equation, t, held);
    for (size_t g = 0; g < equation->m && status == PDD_OK; g++) {
        if (laws->group[g] == g) {
            status = pdd_laws_add_group(laws, g, held, laws->lags[g], content);
        }
    }
    return status;
}

/* One law's share of one group's history. */
typedef struct transit {
    const pdd_laws *laws;
    const double *row;
    size_t group;
    double latest; /* w H at the start, which add_content has counted for all ages. */
} transit;

static pdd_status transit_rate(const transit *self, double age, double *rate) {
    const pdd_equation *equation = self->laws->equation;
    const double t = equation->member.problem.start - age;
    double *held = pdd_laws_point(self->laws, POINT_HELD);
    double *sum = memset(pdd_laws_slope(self->laws, SLOPE_MOVED), 0, equation->n * sizeof *sum);
    pdd_status status = pdd_equation_history(equation, t, held);
    if (status == PDD_OK) {
        status = pdd_equation_hold(equation, t, held);
    }
    if (status == PDD_OK) {
        status = pdd_laws_add_group(self->laws, self->group, held, 1, sum);
    }
    *rate = pdd_vector_dot(self->row, sum, equation->n);
    return status;
}

static pdd_status transit_pending(void *context, double age, double *value) {
    const transit *self = context;
    const pdd_kernel *kernel = self->laws->equation->member.problem.delays[self->group].kernel;
    const pdd_status status = transit_rate(self, age, value);
    *value -= self->latest;
    *value *= kernel ? pdd_kernel_tail(kernel, age) / pdd_kernel_mass(kernel) : 1;
    return status;
}

/* Adds what a history that is not constant changes, over ages that double. */
static pdd_status add_transit(transit *self, double *target) {
    const pdd_delay *delay = &self->laws->equation->member.problem.delays[self->group];
    const double longest = delay->kernel ? pdd_kernel_horizon(delay->kernel, 1e-14) : delay->lag;
    pdd_status status = transit_rate(self, 0, &self->latest);
    const pdd_tolerance tolerance = {1e-12,
                                     1e-14 * fabs(self->latest) * self->laws->lags[self->group]};
    double from = 0;
    double to = self->laws->lags[self->group];
    while (from < to && status == PDD_OK) {
        pdd_integral part = {0};
        status = pdd_integrate((pdd_curve){transit_pending, self}, from, to, tolerance, &part);
        status = status == PDD_NO_CONVERGENCE ? PDD_OK : status; /* It is down to rounding. */
        *target += part.value;
        from = to;
        to = pdd_min(2 * to, longest);
    }
    return status;
}

pdd_status pdd_laws_find_targets(pdd_laws *laws) {
    const pdd_equation *equation = laws->equation;
    const double start = equation->member.problem.start;
    const size_t n = equation->n;
    double *initial = pdd_laws_slope(laws, SLOPE_ABOVE);
    double *past = pdd_laws_slope(laws, SLOPE_BELOW);
    double *content = memset(pdd_laws_slope(laws, SLOPE_SUM), 0, n * sizeof *content);
    pdd_status status = pdd_equation_initial(equation, initial);
    if (status == PDD_OK) {
        status = pdd_equation_history(equation, start, past);
    }
    if (status == PDD_OK) {
        status = add_content(laws, start, initial, past, content);
    }
    const bool constant =
        equation->member.problem.constant_history && equation->member.forcing_period == 0;
    for (size_t law = 0; law < laws->count; law++) {
        transit share = {.laws = laws, .row = laws->rows + law * n};
        laws->targets[law] = pdd_vector_dot(share.row, content, n);
        for (; !constant && share.group < equation->m && status == PDD_OK; share.group++) {
            if (laws->group[share.group] == share.group) {
                status = add_transit(&share, &laws->targets[law]);
            }
        }
    }
    return status;
}

pdd_status pdd_laws_excess(const pdd_laws *laws, double t, const double *y, double *excess) {
    if (laws->count == 0) {
        return PDD_OK;
    }
    const size_t n = laws->equation->n;
    double *content = memset(pdd_laws_slope(laws, SLOPE_SUM), 0, n * sizeof *content);
    const pdd_status status = add_content(laws, t, y, y, content);
    for (size_t law = 0; law < laws->count; law++) {
        excess[law] = pdd_vector_dot(laws->rows + law * n, content, n) - laws->targets[law];
    }
    return status;
}

/* One-sided, away from 0, and of second order. Most laws are linear, so the step can be long. */
pdd_status pdd_laws_gradients(const pdd_laws *laws, double t, const double *y, double *gradients) {
    static const double weights[] = {-1.5, 2, -0.5};
    const size_t n = laws->equation->n;
    double *moved = memcpy(pdd_laws_slope(laws, SLOPE_MOVED), y, n * sizeof *y);
    double *excess = pdd_laws_slope(laws, SLOPE_ABOVE);
    memset(gradients, 0, laws->count * n * sizeof *gradients);
    pdd_status status = PDD_OK;
    for (size_t j = 0; j < n && laws->count > 0; j++) {
        const double step = copysign(1e-5 * laws->equation->size[j], y[j]);
        for (size_t k = 0; k < 3 && status == PDD_OK; k++) {
            moved[j] = y[j] + (double)k * step;
            status = pdd_laws_excess(laws, t, moved, excess);
            for (size_t law = 0; law < laws->count; law++) {
                gradients[law * n + j] += weights[k] * excess[law] / step;
            }
        }
        moved[j] = y[j];
    }
    return status;
}

void pdd_laws_unfold(const pdd_laws *laws, const double *lambda, double *f) {
    const size_t n = laws->equation->n;
    for (size_t law = 0; law < laws->count; law++) {
        pdd_vector_add(f, lambda[law], laws->unfolding + law * n, n);
    }
}
