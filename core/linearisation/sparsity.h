/* Finding which outputs of a function depend on which inputs. */
#ifndef POLYDDE_SPARSITY_H
#define POLYDDE_SPARSITY_H

#include "linear/pattern.h"

/* A function of `stages` vectors of `size` numbers, with as many outputs, near one point. */
typedef struct pdd_perturbation {
    /* The first-order change in the outputs for a small move; not finite where there is none. */
    pdd_status (*call)(void *context, const double *move, double *change);
    /* Optional: the same, but a change need only be other than 0 wherever the code allows one. */
    pdd_status (*structural)(void *context, const double *move, double *change);
    void *context;
    size_t size;
    size_t stages;
    const double *increments; /* By component: a move that suits a difference quotient. */
} pdd_perturbation;

/* Entry (i, j) stands for all stages of components i and j. A sparse function takes a few dozen
 * calls. PDD_UNSUPPORTED if it is too large for how dense it is. */
pdd_status pdd_sparsity_find(const pdd_perturbation *function, pdd_pattern *pattern);

/* A number in [1, 2) that looks random, so that sums weighted by it do not cancel. */
double pdd_generic_weight(size_t seed);

#endif
