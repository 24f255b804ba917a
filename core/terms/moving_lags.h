/* The term that serves every delay whose lag depends on time or state. */
#ifndef POLYDDE_MOVING_LAGS_H
#define POLYDDE_MOVING_LAGS_H

#include "terms/tap.h"

typedef struct pdd_moving_lag {
    pdd_tap tap;
    /* The discontinuities on either side of t - lag, which the driver keeps. Past them the history
     * is continued smoothly, so that a step is smooth up to the crossing and beyond. */
    double lower;
    double upper;
    bool jumps_at_lower; /* The delayed value itself jumps there. */
    bool jumps_at_upper;
    bool reads_state;  /* It has been seen to. */
    double last_time;  /* t - lag at the start of the step, */
    double least_read; /* and its range in the attempt since. */
    double greatest_read;
    double speed; /* Of t - lag over the last step, within bounds in case it jumped. */
} pdd_moving_lag;

typedef struct pdd_moving_lags {
    pdd_term term;
    pdd_tap_reader reader;
    double *present; /* Room for one state. */
    size_t count;
    pdd_moving_lag lags[]; /* By depth. */
} pdd_moving_lags;

/* Puts the term in front of *list and in *created, also when it fails; nothing if no lag moves. */
pdd_status pdd_moving_lags_create(const pdd_term_context *context, const pdd_delay *delays,
                                  size_t delay_count, pdd_term **list, pdd_moving_lags **created);

/* The lag of entry i as the model gives it, negative or not. A nested lag reads z. */
pdd_status pdd_moving_lag_at(const pdd_moving_lags *self, size_t i, const pdd_stage *stage,
                             const double *z, double *lag);

/* The same at a time of the trial piece, from only the states that the lag reads. False if it must
 * be given the whole stage. */
bool pdd_moving_lag_in_trial(const pdd_moving_lags *self, size_t i, double t, double *lag);

#endif
