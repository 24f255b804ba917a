#include "orbits/variational.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/array.h"
#include "base/minmax.h"
#include "base/wide.h"
#include "orbits/inverse.h"
#include "orbits/vector.h"

/* The blocks may take 800 MB. */
enum { DEGREE = PDD_BASIS_DEGREE, MAX_NUMBERS = 100000000 };

void pdd_variational_release(pdd_variational *self) {
    free(self->reach);
    free(self->blocks);
    *self = (pdd_variational){0};
}

static void find_reach(pdd_variational *self) {
    const pdd_equation *equation = self->collocation->equation;
    memset(self->reach, 0, equation->signals * sizeof *self->reach);
    self->past = 0;
    for (size_t k = 0; k < equation->m; k++) {
        size_t *reach = &self->reach[equation->signal_of[k]];
        for (size_t node = 0; node < self->orbit->nodes; node++) {
            const ptrdiff_t first = self->collocation->stencils[node * equation->m + k].first;
            *reach = -first > (ptrdiff_t)*reach ? (size_t)-first : *reach;
        }
        self->past = *reach > self->past ? *reach : self->past;
    }
}

static pdd_status reserve(pdd_variational *self) {
    const pdd_equation *equation = self->collocation->equation;
    const size_t n = equation->n;
    const size_t nodes = self->orbit->nodes;
    self->reach = self->reach ? self->reach : pdd_array_new(equation->signals, sizeof *self->reach);
    if (!self->reach) {
        return PDD_NO_MEMORY;
    }
    find_reach(self);
    const size_t blocks = nodes * n * DEGREE * n;
    const size_t tracks = equation->signals * (self->past + nodes);
    const size_t needed = blocks + tracks + (2 * nodes + 1) * n + equation->signals * nodes;
    if (needed > MAX_NUMBERS) {
        return pdd_equation_fail(equation, PDD_UNSUPPORTED,
                                 "it has too many states for so fine a mesh");
    }
    if (needed > self->capacity) {
        free(self->blocks);
        self->capacity = needed + needed / 4;
        self->blocks = calloc(self->capacity, sizeof *self->blocks);
    }
    if (!self->blocks) {
        self->capacity = 0;
        return PDD_NO_MEMORY;
    }
    double *block = self->blocks + blocks;
    self->tracks = pdd_vector_take(&block, tracks);
    self->y = pdd_vector_take(&block, (nodes + 1) * n) + n;
    self->scales = pdd_vector_take(&block, nodes * n);
    self->signal_scales = block;
    return PDD_OK;
}

/* The rows of one node, in the columns of the nodes that its stencils share with its interval. */
static void subtract_overlap(const pdd_variational *self, size_t node, double duration,
                             double *rows) {
    const pdd_collocation *collocation = self->collocation;
    const pdd_equation *equation = collocation->equation;
    const size_t n = equation->n;
    const ptrdiff_t start = (ptrdiff_t)(node - node % DEGREE);
    for (size_t k = 0; k < equation->m; k++) {
        const pdd_stencil stencil = collocation->stencils[node * equation->m + k];
        const double *effect = collocation->jacobians + (node * (n + equation->m) + n + k) * n;
        for (ptrdiff_t other = start; other < stencil.first + (ptrdiff_t)stencil.count; other++) {
            const double weight =
                collocation->pool.weights[stencil.offset + (size_t)(other - stencil.first)];
            const double *gradient =
                collocation->gradients +
                ((size_t)other * equation->signals + equation->signal_of[k]) * n;
            for (size_t j = 0; j < n; j++) {
                double *column = rows + ((size_t)(other - start) * n + j) * DEGREE * n;
                for (size_t i = 0; gradient[j] != 0 && i < n; i++) {
                    column[i] -= duration * weight * gradient[j] * effect[i];
                }
            }
        }
    }
}

static bool factor_block(const pdd_variational *self, size_t interval) {
    const pdd_equation *equation = self->collocation->equation;
    const size_t n = equation->n;
    const size_t order = DEGREE * n;
    const double duration = pdd_orbit_width(self->orbit, interval) * pdd_orbit_period(self->orbit);
    double *block = self->blocks + interval * order * order;
    for (size_t row = 0; row < DEGREE; row++) {
        const size_t node = interval * DEGREE + row;
        const double *jacobian = self->collocation->jacobians + node * n * (n + equation->m);
        for (size_t l = 0; l < DEGREE; l++) {
            const double slope = pdd_basis_slopes[row + 1][l + 1];
            const double own = l == row ? duration : 0;
            for (size_t j = 0; j < n; j++) {
                for (size_t i = 0; i < n; i++) {
                    block[row * n + i + (l * n + j) * order] =
                        slope * equation->mass[i + j * n] - own * jacobian[i + j * n];
                }
            }
        }
        subtract_overlap(self, node, duration, block + row * n);
    }
    return pdd_inverse_find(block, order);
}

/* The greatest change of the signal as its states change by their scales. In a state's trough it is
 * less by the depth of that trough. */
static void scale_signal(const pdd_variational *self, size_t signal, const double *greatest) {
    const pdd_equation *equation = self->collocation->equation;
    const size_t n = equation->n;
    const size_t nodes = self->orbit->nodes;
    double *scales = self->signal_scales + signal * nodes;
    double overall = 0;
    for (size_t node = 0; node < nodes; node++) {
        const double *gradient =
            self->collocation->gradients + (node * equation->signals + signal) * n;
        double change = 1e-4 * fabs(self->collocation->signals[signal * nodes + node]);
        scales[node] = 1;
        for (size_t j = 0; j < n; j++) {
            if (gradient[j] != 0) {
                change += fabs(gradient[j]) * greatest[j];
                scales[node] = pdd_min(self->scales[node * n + j] / greatest[j], scales[node]);
            }
        }
        overall = pdd_max(change, overall);
    }
    pdd_vector_scale(scales, overall > 0 ? overall : 1, nodes);
}

static void find_scales(const pdd_variational *self) {
    const pdd_equation *equation = self->collocation->equation;
    const size_t n = equation->n;
    double greatest[PDD_ORBIT_MAX_STATES] = {0};
    pdd_orbit_scales(equation, self->orbit, self->scales);
    for (size_t node = 0; node < self->orbit->nodes; node += DEGREE) {
        for (size_t j = 0; j < n; j++) {
            greatest[j] = pdd_max(self->scales[node * n + j], greatest[j]);
        }
    }
    for (size_t s = 0; s < equation->signals; s++) {
        scale_signal(self, s, greatest);
    }
}

pdd_status pdd_variational_factor(pdd_variational *self, const pdd_collocation *collocation,
                                  const pdd_orbit *orbit) {
    self->collocation = collocation;
    self->orbit = orbit;
    const pdd_status status = reserve(self);
    if (status != PDD_OK) {
        return status;
    }
    for (size_t i = 0; i < orbit->intervals; i++) {
        if (!factor_block(self, i)) {
            return pdd_equation_fail(collocation->equation, PDD_NO_CONVERGENCE,
                                     "the equations do not determine every state");
        }
    }
    find_scales(self);
    return PDD_OK;
}

static inline double vary_signal(const pdd_variational *self, size_t n, size_t signal, size_t node,
                                 const double *profile) {
    const pdd_equation *equation = self->collocation->equation;
    const double *gradient = self->collocation->gradients + (node * equation->signals + signal) * n;
    double sum = 0;
    for (size_t j = 0; j < n; j++) {
        sum += gradient[j] * profile[node * n + j];
    }
    return sum;
}

void pdd_variational_repeat(const pdd_variational *self, const double *profile) {
    const pdd_equation *equation = self->collocation->equation;
    const size_t n = equation->n;
    const size_t nodes = self->orbit->nodes;
    double *before = self->y - n;
    for (size_t j = 0; j < n; j++) {
        before[j] = profile ? profile[(nodes - 1) * n + j] : 0;
    }
    for (size_t s = 0; s < equation->signals; s++) {
        double *track = pdd_variational_track(self, s);
        for (size_t back = 1; back <= self->reach[s]; back++) {
            *(track - back) = !profile        ? 0
                              : back <= nodes ? vary_signal(self, n, s, nodes - back, profile)
                                              : *(track - back + nodes);
        }
    }
}

/* The right side at one node, from all that is known before its interval. */
static inline void gather_past(const pdd_variational *self, size_t n, size_t m, size_t node,
                               double duration, double *rows) {
    const pdd_collocation *collocation = self->collocation;
    const pdd_equation *equation = collocation->equation;
    for (size_t k = 0; k < m; k++) {
        const pdd_stencil *stencil = &collocation->stencils[node * m + k];
        const double *weights = collocation->pool.weights + stencil->offset;
        const double *track = pdd_variational_track(self, equation->signal_of[k]) + stencil->first;
        const double z = duration * (stencil->count == PDD_BASIS_SIZE
                                         ? pdd_basis_dot(weights, track)
                                         : pdd_vector_dot(weights, track, stencil->count));
        const double *effect = collocation->jacobians + (node * (n + m) + n + k) * n;
        for (size_t i = 0; i < n; i++) {
            rows[i] += z * effect[i];
        }
    }
}

__attribute__((always_inline)) static inline void sweep(const pdd_variational *self, size_t n,
                                                        size_t m, const double *forcing) {
    const pdd_equation *equation = self->collocation->equation;
    const pdd_orbit *orbit = self->orbit;
    const size_t order = DEGREE * n;
    for (size_t s = 0; s < equation->signals; s++) {
        memset(pdd_variational_track(self, s), 0, orbit->nodes * sizeof *self->tracks);
    }
    if (forcing) {
        memcpy(self->y, forcing, orbit->nodes * n * sizeof *self->y);
    } else {
        memset(self->y, 0, orbit->nodes * n * sizeof *self->y);
    }
    for (size_t interval = 0; interval < orbit->intervals; interval++) {
        const double duration = pdd_orbit_width(orbit, interval) * pdd_orbit_period(orbit);
        double *rows = self->y + interval * order;
        const double *before = rows - n;
        for (size_t i = 0; i < n; i++) {
            double carried = 0;
            for (size_t j = 0; j < n; j++) {
                carried += equation->mass[i + j * n] * before[j];
            }
            for (size_t l = 0; l < DEGREE; l++) {
                rows[l * n + i] -= pdd_basis_slopes[l + 1][0] * carried;
            }
        }
        for (size_t l = 0; l < DEGREE; l++) {
            gather_past(self, n, m, interval * DEGREE + l, duration, rows + l * n);
        }
        pdd_inverse_apply(self->blocks + interval * order * order, order, rows);
        for (size_t s = 0; s < equation->signals; s++) {
            double *track = pdd_variational_track(self, s);
            for (size_t node = interval * DEGREE; node < (interval + 1) * DEGREE; node++) {
                track[node] = vary_signal(self, n, s, node, self->y);
            }
        }
    }
}

/* Many a model has one state and one delay, and then the inner loops fall away. */
PDD_WIDE void pdd_variational_sweep(const pdd_variational *self, const double *forcing) {
    const pdd_equation *equation = self->collocation->equation;
    if (equation->n == 1 && equation->m == 1) {
        sweep(self, 1, 1, forcing);
    } else {
        sweep(self, equation->n, equation->m, forcing);
    }
}
