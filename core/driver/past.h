/* The discontinuities before the start: those declared, those of an earlier run, and the switches
 * of the initial function and of each `of` function along it. */
#ifndef POLYDDE_DRIVER_PAST_H
#define POLYDDE_DRIVER_PAST_H

#include "driver/record.h"

typedef struct pdd_past_points {
    pdd_breakpoint *points;
    size_t count;
    size_t capacity;
} pdd_past_points;

/* Also makes them jumps of the history, between which kernels and delayed slopes fit it. y is the
 * initial state. The caller frees `points`, also after a failure. */
pdd_status pdd_past_points_find(pdd_past_points *self, pdd_system *system,
                                const pdd_problem *problem, const double *y);

#endif
