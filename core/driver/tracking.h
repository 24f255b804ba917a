/* The breakpoints of moving lags: where t - lag crosses an earlier discontinuity. They are located
 * on the dense output, as in Feldstein and Neves, SIAM J. Numer. Anal. 21 (1984). */
#ifndef POLYDDE_TRACKING_H
#define POLYDDE_TRACKING_H

#include "driver/breakpoints.h"
#include "driver/lag_bounds.h"

typedef struct pdd_tracker {
    pdd_system *system;
    pdd_moving_lags *moving;
    double *times; /* The discontinuities so far, ascending, */
    int *orders;   /* and their orders. */
    size_t count;
    size_t time_capacity;
    size_t order_capacity;
    int greatest_order;
    struct pdd_reversals *reversals; /* By lag. */
    double *y;                       /* Four vectors of work space. */
    pdd_lag_probe probe;
    double out_of_bounds; /* When a lag first is so in the trial step, or infinity. */
    size_t searched;      /* The lag whose crossing is being located. */
} pdd_tracker;

/* With no moving lag in the system, every function here does nothing. */
pdd_status pdd_tracker_init(pdd_tracker *self, pdd_system *system, pdd_moving_lags *moving,
                            int greatest_order);
void pdd_tracker_release(pdd_tracker *self);

pdd_status pdd_tracker_add(pdd_tracker *self, pdd_breakpoint point);

/* Lowers *t to the first time in the trial step at which a lag crosses a discontinuity or a bound.
 */
pdd_status pdd_tracker_locate(pdd_tracker *self, double *t);

/* Whether `crossing` is where a lag passes a bound, and still so far off that a shorter step might
 * not confirm it. */
bool pdd_tracker_doubts_bound(const pdd_tracker *self, double crossing);

/* At the history's end: checks each lag's bounds, and finds the discontinuities on either side of
 * t - lag. Lowers *order to that of the breakpoint, if one of them was crossed. */
pdd_status pdd_tracker_update(pdd_tracker *self, const pdd_stage *end, int *order);

/* After a rejected step: adds any unknown jump in the stretch of initial function that it read. */
pdd_status pdd_tracker_search_history(pdd_tracker *self);

#endif
