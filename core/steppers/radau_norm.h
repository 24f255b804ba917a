/* The norm of Radau's corrections and errors. A differential state's rounding error shrinks with
 * the step, but an algebraic state's does not, so near 0 no step could meet its relative tolerance.
 * Where there are constraints, the norm allows for that rounding. */
#ifndef POLYDDE_RADAU_NORM_H
#define POLYDDE_RADAU_NORM_H

#include "steppers/radau_matrix.h"
#include "steppers/stepper.h"

typedef struct pdd_radau_norm {
    double *allowance; /* By component, beyond the tolerance. */
    double *for_time;  /* Its part for the rounding of t. */
    double *delayed;   /* By row: the size of its terms in z, as last measured. */
    size_t worst;      /* The component that set the last norm. */
} pdd_radau_norm;

pdd_status pdd_radau_norm_init(pdd_radau_norm *norm, size_t width);
void pdd_radau_norm_release(pdd_radau_norm *norm);

/* For a step whose matrix has been factored. `work` is one vector. */
void pdd_radau_norm_update(pdd_radau_norm *norm, const pdd_radau_matrix *matrix,
                           const pdd_step *step, double *work);

/* Measures `delayed` just after F was evaluated at `stage` as `slope`. It changes the system's z.
 */
pdd_status pdd_radau_norm_measure(pdd_radau_norm *norm, const pdd_system_jacobian *jacobian,
                                  const pdd_stage *stage, const double *slope);

/* The greatest entry in tolerances. Infinite if one is not finite. */
double pdd_radau_norm_of(pdd_radau_norm *norm, const pdd_system *system, const pdd_step *step,
                         const double *vector);

#endif
