/* A delayed value on an orbit, as a weighted sum of its signal at consecutive nodes. Nodes are
 * numbered on through the earlier periods: -1 is the last of the period before. */
#ifndef POLYDDE_ORBITS_STENCIL_H
#define POLYDDE_ORBITS_STENCIL_H

#include <stddef.h>

#include "orbits/density.h"
#include "orbits/profile.h"

typedef struct pdd_stencil {
    ptrdiff_t first;
    size_t count;
    size_t offset; /* Of its weights in the pool. */
} pdd_stencil;

typedef struct pdd_weight_pool {
    double *weights;
    size_t count;
    size_t capacity;
} pdd_weight_pool;

/* Each adds its weights to the pool. Lags are in periods. PDD_UNSUPPORTED if they reach too far
 * back, or the pool would grow too large. */

/* The signal, or its derivative by the phase, at a lag before a node. */
pdd_status pdd_stencil_of_lag(const pdd_orbit *orbit, size_t node, double lag, bool derivative,
                              pdd_weight_pool *pool, pdd_stencil *stencil);

/* The exact integral of the piecewise polynomial against a kernel. */
pdd_status pdd_stencil_of_density(const pdd_orbit *orbit, size_t node, const pdd_density *density,
                                  pdd_weight_pool *pool, pdd_stencil *stencil);

/* For a signal that repeats after `nodes` values. */
double pdd_stencil_apply(pdd_stencil stencil, const pdd_weight_pool *pool, const double *signal,
                         size_t nodes);

#endif
