/* One event's function, followed through a trial step. */
#ifndef POLYDDE_EVENT_FUNCTION_H
#define POLYDDE_EVENT_FUNCTION_H

#include "polydde/root.h"
#include "steppers/stepper.h"

enum { PDD_MOST_SIGN_CHANGES = 32 };

typedef struct pdd_sign_change {
    double t;
    int sign;
} pdd_sign_change;

typedef struct pdd_event_function {
    pdd_system *system;
    double *y; /* Room for two vectors. */
    size_t event;
    pdd_function when;
    int direction;
    int sign;     /* At the step's start; 0 while the function is within `noise` of zero. */
    double noise; /* What the errors of time and state amount to, since it was last at zero. */
    double panel; /* See crossing.h. */
    bool applied; /* Its own `apply` has just acted. */

    /* Found in the trial step: */
    int search_sign;
    pdd_sign_change changes[PDD_MOST_SIGN_CHANGES]; /* Those that do not fire. */
    int change_count;
    double resting_noise;
    pdd_bracket firing; /* x[1] is infinite if there is none. */
    double firing_noise;
} pdd_event_function;

/* Takes the sign afresh. */
pdd_status pdd_event_function_reset(pdd_event_function *self, const pdd_stage *stage);

/* Finds the first firing. PDD_EVENTS_PILE_UP if one comes too soon after the last to be found. */
pdd_status pdd_event_function_follow(pdd_event_function *self, const pdd_step *step);

/* The step has been accepted up to t. True if the event fires there. */
bool pdd_event_function_advance(pdd_event_function *self, double t);

#endif
