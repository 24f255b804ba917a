#include "orbits/collocation.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/array.h"
#include "base/minmax.h"
#include "orbits/vector.h"

enum { DEGREE = PDD_BASIS_DEGREE };

/* In periods. An interval's last node is read this much early, and so before any jump there. */
static const double EARLY = 1e-12;

void pdd_collocation_release(pdd_collocation *self) {
    free(self->points);
    free(self->stencils);
    free(self->pool.weights);
    pdd_density_release(&self->density);
    *self = (pdd_collocation){0};
}

static pdd_status reserve(pdd_collocation *self, size_t nodes) {
    if (nodes <= self->capacity) {
        return PDD_OK;
    }
    const size_t n = self->equation->n;
    const size_t m = self->equation->m;
    const size_t signals = self->equation->signals;
    free(self->points);
    free(self->stencils);
    nodes += nodes / 2;
    double *block = calloc(nodes * (1 + n) * (n + m + signals) + 2 * n, sizeof *block);
    self->points = block;
    self->stencils = pdd_array_new(nodes * m, sizeof *self->stencils);
    self->capacity = block && self->stencils ? nodes : 0;
    if (self->capacity == 0) {
        return PDD_NO_MEMORY;
    }
    self->points = pdd_vector_take(&block, nodes * (n + m));
    self->signals = pdd_vector_take(&block, nodes * signals);
    self->jacobians = pdd_vector_take(&block, nodes * n * (n + m));
    self->gradients = pdd_vector_take(&block, nodes * n * signals);
    self->work = block;
    return PDD_OK;
}

double pdd_collocation_time(const pdd_equation *equation, const pdd_orbit *orbit, size_t node) {
    const double start = equation->member.problem.start;
    if (orbit->laps == 0) {
        return start;
    }
    const double early = node % DEGREE == DEGREE - 1 ? EARLY : 0;
    return start + (pdd_orbit_phase(orbit, node) - early) * pdd_orbit_period(orbit);
}

static pdd_status explain(const pdd_collocation *self, size_t delay, pdd_status status) {
    if (status == PDD_UNSUPPORTED) {
        pdd_equation_fail(self->equation, status, "a delay reaches back over too many periods");
        self->equation->error->delay = delay;
    }
    return status;
}

static pdd_status lag_stencil(pdd_collocation *self, const pdd_orbit *orbit, size_t node,
                              size_t delay, bool derivative, pdd_stencil *stencil) {
    const double t = pdd_collocation_time(self->equation, orbit, node);
    double lag = 0;
    const pdd_status status =
        pdd_equation_lag(self->equation, delay, t, orbit->x + node * orbit->states, &lag);
    lag /= pdd_orbit_period(orbit);
    return status != PDD_OK
               ? status
               : explain(self, delay,
                         pdd_stencil_of_lag(orbit, node, lag, derivative, &self->pool, stencil));
}

static pdd_status find_stencils(pdd_collocation *self, const pdd_orbit *orbit, size_t delay) {
    const size_t m = self->equation->m;
    const pdd_kernel *kernel = self->equation->member.problem.delays[delay].kernel;
    const bool shared = delay > 0 && pdd_equation_same_lag(self->equation, delay - 1, delay);
    pdd_status status = PDD_OK;
    if (kernel && !shared) {
        status = pdd_density_tabulate(&self->density, kernel, pdd_orbit_period(orbit), self->depth);
        if (self->density.tail > self->tail) {
            self->tail = self->density.tail;
            self->reach = self->density.reach;
        }
    }
    for (size_t node = 0; node < orbit->nodes && status == PDD_OK; node++) {
        pdd_stencil *stencil = &self->stencils[node * m + delay];
        if (shared) {
            *stencil = stencil[-1];
        } else if (kernel) {
            status =
                explain(self, delay,
                        pdd_stencil_of_density(orbit, node, &self->density, &self->pool, stencil));
        } else {
            status = lag_stencil(self, orbit, node, delay, false, stencil);
        }
    }
    return status;
}

static const double *signal_of(const pdd_collocation *self, const pdd_orbit *orbit, size_t delay) {
    return self->signals + self->equation->signal_of[delay] * orbit->nodes;
}

static pdd_status find_points(pdd_collocation *self, const pdd_orbit *orbit) {
    const pdd_equation *equation = self->equation;
    const size_t n = equation->n;
    const size_t m = equation->m;
    pdd_status status = PDD_OK;
    for (size_t node = 0; node < orbit->nodes; node++) {
        const double t = pdd_collocation_time(equation, orbit, node);
        const double *y = orbit->x + node * n;
        for (size_t j = 0; j < n; j++) {
            self->points[node * (n + m) + j] = y[j];
        }
        for (size_t s = 0; s < equation->signals && status == PDD_OK; s++) {
            status =
                pdd_equation_signal(equation, s, t, y, &self->signals[s * orbit->nodes + node]);
        }
    }
    self->pool.count = 0;
    self->tail = 0;
    for (size_t k = 0; k < m && status == PDD_OK; k++) {
        status = find_stencils(self, orbit, k);
        for (size_t node = 0; node < orbit->nodes && status == PDD_OK; node++) {
            self->points[node * (n + m) + n + k] = pdd_stencil_apply(
                self->stencils[node * m + k], &self->pool, signal_of(self, orbit, k), orbit->nodes);
        }
    }
    return status;
}

/* width (M y' - T f), at the nodes of one interval. */
static pdd_status find_defects(const pdd_collocation *self, const pdd_orbit *orbit, size_t interval,
                               double *residual) {
    const pdd_equation *equation = self->equation;
    const size_t n = equation->n;
    const double duration = pdd_orbit_width(orbit, interval) * pdd_orbit_period(orbit);
    double *rows = residual + interval * DEGREE * n;
    pdd_status status = PDD_OK;
    for (size_t l = 0; l < DEGREE && status == PDD_OK; l++) {
        const size_t node = interval * DEGREE + l;
        status = pdd_equation_rhs(equation, pdd_collocation_time(equation, orbit, node),
                                  self->points + node * (n + equation->m), rows + l * n);
        pdd_laws_unfold(self->laws, orbit->x + orbit->nodes * n, rows + l * n);
    }
    pdd_vector_scale(rows, -duration, DEGREE * n);
    for (size_t j = 0; j < n; j++) {
        double local[PDD_BASIS_SIZE];
        pdd_orbit_gather(orbit, orbit->x + j, n, interval, local);
        for (size_t l = PDD_BASIS_SIZE; l-- > 0;) {
            local[l] -= local[0]; /* A constant then has the slope 0, without rounding. */
        }
        for (size_t l = 0; l < DEGREE; l++) {
            const double slope = pdd_basis_dot(pdd_basis_slopes[l + 1], local);
            for (size_t i = 0; i < n; i++) {
                rows[l * n + i] += equation->mass[i + j * n] * slope;
            }
        }
    }
    return status;
}

pdd_status pdd_collocation_evaluate(pdd_collocation *self, pdd_orbit *orbit, double *residual) {
    const size_t n = orbit->states;
    const size_t laws = self->laws->count;
    pdd_status status = pdd_laws_set(self->laws, pdd_orbit_value(orbit));
    if (status == PDD_OK) {
        status = reserve(self, orbit->nodes);
    }
    if (status != PDD_OK) {
        return status;
    }
    if (orbit->laps > 0) {
        orbit->x[orbit->size - 2] = (double)orbit->laps * self->equation->member.forcing_period;
    }
    if (!(pdd_orbit_period(orbit) > 0)) {
        return pdd_equation_fail(self->equation, PDD_NO_CONVERGENCE, NULL);
    }
    status = find_points(self, orbit);
    for (size_t i = 0; i < orbit->intervals && status == PDD_OK; i++) {
        status = find_defects(self, orbit, i, residual);
    }
    double *excess = memset(residual + orbit->nodes * n, 0, laws * sizeof *excess);
    for (size_t node = 0; laws > 0 && node < orbit->nodes && status == PDD_OK; node++) {
        status = pdd_laws_excess(self->laws, pdd_collocation_time(self->equation, orbit, node),
                                 orbit->x + node * n, self->work);
        pdd_vector_add(excess, pdd_orbit_weight(orbit, node), self->work, laws);
    }
    return status;
}

/* z = v(t - lag(y)) also changes with the present y, by -v' times the lag's gradient. */
static pdd_status add_moving_lag(pdd_collocation *self, const pdd_orbit *orbit, size_t node,
                                 size_t delay, double *jacobian) {
    const pdd_equation *equation = self->equation;
    const size_t n = equation->n;
    pdd_stencil stencil;
    pdd_status status = lag_stencil(self, orbit, node, delay, true, &stencil);
    if (status != PDD_OK) {
        return status;
    }
    const double slope =
        pdd_stencil_apply(stencil, &self->pool, signal_of(self, orbit, delay), orbit->nodes) /
        pdd_orbit_period(orbit);
    self->pool.count -= stencil.count;
    status = pdd_equation_gradient(equation, equation->member.problem.delays[delay].moving_lag,
                                   pdd_collocation_time(equation, orbit, node), orbit->x + node * n,
                                   self->work);
    for (size_t j = 0; j < n; j++) {
        pdd_vector_add(jacobian + j * n, -slope * self->work[j], jacobian + (n + delay) * n, n);
    }
    return status;
}

pdd_status pdd_collocation_differentiate(pdd_collocation *self, const pdd_orbit *orbit) {
    const pdd_equation *equation = self->equation;
    const size_t n = equation->n;
    const size_t m = equation->m;
    pdd_status status = PDD_OK;
    for (size_t node = 0; node < orbit->nodes && status == PDD_OK; node++) {
        const double t = pdd_collocation_time(equation, orbit, node);
        const double *point = self->points + node * (n + m);
        double *jacobian = self->jacobians + node * n * (n + m);
        status = pdd_equation_jacobian(equation, t, point, jacobian);
        if (status == PDD_OK) {
            status = pdd_equation_signal_gradients(equation, t, point,
                                                   self->gradients + node * n * equation->signals);
        }
        for (size_t k = 0; k < m && status == PDD_OK; k++) {
            const pdd_delay *delay = &equation->member.problem.delays[k];
            if (delay->moving_lag.call && !delay->kernel) {
                status = add_moving_lag(self, orbit, node, k, jacobian);
            }
        }
    }
    return status;
}
