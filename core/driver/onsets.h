/* The tolerance of a component that rises from 0, or from next to nothing.
 *
 * Growth like t^k has the same relative error on every scale of time, and ahead of a front k is
 * huge. That error is harmless, as the component is about to outgrow it. So for a while the
 * component is held to the size that it is about to reach. */
#ifndef POLYDDE_ONSETS_H
#define POLYDDE_ONSETS_H

#include "steppers/stepper.h"

typedef struct pdd_onsets {
    const pdd_system *system;
    const double *given;      /* By component: above 0 where a given tolerance rules instead. */
    struct pdd_onset *onsets; /* By component; made when the first is needed. */
    size_t count;             /* Of those under way. */
    double greatest;          /* The greatest peak of any state. */
    double front_since;       /* When the components that are rising began to; NaN if none is. */
    bool front_passes;        /* In the last step, some component left 0. */
} pdd_onsets;

/* Begins the onsets of the components that are 0 in y. Release it also after a failure. */
pdd_status pdd_onsets_init(pdd_onsets *self, const pdd_system *system, const double *given,
                           const double *y);
void pdd_onsets_release(pdd_onsets *self);

/* After a discontinuity, with the state and slope that the next step starts from. */
void pdd_onsets_restart(pdd_onsets *self, const pdd_step *step);

/* After an attempt: takes from it the sizes that rising components are about to reach. *changed
 * says whether that calls for the attempt to be repeated. */
pdd_status pdd_onsets_calibrate(pdd_onsets *self, const pdd_stepper *stepper, const pdd_step *step,
                                bool *changed);

/* After an iteration that failed. While all states are 0 there is no scale at all, and its last
 * iterate gives one. */
void pdd_onsets_note_failure(pdd_onsets *self, const pdd_step *step);

/* After the attempt that is accepted. */
void pdd_onsets_accept(pdd_onsets *self, const pdd_step *step);

/* Raises the absolute tolerances of the components that are rising. */
void pdd_onsets_raise(const pdd_onsets *self, double *atol);

#endif
