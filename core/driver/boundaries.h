/* The boundaries of one function's switches, and the search for the first that is crossed. */
#ifndef POLYDDE_BOUNDARIES_H
#define POLYDDE_BOUNDARIES_H

#include "polydde/internal/structure.h"

enum { PDD_BOUNDARY_READS_SOLUTION = PDD_BOUNDARY_READS_STATE | PDD_BOUNDARY_READS_DELAYS };

/* Writes each boundary's excess at x. The state is needed only if `reads_state`. */
typedef struct pdd_boundary_path {
    pdd_status (*call)(void *context, double x, bool reads_state, double *excess);
    void *context;
} pdd_boundary_path;

typedef struct pdd_boundaries {
    const pdd_switches *switches;
    unsigned flags; /* The union of its boundaries'. */
    bool *followed; /* By boundary. Then two masks: those of time alone, and the others. */
    double *slack;  /* By boundary: an excess up to this is rounding at a tie, and no crossing. */
    double *excess; /* By boundary. Then the search's work space. */
    double panels[2];
    double longest_flat;
    bool is_delayed; /* The function is read later. A smooth boundary then counts as a kink, so that
                        it returns as a breakpoint. */
} pdd_boundaries;

/* A function's switches. NULL if it has none, or if they cannot be seen, which sets *unseen. */
const pdd_switches *pdd_switches_of(const pdd_problem *problem, pdd_function function,
                                    bool *unseen);

/* `span` is the length that is to be searched, or 0 if that has no bound. Release it also after a
 * failure. */
pdd_status pdd_boundaries_init(pdd_boundaries *self, const pdd_switches *switches, double span);
void pdd_boundaries_release(pdd_boundaries *self);

/* Lets boundary k's switch choose freely from the next `take` on. */
void pdd_boundaries_drop(pdd_boundaries *self, size_t k);

/* Makes the excesses that are within their slack negative. An exact tie is no rounding, and stays.
 */
void pdd_boundaries_allow_slack(const pdd_boundaries *self, double *excess);

/* Lowers *x to the first point after `from`, up to `to`, at which a boundary has been crossed. */
pdd_status pdd_boundaries_locate(pdd_boundaries *self, pdd_boundary_path path, double from,
                                 double to, double *x);

static inline bool pdd_boundaries_is_crossed(const pdd_boundaries *self, size_t k) {
    return self->followed[k] && self->excess[k] > 0;
}

bool pdd_boundaries_any_crossed(const pdd_boundaries *self);

/* By `excess`: 0 if a boundary that may be a jump has been crossed, 1 if only kinks have, and
 * PDD_SMOOTH if none has. */
int pdd_boundaries_crossed_order(const pdd_boundaries *self);

#endif
