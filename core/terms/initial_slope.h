/* The slope of the initial function, which neutral terms read. */
#ifndef POLYDDE_INITIAL_SLOPE_H
#define POLYDDE_INITIAL_SLOPE_H

#include "state/history.h"

enum { PDD_SLOPE_NODES = 24 };

/* A Chebyshev series of one state's slope on [from, to]. Zero it before the first use. */
typedef struct pdd_initial_slope {
    bool started;
    double earliest; /* The first time asked for: the function may not exist before it. */
    double from;
    double to;
    double series[PDD_SLOPE_NODES];
} pdd_initial_slope;

/* The slope at t < start, from values between the jumps that surround t. A jump adds no impulse.
 * `work` holds four states. */
pdd_status pdd_initial_slope_at(pdd_initial_slope *fit, const pdd_history *history, size_t state,
                                double t, double *work, double *slope);

#endif
