#include "driver/lag_bounds.h"

/* A lag that touches a bound passes it by the solution's own error, which is taken to be up to this
 * many rtol. An equation can be singular where a lag of the state vanishes, and then no rtol gives
 * an error below the second. */
static const double GLOBAL_ERROR = 50;
static const double LEAST_STATE_ERROR = 1e-5;

/* A lag is near a bound within this part of the time scale. */
static const double NEAR_BOUND = 1e-3;

/* A loose rtol may move a lag by this part of itself, or of the past step that it reads. Beyond
 * that a stiff equation reads the wrong part of its past, and crawls. The rtol is never lowered
 * below the second. */
static const double LAG_ERROR = 0.003;
static const double TIGHT_ENOUGH = 1e-6;

pdd_status pdd_lag_at(const pdd_lag_probe *self, size_t i, const pdd_stage *stage, double *length) {
    pdd_system *system = self->system;
    const pdd_status status = self->moving->lags[i].tap.delay->depth > 0
                                  ? pdd_system_delays(system, stage, self->work)
                                  : PDD_OK;
    return status == PDD_OK ? pdd_moving_lag_at(self->moving, i, stage, system->z, length) : status;
}

double pdd_lag_excess(const pdd_lag_probe *self, size_t i, double t, double length, double margin) {
    const pdd_moving_lag *lag = &self->moving->lags[i];
    const double max_lag = lag->tap.delay->max_lag;
    const double rounding = pdd_time_nudge(t, t - length);
    const double error = pdd_max(GLOBAL_ERROR * self->system->context.rtol,
                                 lag->reads_state ? LEAST_STATE_ERROR : 0);
    const double below = -length - margin * (rounding + error * self->time_scale);
    const double above = length - max_lag - margin * (rounding + error * max_lag);
    return max_lag > 0 ? pdd_max(below, above) : below;
}

/* The lag's change for a relative change of the state. Unequal weights keep a difference of states
 * from cancelling. */
static pdd_status measure_gain(pdd_lag_probe *self, size_t i, const pdd_stage *end, double length,
                               double *gain) {
    double *y = self->work + self->system->width;
    for (size_t k = 0; !self->has_moved_state && k < self->system->width; k++) {
        y[k] = end->y[k] * (1 + TIGHT_ENOUGH * (k % 2 ? -0.7 : 1));
    }
    self->has_moved_state = true;
    double moved = length;
    const pdd_status status = pdd_lag_at(self, i, &(pdd_stage){end->t, y, PDD_AFTER}, &moved);
    *gain = status == PDD_OK ? fabs(moved - length) / TIGHT_ENOUGH : 0;
    self->system->error =
        status == PDD_NOT_FINITE ? pdd_error_make(PDD_OK, NULL) : self->system->error;
    return status == PDD_NOT_FINITE ? PDD_OK : status;
}

static void limit_rtol(const pdd_lag_probe *self, size_t i, double length, double gain) {
    const pdd_history *history = &self->system->history;
    const double past = history->end - length;
    double room = length;
    if (past >= history->start && past < history->end) {
        const pdd_piece read =
            history->pieces[pdd_history_find(history, past, self->moving->lags[i].tap.hint)];
        room = pdd_min(room, read.to - read.from);
    }
    self->system->rtol =
        pdd_min(self->system->rtol, pdd_max(LAG_ERROR * room / gain, TIGHT_ENOUGH));
}

pdd_status pdd_lag_review(pdd_lag_probe *self, size_t i, const pdd_stage *end, double length) {
    pdd_moving_lag *lag = &self->moving->lags[i];
    const bool is_loose = self->system->context.rtol > TIGHT_ENOUGH;
    const bool is_near =
        pdd_lag_excess(self, i, end->t, length, 0) > -NEAR_BOUND * self->time_scale;
    double gain = 0;
    const pdd_status status = is_loose || (is_near && !lag->reads_state)
                                  ? measure_gain(self, i, end, length, &gain)
                                  : PDD_OK;
    if (status != PDD_OK) {
        return status;
    }
    lag->reads_state |= gain > 0;
    /* Half the margin, as the state was rounded when the step was cut short. */
    if (pdd_lag_excess(self, i, end->t, length, 0.5) >= 0) {
        self->system->error.value = length;
        return length < 0 ? PDD_NEGATIVE_LAG : PDD_LAG_TOO_LONG;
    }
    self->time_scale = pdd_max(self->time_scale, length);
    if (gain > 0) {
        limit_rtol(self, i, length, gain);
    }
    return PDD_OK;
}
