/* What the states that are hidden below their absolute tolerance do to a step, found by moving
 * them.
 */
#ifndef POLYDDE_HIDDEN_PROBES_H
#define POLYDDE_HIDDEN_PROBES_H

#include "steppers/stepper.h"

typedef struct pdd_hidden_probe {
    pdd_system *system;
    pdd_stepper *stepper;
    const pdd_step *step;
    const double *threshold; /* By state: it is visible above this. */
    const bool *is_hidden;   /* By state. */
    double *work;            /* Three vectors. */
} pdd_hidden_probe;

/* Whether the hidden states in [first, end), now or in the past, drive a visible one. */
pdd_status pdd_probe_influence(const pdd_hidden_probe *self, size_t first, size_t end, bool *found);

/* Sets *state to a hidden one if they have a mode that grows too fast for the step to follow. */
pdd_status pdd_probe_growth(const pdd_hidden_probe *self, size_t *state);

#endif
