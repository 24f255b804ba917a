/* Newton's linear system for an orbit: the collocation equations, bordered by the conservation
 * laws, the phase condition and one plane that picks a point of the branch. It is solved by GMRES,
 * with the sweep over one period as the preconditioner, at a cost in proportion to the mesh. */
#ifndef POLYDDE_ORBITS_BORDERED_H
#define POLYDDE_ORBITS_BORDERED_H

#include "orbits/krylov.h"
#include "orbits/variational.h"

/* All that the analysis of one model works with. It must not be moved. */
typedef struct pdd_analysis {
    pdd_equation equation;
    pdd_laws laws;
    pdd_collocation collocation;
    pdd_variational variational;
    pdd_krylov krylov;

    /* Of the last linearisation. Vectors are laid out as an orbit's x. */
    double *residual; /* Its last two rows are the caller's. */
    double *phase;    /* The last two rows of the matrix. The caller writes them. */
    double *plane;
    double *units;   /* Of the unknowns, in GMRES. */
    double *columns; /* Of the unknowns after the profile: swept, and in those units. */
    double *rows;    /* Of the equations after the collocation's. */
    double *scaled_rows;
    double *work;
    size_t capacity;
    size_t arnoldi_steps; /* That the last multipliers needed. */
} pdd_analysis;

/* Release it whatever the status. */
pdd_status pdd_analysis_init(pdd_analysis *self, pdd_problem_family family, double value,
                             pdd_orbit_options options, pdd_error *error);
void pdd_analysis_release(pdd_analysis *self);

/* Makes room for this orbit. PDD_UNSUPPORTED if it has too many states. */
pdd_status pdd_bordered_reserve(pdd_analysis *self, const pdd_orbit *orbit);

/* Finds the residual and the matrix. Without `by_value`, the parameter's column is 0. */
pdd_status pdd_bordered_linearise(pdd_analysis *self, pdd_orbit *orbit, bool by_value);

/* Replaces a right side by the solution, to a relative tolerance. */
pdd_status pdd_bordered_solve(pdd_analysis *self, double tolerance, double *side);

#endif
