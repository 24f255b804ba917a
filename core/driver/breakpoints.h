/* The times ahead at which the solution is not smooth. The order of a breakpoint is that of the
 * lowest derivative that may jump there. */
#ifndef POLYDDE_BREAKPOINTS_H
#define POLYDDE_BREAKPOINTS_H

#include "state/system.h"

/* The order of a time that is no breakpoint. */
enum { PDD_SMOOTH = 100 };

typedef struct pdd_breakpoint {
    double t;
    int order;
} pdd_breakpoint;

typedef struct pdd_breakpoints {
    pdd_breakpoint *pending; /* Latest first, no two within rounding: a queue that can merge. */
    size_t count;
    size_t capacity;
    pdd_propagation *propagations; /* Those of all terms, without repeats. */
    size_t propagation_count;
    bool has_instant_neutral; /* A neutral term has a lag of 0. */
    int greatest_order;       /* Smoother ones do not disturb the integrator. */
    double finish;
} pdd_breakpoints;

pdd_status pdd_breakpoints_init(pdd_breakpoints *self, const pdd_system *system,
                                int greatest_order);
void pdd_breakpoints_release(pdd_breakpoints *self);

/* Schedules the returns after `now` of a discontinuity. Once many are pending, the smoother ones
 * are left to the error control. */
pdd_status pdd_breakpoints_propagate(pdd_breakpoints *self, pdd_breakpoint source, double now);

/* Schedules one return after `now`, at which the slope jumps. */
pdd_status pdd_breakpoints_add_return(pdd_breakpoints *self, double t, double now);

/* How many discontinuities may be pending for one more of this order to be tracked. */
size_t pdd_breakpoints_allowance(int order);

/* Infinity if there is none. */
static inline double pdd_breakpoints_next(const pdd_breakpoints *self) {
    return self->count > 0 ? self->pending[self->count - 1].t : INFINITY;
}

/* Removes those at t, up to rounding, and gives their lowest order. */
int pdd_breakpoints_pass(pdd_breakpoints *self, double t);

#endif
