/* What keeps a moving lag meaningful: its bounds of 0 and max_lag, and its accuracy. */
#ifndef POLYDDE_LAG_BOUNDS_H
#define POLYDDE_LAG_BOUNDS_H

#include "state/system.h"
#include "terms/moving_lags.h"

/* The moving lags of a system, with work space for two vectors. */
typedef struct pdd_lag_probe {
    pdd_system *system;
    pdd_moving_lags *moving;
    double *work;
    bool has_moved_state; /* In `work`, for all lags at one end. Clear it for the next. */
    double time_scale;    /* The longest step or lag so far. */
} pdd_lag_probe;

/* Lag i at a stage, as the model gives it. */
pdd_status pdd_lag_at(const pdd_lag_probe *self, size_t i, const pdd_stage *stage, double *length);

/* How far a lag of this length is below 0 or above max_lag, beyond `margin` times what the
 * solution's own error explains. */
double pdd_lag_excess(const pdd_lag_probe *self, size_t i, double t, double length, double margin);

/* At the history's end, where lag i has this length: fails if it is out of bounds. Also lowers the
 * system's rtol, where that is loose, until the state's error does not misplace the lag. */
pdd_status pdd_lag_review(pdd_lag_probe *self, size_t i, const pdd_stage *end, double length);

#endif
