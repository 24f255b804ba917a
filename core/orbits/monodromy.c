#include "orbits/monodromy.h"

#include <math.h>
#include <stdlib.h>

#include "base/minmax.h"
#include "orbits/vector.h"

/* Under a kernel with a tail, each earlier period counts for less, as it does in the kernel, but by
 * this factor at most. Otherwise the mere shift of a long past would fill the unit circle with Ritz
 * values. */
static const double FADING = 0.5;

pdd_status pdd_monodromy_init(pdd_monodromy *self, const pdd_variational *variational) {
    const pdd_collocation *collocation = variational->collocation;
    const pdd_equation *equation = collocation->equation;
    const size_t nodes = variational->orbit->nodes;
    *self = (pdd_monodromy){.variational = variational, .length = equation->n};
    for (size_t s = 0; s < equation->signals; s++) {
        self->length += variational->reach[s];
    }
    double *scale = self->scales = calloc(self->length, sizeof *scale);
    if (!scale) {
        return PDD_NO_MEMORY;
    }
    for (size_t j = 0; j < equation->n; j++) {
        *scale++ = variational->scales[(nodes - 1) * equation->n + j];
    }
    const double reach = collocation->tail > 0 ? collocation->reach : 0;
    const double fading = reach > 0 ? pdd_max(pow(collocation->tail, 1 / reach), FADING) : 1;
    for (size_t s = 0; s < equation->signals; s++) {
        double weight = 1;
        double periods = 0;
        for (size_t back = 0, at = nodes; back < variational->reach[s]; back++) {
            if (at == 0) {
                at = nodes;
                weight /= ++periods <= reach ? fading : 1;
            }
            *scale++ = weight * variational->signal_scales[s * nodes + --at];
        }
    }
    return PDD_OK;
}

static void load(const pdd_monodromy *self, const double *state) {
    const pdd_variational *variational = self->variational;
    const pdd_equation *equation = variational->collocation->equation;
    double *y = variational->y - equation->n;
    size_t k = 0;
    for (; k < equation->n; k++) {
        y[k] = state[k] * self->scales[k];
    }
    for (size_t s = 0; s < equation->signals; s++) {
        double *track = pdd_variational_track(variational, s);
        for (size_t back = 1; back <= variational->reach[s]; back++, k++) {
            *(track - back) = state[k] * self->scales[k];
        }
    }
}

/* From what precedes a node. */
static void store(const pdd_monodromy *self, size_t node, double *state) {
    const pdd_variational *variational = self->variational;
    const pdd_equation *equation = variational->collocation->equation;
    const double *y = variational->y + node * equation->n - equation->n;
    size_t k = 0;
    for (; k < equation->n; k++) {
        state[k] = y[k] / self->scales[k];
    }
    for (size_t s = 0; s < equation->signals; s++) {
        const double *track = pdd_variational_track(variational, s) + node;
        for (size_t back = 1; back <= variational->reach[s]; back++, k++) {
            state[k] = *(track - back) / self->scales[k];
        }
    }
}

void pdd_monodromy_state_of(const pdd_monodromy *self, const double *profile, double *state) {
    pdd_variational_repeat(self->variational, profile);
    store(self, 0, state);
}

void pdd_monodromy_apply(const void *context, const double *in, double *out) {
    const pdd_monodromy *self = context;
    load(self, in);
    pdd_variational_sweep(self->variational, NULL);
    store(self, self->variational->orbit->nodes, out);
}

/* Over `count` nodes. */
static double greatest_variation(const pdd_variational *variational, size_t first, size_t count) {
    const size_t n = variational->orbit->states;
    double greatest = 0;
    for (size_t k = first * n; k < (first + count) * n; k++) {
        const double size = fabs(variational->y[k]) / variational->scales[k];
        greatest = isnan(size) ? INFINITY : pdd_max(size, greatest);
    }
    return greatest;
}

/* Each interval starts with an error in each state. */
double pdd_monodromy_gain(const pdd_monodromy *self, double growth, double *state,
                          double *profile) {
    const pdd_variational *variational = self->variational;
    const pdd_equation *equation = variational->collocation->equation;
    const size_t n = equation->n;
    const size_t nodes = variational->orbit->nodes;
    for (size_t node = 0; node < nodes; node += PDD_BASIS_DEGREE) {
        for (size_t i = 0; i < n; i++) {
            double error = 0;
            for (size_t j = 0; j < n; j++) {
                error += equation->mass[i + j * n] * pdd_vector_noise(node * n + j) *
                         variational->scales[node * n + j];
            }
            for (size_t l = 0; l < PDD_BASIS_DEGREE; l++) {
                profile[(node + l) * n + i] = pdd_basis_slopes[l + 1][0] * error;
            }
        }
    }
    pdd_variational_repeat(variational, NULL);
    pdd_variational_sweep(variational, profile);
    const double first = greatest_variation(variational, 0, nodes) / growth;
    store(self, nodes, state);
    pdd_vector_scale(state, 1 / growth, self->length);
    pdd_monodromy_apply(self, state, state);
    return pdd_max(greatest_variation(variational, 0, nodes) / growth, first);
}

void pdd_monodromy_balance(const pdd_monodromy *self, double least) {
    const pdd_variational *variational = self->variational;
    const pdd_equation *equation = variational->collocation->equation;
    const size_t nodes = variational->orbit->nodes;
    const size_t degree = PDD_BASIS_DEGREE;
    const double greatest = greatest_variation(variational, 0, nodes);
    double *scale = self->scales;
    double size =
        pdd_max(greatest_variation(variational, nodes - degree, degree) / greatest, least);
    pdd_vector_scale(pdd_vector_take(&scale, equation->n), size, equation->n);
    for (size_t s = 0; s < equation->signals; s++) {
        for (size_t back = 0; back < variational->reach[s]; back++) {
            if (back % degree == 0) {
                const size_t first = nodes - degree - back % nodes;
                size = pdd_max(greatest_variation(variational, first, degree) / greatest, least);
            }
            *scale++ *= size;
        }
    }
}
