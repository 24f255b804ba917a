/* The events that fire where a function crosses zero. */
#ifndef POLYDDE_WATCHES_H
#define POLYDDE_WATCHES_H

#include "steppers/stepper.h"

typedef struct pdd_watches {
    pdd_system *system;
    struct pdd_watched_event *watches;
    size_t count;
    double *y; /* Work space: a state and a slope. */
} pdd_watches;

pdd_status pdd_watches_init(pdd_watches *self, pdd_system *system, const pdd_problem *problem);
void pdd_watches_release(pdd_watches *self);

/* Takes each function's sign afresh: at the start, and after the state was changed. */
pdd_status pdd_watches_reset(pdd_watches *self, const pdd_stage *stage);

/* Lowers *t to the first time in the trial step at which an event fires. */
pdd_status pdd_watches_locate(pdd_watches *self, const pdd_step *step, double *t);

/* The step was accepted up to t: brings the signs there, and marks the events that fire. */
pdd_status pdd_watches_advance(pdd_watches *self, double t);

/* Takes the next of those, or gives PDD_NO_INDEX. */
size_t pdd_watches_take(pdd_watches *self);

#endif
