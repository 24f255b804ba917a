/* Why the steps have shrunk to the resolution of the time. */
#ifndef POLYDDE_FAILURE_H
#define POLYDDE_FAILURE_H

#include "steppers/stepper.h"

/* The state and its slope when the steps began to collapse. */
typedef struct pdd_collapse {
    double *y; /* One block. */
    double *slope;
    bool is_under_way;
} pdd_collapse;

/* After each accepted step. `least` is the shortest step that the time allows. */
pdd_status pdd_collapse_observe(pdd_collapse *self, const pdd_system *system, const pdd_step *step,
                                double least);
void pdd_collapse_release(pdd_collapse *self);

/* PDD_BLOW_UP if a state grows without bound. Else PDD_STEP_TOO_SMALL, with the state whose slope
 * does, if there is one. */
pdd_error pdd_collapse_cause(const pdd_collapse *self, const pdd_system *system,
                             const pdd_step *step);

#endif
