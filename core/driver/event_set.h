/* The events that fire where a function crosses zero. */
#ifndef POLYDDE_EVENT_SET_H
#define POLYDDE_EVENT_SET_H

#include "steppers/stepper.h"

typedef struct pdd_event_set {
    pdd_system *system;
    struct pdd_event_entry *entries;
    size_t count;
    double *y; /* Work space: a state and a slope. */
} pdd_event_set;

pdd_status pdd_event_set_init(pdd_event_set *self, pdd_system *system, const pdd_problem *problem);
void pdd_event_set_release(pdd_event_set *self);

/* Takes each function's sign afresh: at the start, and after the state was changed. */
pdd_status pdd_event_set_reset(pdd_event_set *self, const pdd_stage *stage);

/* Lowers *t to the first time in the trial step at which an event fires. */
pdd_status pdd_event_set_locate(pdd_event_set *self, const pdd_step *step, double *t);

/* The step was accepted up to t: brings the signs there, and marks the events that fire. */
pdd_status pdd_event_set_advance(pdd_event_set *self, double t);

/* Takes the next of those, or gives PDD_NO_INDEX. */
size_t pdd_event_set_take(pdd_event_set *self);

#endif
