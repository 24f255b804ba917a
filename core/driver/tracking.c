#include "driver/tracking.h"

#include <stdlib.h>
#include <string.h>

#include "driver/crossing.h"
#include "terms/jump_search.h"
#include "terms/narrow.h"

/* A lag is caught on a discontinuity if it crosses it this many times in a row with no time
 * between: less than so many nudges. */
enum { MOST_REVERSALS = 8 };
static const double NO_TIME = 1e6;

/* Each generation of breakpoints multiplies their number by the count of lags. All orders are
 * tracked for so many lags, the first three for so many, and the first two for so many. */
enum { FEW_LAGS = 2, SEVERAL_LAGS = 8, MANY_LAGS = 512 };

/* A step of this part of the longest lag or step is accurate enough to show it passing a bound. */
static const double SURE_DISTANCE = 1e-6;

/* The speed of t - lag is only an estimate for the next step, and is absurd after a jump. */
static const double MOST_SPEED = 100;

/* A delayed value jumps if it changes by more than this many rtol, or by a tenth. */
static const double LEAST_JUMP = 100;

typedef struct pdd_reversals {
    double crossed; /* The discontinuity that the lag crossed last, */
    double t;       /* and when. */
    int count;
} reversals;

pdd_status pdd_tracker_init(pdd_tracker *self, pdd_system *system, pdd_moving_lags *moving,
                            int greatest_order) {
    *self = (pdd_tracker){.system = system, .moving = moving, .out_of_bounds = INFINITY};
    if (!moving) {
        return PDD_OK;
    }
    const size_t lags = moving->count;
    const int affordable = lags <= FEW_LAGS       ? greatest_order - 1
                           : lags <= SEVERAL_LAGS ? 2
                                                  : lags <= MANY_LAGS;
    self->greatest_order = affordable < greatest_order ? affordable : greatest_order;
    self->reversals = pdd_array_new(lags, sizeof *self->reversals);
    self->y = pdd_array_new(4 * system->width, sizeof *self->y);
    if (!self->reversals || !self->y) {
        return PDD_NO_MEMORY;
    }
    self->probe =
        (pdd_lag_probe){.system = system, .moving = moving, .work = self->y + system->width};
    return PDD_OK;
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

/* t - lag is compared with the discontinuities at this later time, so that a lag which rests on one
 * reads the value after it, whichever way it is rounded. */
static double biased(double t, double past) {
    return past + 0.5 * pdd_time_nudge(t, past);
}

/* A new discontinuity narrows the interval of any lag that has it inside. */
static void narrow_interval(pdd_moving_lag *lag, double now, double discontinuity) {
    if (discontinuity > lag->lower && discontinuity < lag->upper) {
        *(biased(now, lag->last_time) < discontinuity ? &lag->upper : &lag->lower) = discontinuity;
    }
}

/* Those that some lag has yet to pass. */
static size_t count_pending(const pdd_tracker *self) {
    double oldest = INFINITY;
    for (size_t i = 0; i < self->moving->count; i++) {
        oldest = pdd_min(oldest, self->moving->lags[i].last_time);
    }
    return self->count - pdd_array_rank(self->times, self->count, oldest);
}

/* Tells a lag whether its value jumps at the ends of its interval. */
static void classify_ends(const pdd_tracker *self, pdd_moving_lag *lag) {
    const size_t above = pdd_array_rank(self->times, self->count, lag->lower);
    const int most = lag->tap.delay->derivative;
    lag->jumps_at_lower = above > 0 && self->orders[above - 1] <= most;
    lag->jumps_at_upper = above < self->count && self->orders[above] <= most;
}

pdd_status pdd_tracker_add(pdd_tracker *self, pdd_breakpoint point) {
    pdd_moving_lags *moving = self->moving;
    if (!moving || point.order > self->greatest_order ||
        count_pending(self) >= pdd_breakpoints_allowance(point.order)) {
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
        narrow_interval(&moving->lags[i], self->system->history.end, point.t);
        classify_ends(self, &moving->lags[i]);
    }
    return PDD_OK;
}

/* How far t - lag is outside its interval. The margin keeps rounding from taking it to and fro. */
static double interval_excess(const pdd_moving_lag *lag, double t, double length, double margin) {
    const double past = biased(t, t - length);
    return pdd_max(past - lag->upper, lag->lower - past) - margin * 0.25 * pdd_time_nudge(t, past);
}

static pdd_status lag_in_step(const pdd_tracker *self, size_t i, double t, double *length) {
    if (pdd_narrowing_pays(&self->system->history, 1) &&
        pdd_moving_lag_in_trial(self->moving, i, t, length)) {
        return PDD_OK;
    }
    const pdd_stage stage = pdd_system_trial_stage(self->system, t, self->y);
    return pdd_lag_at(&self->probe, i, &stage, length);
}

static pdd_status excess_in_step(void *context, double t, double *excess) {
    const pdd_tracker *self = context;
    const pdd_moving_lag *lag = &self->moving->lags[self->searched];
    double length = 0;
    const pdd_status status = lag_in_step(self, self->searched, t, &length);
    *excess = pdd_max(interval_excess(lag, t, pdd_max(length, 0), 1),
                      pdd_lag_excess(&self->probe, self->searched, t, length, 1));
    return status;
}

static pdd_status check_bounds(pdd_tracker *self, size_t i, double t) {
    double length = 0;
    const pdd_status status = lag_in_step(self, i, t, &length);
    const bool is_out = pdd_lag_excess(&self->probe, i, t, length, 0.5) >= 0;
    self->out_of_bounds = is_out ? t : INFINITY;
    return status;
}

pdd_status pdd_tracker_locate(pdd_tracker *self, double *t) {
    const pdd_moving_lags *moving = self->moving;
    const pdd_history *history = &self->system->history;
    const pdd_piece trial = history->pieces[history->count];
    pdd_status status = PDD_OK;
    self->probe.time_scale = pdd_max(self->probe.time_scale, trial.to - trial.from);
    for (size_t i = 0; moving && i < moving->count && status == PDD_OK; i++) {
        pdd_bracket bracket;
        self->searched = i;
        status = pdd_first_crossing((pdd_residual){excess_in_step, self}, trial.from, trial.to,
                                    &bracket);
        if (status == PDD_OK && bracket.x[1] < *t) {
            *t = bracket.x[1];
            status = check_bounds(self, i, *t);
        }
    }
    return status;
}

bool pdd_tracker_doubts_bound(const pdd_tracker *self, double crossing) {
    const double now = self->system->history.end;
    return crossing == self->out_of_bounds && isfinite(crossing) &&
           crossing - now >
               SURE_DISTANCE * self->probe.time_scale + NO_TIME * pdd_time_resolution(now);
}

/* Moves the lag to the interval that holds `past`, and gives the lowest order of those passed. */
static int move_interval(const pdd_tracker *self, pdd_moving_lag *lag, double past) {
    const size_t old = pdd_array_rank(self->times, self->count, lag->lower);
    const size_t now = pdd_array_rank(self->times, self->count, past);
    int order = PDD_SMOOTH;
    for (size_t k = old < now ? old : now; k < (old < now ? now : old); k++) {
        order = self->orders[k] < order ? self->orders[k] : order;
    }
    lag->lower = now > 0 ? self->times[now - 1] : -INFINITY;
    lag->upper = now < self->count ? self->times[now] : INFINITY;
    return order;
}

/* Whether the lag's delayed value differs on the two sides of a time. */
static pdd_status has_jump(const pdd_tracker *self, pdd_moving_lag *lag, double at, bool *jumps) {
    const double nudge = pdd_time_nudge(self->system->history.end, at);
    const double *value = &self->system->z[lag->tap.index];
    pdd_status status =
        pdd_tap_read(&self->moving->reader, &lag->tap, at, at - nudge, self->system->z);
    const double before = *value;
    if (status == PDD_OK) {
        status = pdd_tap_read(&self->moving->reader, &lag->tap, at, at + nudge, self->system->z);
    }
    const bool is_state = !lag->tap.delay->of.call && !lag->tap.delay->derivative;
    const double size = is_state ? self->system->peak[lag->tap.delay->state] : fabs(before);
    *jumps = fabs(*value - before) > pdd_min(LEAST_JUMP * self->system->rtol, 0.1) * size;
    return status;
}

static void forget(pdd_tracker *self, double discontinuity) {
    const size_t after = pdd_array_rank(self->times, self->count, discontinuity);
    if (after == 0 || self->times[after - 1] != discontinuity) {
        return;
    }
    const size_t at = after - 1;
    shift(self, at, after);
    for (size_t i = 0; i < self->moving->count; i++) {
        pdd_moving_lag *lag = &self->moving->lags[i];
        if (lag->lower == discontinuity) {
            lag->lower = at > 0 ? self->times[at - 1] : -INFINITY;
        } else if (lag->upper == discontinuity) {
            lag->upper = at < self->count ? self->times[at] : INFINITY;
        }
    }
}

/* Caught on a jump of what it reads, the solution ends (Bellen and Guglielmi, J. Comput. Appl.
 * Math. 229, 2009). Caught on anything smoother it only rests there, and that point is forgotten.
 */
static pdd_status count_reversal(pdd_tracker *self, size_t i, double crossed) {
    const double t = self->system->history.end;
    reversals *record = &self->reversals[i];
    const bool at_once =
        record->crossed == crossed && t - record->t < NO_TIME * pdd_time_nudge(t, crossed);
    *record = (reversals){crossed, t, at_once ? record->count + 1 : 0};
    if (record->count < MOST_REVERSALS) {
        return PDD_OK;
    }
    bool jumps = false;
    const pdd_status status = has_jump(self, &self->moving->lags[i], crossed, &jumps);
    if (status != PDD_OK || !jumps) {
        forget(self, crossed);
        return status;
    }
    self->system->error.value = crossed;
    return PDD_SOLUTION_ENDS;
}

static pdd_status update_lag(pdd_tracker *self, size_t i, const pdd_stage *end, int *order) {
    const pdd_history *history = &self->system->history;
    pdd_moving_lag *lag = &self->moving->lags[i];
    const double t = end->t;
    double length = 0;
    pdd_status status = pdd_lag_at(&self->probe, i, end, &length);
    status = status == PDD_OK ? pdd_lag_review(&self->probe, i, end, length) : status;
    if (status != PDD_OK) {
        return status;
    }
    const double past = t - pdd_max(length, 0);
    if (history->count > 0) {
        const double speed =
            (past - lag->last_time) * history->pieces[history->count - 1].inverse_length;
        lag->speed = pdd_max(pdd_min(speed, MOST_SPEED), -MOST_SPEED);
    }
    lag->last_time = lag->least_read = lag->greatest_read = past;
    if (history->count == 0) {
        (void)move_interval(self, lag, biased(t, past));
        return PDD_OK;
    }
    /* Half the margin, as the state was rounded when the step was cut short. */
    if (interval_excess(lag, t, t - past, 0.5) < 0) {
        return PDD_OK;
    }
    const double crossed = biased(t, past) >= lag->upper ? lag->upper : lag->lower;
    const bool smooths = !lag->tap.delay->derivative && !self->system->context.has_algebraic;
    const int returned = move_interval(self, lag, biased(t, past)) + smooths;
    *order = returned < *order ? returned : *order;
    return count_reversal(self, i, crossed);
}

pdd_status pdd_tracker_update(pdd_tracker *self, const pdd_stage *end, int *order) {
    const pdd_moving_lags *moving = self->moving;
    self->system->rtol = self->system->context.rtol;
    self->probe.has_moved_state = false;
    for (size_t i = 0; moving && i < moving->count; i++) {
        const pdd_status status = update_lag(self, i, end, order);
        classify_ends(self, &self->moving->lags[i]);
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
        status = pdd_find_initial_jump(&self->system->history, from, to, self->system->rtol,
                                       self->y, &jump);
        if (status == PDD_OK && !isnan(jump)) {
            status = pdd_tracker_add(self, (pdd_breakpoint){jump, 0});
        }
    }
    return status;
}
