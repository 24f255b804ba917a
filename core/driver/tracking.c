#include "driver/tracking.h"

#include <stdlib.h>
#include <string.h>

#include "driver/crossing.h"
#include "driver/jump_search.h"

enum { MOST_REVERSALS = 8 };

/* A lag that crosses one crossed_time back and forth without time passing is caught on it. */
typedef struct pdd_reversals {
    double crossed_time;
    double t;
    int count;
} reversals;

pdd_status pdd_tracker_init(pdd_tracker *self, pdd_system *system, pdd_moving_lags *moving,
                            int greatest_order) {
    *self = (pdd_tracker){.system = system, .moving = moving};
    if (!moving) {
        return PDD_OK;
    }
    /* Each generation of breakpoints multiplies their number by the count of lags. */
    const size_t lags = moving->count;
    const int affordable = lags <= 2 ? greatest_order - 1 : lags <= 8 ? 2 : lags <= 512;
    self->greatest_order = affordable < greatest_order ? affordable : greatest_order;
    self->reversals = pdd_array_new(lags, sizeof *self->reversals);
    self->y = pdd_array_new(3 * system->state_count, sizeof *self->y);
    return self->reversals && self->y ? PDD_OK : PDD_NO_MEMORY;
}

void pdd_tracker_release(pdd_tracker *self) {
    free(self->times);
    free(self->orders);
    free(self->reversals);
    free(self->y);
}

static void shift(pdd_tracker *self, size_t to, size_t from) {
    memmove(self->times + to, self->times + from, (self->count - from) * sizeof *self->times);
    memmove(self->orders + to, self->orders + from, (self->count - from) * sizeof *self->orders);
    self->count = self->count + to - from;
}

static pdd_status make_room(pdd_tracker *self) {
    const double oldest = self->system->history.end - self->moving->term.reach;
    const size_t dead = pdd_array_rank(self->times, self->count, oldest);
    if (dead > 2 + self->count / 2) {
        shift(self, 0, dead - 2);
    }
    double *times =
        pdd_array_reserve(self->times, self->count, &self->time_capacity, sizeof *times);
    self->times = times ? times : self->times;
    int *orders =
        pdd_array_reserve(self->orders, self->count, &self->order_capacity, sizeof *orders);
    self->orders = orders ? orders : self->orders;
    return times && orders ? PDD_OK : PDD_NO_MEMORY;
}

/* A new crossed_time narrows the place of any lag that has it inside. `read` is where that lag is
 * now. */
static void narrow_interval(pdd_moving_lag *lag, double crossed_time, double read) {
    if (crossed_time > lag->lower && crossed_time < lag->upper) {
        *(read < crossed_time ? &lag->upper : &lag->lower) = crossed_time;
    }
}

pdd_status pdd_tracker_add(pdd_tracker *self, pdd_breakpoint point) {
    pdd_moving_lags *moving = self->moving;
    if (!moving || point.order > self->greatest_order) {
        return PDD_OK;
    }
    if (make_room(self) != PDD_OK) {
        return PDD_NO_MEMORY;
    }
    const double resolution = pdd_time_resolution(point.t);
    const size_t at = pdd_array_rank(self->times, self->count, point.t + resolution);
    if (at > 0 && self->times[at - 1] >= point.t - resolution) {
        self->orders[at - 1] =
            point.order < self->orders[at - 1] ? point.order : self->orders[at - 1];
        return PDD_OK;
    }
    shift(self, at + 1, at);
    self->times[at] = point.t;
    self->orders[at] = point.order;
    for (size_t i = 0; i < moving->count; i++) {
        narrow_interval(&moving->lags[i], point.t, moving->lags[i].last_time);
    }
    return PDD_OK;
}

/* How far the lag is outside its place; the margin keeps a lag that rests on a crossed_time inside.
 */
static double interval_excess(const pdd_moving_lag *lag, double t, double length, double margin) {
    const double past = t - length;
    return pdd_max(past - lag->upper, lag->lower - past) - margin * 0.25 * pdd_time_nudge(t, past);
}

/* How far it is out of bounds. A lag that touches a bound passes it by the state's error. */
static double bound_excess(const pdd_tracker *self, const pdd_moving_lag *lag, double t,
                           double length, double margin) {
    const double max_lag = lag->tap.delay->max_lag;
    const double rounding = pdd_time_nudge(t, t - length);
    const double error = 50 * self->system->rtol;
    const double below = -length - margin * (rounding + error * self->time_scale);
    const double above = length - max_lag - margin * (rounding + error * max_lag);
    return max_lag > 0 ? pdd_max(below, above) : below;
}

static pdd_status excess_in_step(void *context, double t, double *excess) {
    pdd_tracker *self = context;
    pdd_history *history = &self->system->history;
    const pdd_moving_lag *lag = &self->moving->lags[self->searched];
    pdd_history_piece_state(history, history->count, t, history->state_count, self->y);
    double length = 0;
    const pdd_status status = pdd_moving_lag_at(self->moving, self->searched, t, self->y, &length);
    *excess = pdd_max(interval_excess(lag, t, pdd_max(length, 0), 1),
                      bound_excess(self, lag, t, length, 1));
    return status;
}

pdd_status pdd_tracker_locate(pdd_tracker *self, double *t) {
    const pdd_moving_lags *moving = self->moving;
    const pdd_history *history = &self->system->history;
    const pdd_piece trial = history->pieces[history->count];
    pdd_status status = PDD_OK;
    self->time_scale = pdd_max(self->time_scale, trial.to - trial.from);
    for (size_t i = 0; moving && i < moving->count && status == PDD_OK; i++) {
        pdd_bracket bracket;
        self->searched = i;
        status = pdd_first_crossing((pdd_residual){excess_in_step, self}, trial.from, trial.to,
                                    &bracket);
        *t = status == PDD_OK ? pdd_min(*t, bracket.x[1]) : *t;
    }
    return status;
}

static pdd_status count_reversal(pdd_tracker *self, size_t i, double crossed_time) {
    const double t = self->system->history.end;
    reversals *record = &self->reversals[i];
    const bool at_once = record->crossed_time == crossed_time &&
                         t - record->t < 1e6 * pdd_time_nudge(t, crossed_time);
    *record = (reversals){crossed_time, t, at_once ? record->count + 1 : 0};
    if (record->count < MOST_REVERSALS) {
        return PDD_OK;
    }
    self->system->error.value = crossed_time;
    return PDD_SOLUTION_ENDS;
}

/* Moves the lag to the place that holds `past`, and gives the lowest order of the times passed. */
static int move_interval(const pdd_tracker *self, pdd_moving_lag *lag, double past) {
    const size_t old = pdd_array_rank(self->times, self->count, lag->lower);
    const size_t place = pdd_array_rank(self->times, self->count, past);
    int order = PDD_SMOOTH;
    for (size_t k = old < place ? old : place; k < (old < place ? place : old); k++) {
        order = self->orders[k] < order ? self->orders[k] : order;
    }
    lag->lower = place > 0 ? self->times[place - 1] : -INFINITY;
    lag->upper = place < self->count ? self->times[place] : INFINITY;
    return order;
}

static pdd_status update_lag(pdd_tracker *self, size_t i, const double *y, int *order) {
    const pdd_history *history = &self->system->history;
    pdd_moving_lag *lag = &self->moving->lags[i];
    const double t = history->end;
    double length = 0;
    const pdd_status status = pdd_moving_lag_at(self->moving, i, t, y, &length);
    if (status != PDD_OK) {
        return status;
    }
    /* Here and below half the margin, as the state was rounded when the step was cut short. */
    if (bound_excess(self, lag, t, length, 0.5) >= 0) {
        self->system->error.value = length;
        return length < 0 ? PDD_NEGATIVE_LAG : PDD_LAG_TOO_LONG;
    }
    self->time_scale = pdd_max(self->time_scale, length);
    const double past = t - pdd_max(length, 0);
    if (history->count > 0) {
        const double speed =
            (past - lag->last_time) * history->pieces[history->count - 1].inverse_length;
        lag->speed = pdd_max(pdd_min(speed, 100), -100);
    }
    lag->last_time = lag->least_read = lag->greatest_read = past;
    if (history->count == 0) {
        (void)move_interval(self, lag, past);
        return PDD_OK;
    }
    if (interval_excess(lag, t, t - past, 0.5) < 0) {
        return PDD_OK;
    }
    const double crossed_time = past >= lag->upper ? lag->upper : lag->lower;
    const int crossed = move_interval(self, lag, past) + !lag->tap.delay->derivative;
    *order = crossed < *order ? crossed : *order;
    return count_reversal(self, i, crossed_time);
}

pdd_status pdd_tracker_update(pdd_tracker *self, const double *y, int *order) {
    const pdd_moving_lags *moving = self->moving;
    for (size_t i = 0; moving && i < moving->count; i++) {
        const pdd_status status = update_lag(self, i, y, order);
        if (status != PDD_OK) {
            self->system->error.delay = moving->lags[i].tap.index;
            return status;
        }
    }
    return PDD_OK;
}

pdd_status pdd_tracker_search_history(pdd_tracker *self) {
    pdd_moving_lags *moving = self->moving;
    pdd_status status = PDD_OK;
    for (size_t i = 0; moving && i < moving->count && status == PDD_OK; i++) {
        pdd_moving_lag *lag = &moving->lags[i];
        const double nudge = pdd_time_nudge(self->system->history.end, lag->last_time);
        const double from = pdd_max(lag->least_read, lag->lower + nudge);
        const double to = pdd_min(lag->greatest_read, lag->upper - nudge);
        double jump = NAN;
        lag->least_read = lag->greatest_read = lag->last_time;
        status = pdd_find_initial_jump(&self->system->context, from, to, self->y, &jump);
        if (status == PDD_OK && !isnan(jump)) {
            status = pdd_tracker_add(self, (pdd_breakpoint){jump, 0});
        }
    }
    return status;
}
