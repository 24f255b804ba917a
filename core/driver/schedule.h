/* The times that the model fixes: timed events and declared jumps. */
#ifndef POLYDDE_SCHEDULE_H
#define POLYDDE_SCHEDULE_H

#include <math.h>

#include "polydde/solution.h"

typedef struct pdd_schedule {
    pdd_firing *entries; /* By time, then event; a jump has the event PDD_NO_INDEX. */
    size_t count;
    size_t next;
} pdd_schedule;

pdd_status pdd_schedule_init(pdd_schedule *schedule, const pdd_problem *problem);
void pdd_schedule_release(pdd_schedule *schedule);

/* Infinity if there is none. */
static inline double pdd_schedule_next(const pdd_schedule *schedule) {
    return schedule->next < schedule->count ? schedule->entries[schedule->next].t : INFINITY;
}

/* Takes the next entry if it is due at t, up to rounding. */
bool pdd_schedule_take(pdd_schedule *schedule, double t, pdd_firing *entry);

#endif
