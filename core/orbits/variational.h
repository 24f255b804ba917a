/* The linearised collocation equations as an initial value problem. An interval depends only on
 * itself and on the past, so one period is solved interval by interval. From a given past that is
 * the monodromy operator, and it also preconditions Newton's method. */
#ifndef POLYDDE_ORBITS_VARIATIONAL_H
#define POLYDDE_ORBITS_VARIATIONAL_H

#include "orbits/collocation.h"
#include "orbits/metric.h"

typedef struct pdd_variational {
    const pdd_collocation *collocation;
    const pdd_orbit *orbit;
    size_t *reach;         /* By signal: how many nodes of its past are read. */
    size_t past;           /* The greatest of those. */
    double *y;             /* The variation by node. It starts at node -1. */
    double *tracks;        /* Of the signals; see pdd_variational_track. */
    double *blocks;        /* The inverse of each interval's matrix. */
    double *scales;        /* By node and state: see pdd_orbit_scales. */
    double *signal_scales; /* By signal and node. */
    size_t capacity;
} pdd_variational;

void pdd_variational_release(pdd_variational *self);

/* From a differentiated collocation. Both it and the orbit must stay as they are. */
pdd_status pdd_variational_factor(pdd_variational *self, const pdd_collocation *collocation,
                                  const pdd_orbit *orbit);

/* A signal's variation, indexed by node from -past on. */
static inline double *pdd_variational_track(const pdd_variational *self, size_t signal) {
    return self->tracks + signal * (self->past + self->orbit->nodes) + self->past;
}

/* Makes the past the periodic continuation of a profile, or 0 if that is NULL. */
void pdd_variational_repeat(const pdd_variational *self, const double *profile);

/* Fills in y and the tracks from their past. `forcing` is the right side of the equations, laid out
 * as the residual, or NULL for 0. */
void pdd_variational_sweep(const pdd_variational *self, const double *forcing);

#endif
