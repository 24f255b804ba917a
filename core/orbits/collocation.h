/* The collocation equations of a periodic orbit, M y' = T f at each node, as in Engelborghs,
 * Luzyanina, in 't Hout and Roose, SIAM J. Sci. Comput. 22 (2001), with kernels integrated exactly.
 */
#ifndef POLYDDE_ORBITS_COLLOCATION_H
#define POLYDDE_ORBITS_COLLOCATION_H

#include "orbits/conservation.h"
#include "orbits/stencil.h"

typedef struct pdd_collocation {
    pdd_laws *laws;
    pdd_equation *equation;
    double depth; /* In periods: where a kernel's smooth tail is folded. */

    /* What the last evaluation found. */
    double *points;        /* By node: y and z. */
    double *signals;       /* By signal, then by node. */
    pdd_stencil *stencils; /* By node, then by delay. */
    pdd_weight_pool pool;
    double tail;  /* The greatest part of a kernel's mass that was folded or left out, */
    double reach; /* and the least lag of such a part, in periods. */

    /* Set by pdd_collocation_differentiate, by node. */
    double *jacobians; /* [f_y f_z], where f_y includes the effect of moving lags. */
    double *gradients; /* Of each signal. */

    pdd_density density;
    double *work;
    size_t capacity; /* In nodes. */
} pdd_collocation;

void pdd_collocation_release(pdd_collocation *self);

/* The time that the model's functions are given at a node. */
double pdd_collocation_time(const pdd_equation *equation, const pdd_orbit *orbit, size_t node);

/* Sets the parameter to the orbit's, and a forced orbit's period. The residual has a row for each
 * entry of the profile, and then one for each conservation law. */
pdd_status pdd_collocation_evaluate(pdd_collocation *self, pdd_orbit *orbit, double *residual);

/* At the orbit that was evaluated last. */
pdd_status pdd_collocation_differentiate(pdd_collocation *self, const pdd_orbit *orbit);

#endif
