/* Equilibria as points of a branch. They are orbits of one node, whose period stays 0. */
#ifndef POLYDDE_CONTINUATION_EQUILIBRIA_H
#define POLYDDE_CONTINUATION_EQUILIBRIA_H

#include <lapacke.h>

#include "orbits/corrector.h"

/* Newton's matrix for f = 0, the conservation laws, the unused period and one plane. */
typedef struct pdd_equilibrium_system {
    pdd_analysis *analysis;
    size_t size;
    double *point;     /* y and z. */
    double *jacobian;  /* [f_y f_z] */
    double *gradients; /* Of the signals. */
    double *residual;
    double *plane;
    double *matrix; /* Factorised, with each row over `row_scales`. */
    double *row_scales;
    double *work;
    lapack_int *pivots;
    bool singular;
} pdd_equilibrium_system;

/* The plane holds the parameter at first. Release it whatever the status. */
pdd_status pdd_equilibrium_system_init(pdd_equilibrium_system *self, pdd_analysis *analysis);
void pdd_equilibrium_system_release(pdd_equilibrium_system *self);

/* Finds the residual, the matrix and the orbit's determinant. */
pdd_status pdd_equilibrium_system_linearise(pdd_equilibrium_system *self, pdd_orbit *orbit);
void pdd_equilibrium_system_solve(const pdd_equilibrium_system *self, double *side);

/* As pdd_orbit_correct and pdd_orbit_turn. */
pdd_status pdd_equilibrium_correct(pdd_analysis *analysis, pdd_orbit *orbit,
                                   pdd_correction *correction);
pdd_status pdd_equilibrium_turn(pdd_analysis *analysis, pdd_orbit *orbit);

/* The characteristic roots that grow, and up to `wanted` in all of those near the axis. */
pdd_status pdd_equilibrium_spectrum(pdd_analysis *analysis, pdd_orbit *orbit, size_t wanted);

#endif
