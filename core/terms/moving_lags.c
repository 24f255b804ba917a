#include "terms/moving_lags.h"

#include <stdlib.h>

#include "base/array.h"
#include "base/minmax.h"
#include "terms/narrow.h"

static double longest_lag(const pdd_delay *delay) {
    return delay->max_lag > 0 ? delay->max_lag : INFINITY;
}

/* A lag's function is called at a time within rounding of t, on the wanted side of a jump. The past
 * time that it gives is kept, as it may rest on a jump too. */
static double lag_from(double t, double call_time, double lag) {
    return lag >= 0 ? pdd_max(lag + (t - call_time), 0) : lag;
}

static pdd_status call_lag(const pdd_moving_lags *self, size_t i, const pdd_stage *stage,
                           double call_time, const double *z, double *lag) {
    const pdd_tap *tap = &self->lags[i].tap;
    const pdd_function function = tap->delay->moving_lag;
    pdd_status status =
        function.call(function.context, call_time, stage->y, tap->delay->depth > 0 ? z : NULL, lag);
    if (status == PDD_OK && !isfinite(*lag)) {
        self->term.context->error->detail = "the lag is not finite";
        status = PDD_NOT_FINITE;
    }
    if (status != PDD_OK) {
        self->term.context->error->delay = tap->index;
    } else {
        *lag = lag_from(stage->t, call_time, *lag);
    }
    return status;
}

pdd_status pdd_moving_lag_at(const pdd_moving_lags *self, size_t i, const pdd_stage *stage,
                             const double *z, double *lag) {
    return call_lag(self, i, stage, pdd_term_time(self->term.context, stage->t), z, lag);
}

bool pdd_moving_lag_in_trial(const pdd_moving_lags *self, size_t i, double t, double *lag) {
    const pdd_term_context *context = self->term.context;
    const double call_time = pdd_term_time(context, t);
    if (!pdd_narrow_read(context, self->lags[i].tap.delay->moving_lag, call_time,
                         context->history->count, t, self->present, lag)) {
        return false;
    }
    *lag = lag_from(t, call_time, *lag);
    return true;
}

/* A trial state may give a lag out of bounds; the tracker judges the lag on accepted steps. */
static double bounded(const pdd_moving_lag *entry, double lag) {
    return pdd_min(pdd_max(lag, 0), longest_lag(entry->tap.delay));
}

/* A nested lag that reads a delay which comes after it gets NaN, and not a stale value. */
static void clear_nested(const pdd_moving_lags *self, double *z) {
    for (size_t i = self->count; i-- > 0 && self->lags[i].tap.delay->depth > 0;) {
        z[self->lags[i].tap.index] = NAN;
    }
}

/* A time in the piece that is read for t. A piece is continued for at most its own length. Further
 * on the true history is the smoother choice, unless the delayed value jumps. */
static double choose_probe(const pdd_history *history, pdd_moving_lag *entry, double now,
                           double t) {
    const double nudge = pdd_time_nudge(now, t);
    const double probe = pdd_min(pdd_max(t, entry->lower + nudge), entry->upper - nudge);
    if (probe == t || probe < history->start ||
        (t < probe ? entry->jumps_at_lower : entry->jumps_at_upper)) {
        return probe;
    }
    entry->tap.hint = pdd_history_find(history, probe, entry->tap.hint);
    return fabs(t - probe) * history->pieces[entry->tap.hint].inverse_length < 1 ? probe : t;
}

static pdd_status evaluate(pdd_term *term, const pdd_stage *stage, double *z, double *slope) {
    (void)slope;
    pdd_moving_lags *self = (pdd_moving_lags *)term;
    clear_nested(self, z);
    for (size_t i = 0; i < self->count; i++) {
        pdd_moving_lag *entry = &self->lags[i];
        double lag = 0;
        pdd_status status = pdd_moving_lag_at(self, i, stage, z, &lag);
        if (status != PDD_OK) {
            return status;
        }
        lag = bounded(entry, lag);
        const double t = stage->t - lag;
        const double probe = choose_probe(term->context->history, entry, stage->t, t);
        entry->least_read = pdd_min(entry->least_read, t);
        entry->greatest_read = pdd_max(entry->greatest_read, t);
        status = pdd_tap_read(&self->reader, &entry->tap, t, probe, z);
        if (status != PDD_OK) {
            return status;
        }
    }
    return PDD_OK;
}

static double limit_step(pdd_term *term, double step) {
    pdd_moving_lags *self = (pdd_moving_lags *)term;
    const pdd_history *history = term->context->history;
    for (pdd_moving_lag *entry = self->lags; entry < self->lags + self->count; entry++) {
        const double stride = pdd_tap_stride(history, history->end - entry->last_time,
                                             entry->speed >= 0, &entry->tap.hint);
        step = pdd_min(step, stride / fabs(entry->speed));
    }
    return step;
}

static pdd_status recall(pdd_term *term, double t, double *z) {
    pdd_moving_lags *self = (pdd_moving_lags *)term;
    pdd_history *history = term->context->history;
    size_t hint = history->count;
    pdd_status status = pdd_history_state(history, t, 0, PDD_AFTER, &hint, self->present);
    clear_nested(self, z);
    for (size_t i = 0; i < self->count && status == PDD_OK; i++) {
        double lag = 0;
        status = call_lag(self, i, &(pdd_stage){t, self->present, PDD_AFTER},
                          t + 2 * pdd_time_resolution(t), z, &lag);
        if (status == PDD_OK) {
            status = pdd_tap_recall(&self->reader, &self->lags[i].tap, t,
                                    bounded(&self->lags[i], lag), z);
        }
    }
    return status;
}

static void destroy(pdd_term *term) {
    pdd_moving_lags *self = (pdd_moving_lags *)term;
    for (size_t i = 0; i < self->count; i++) {
        pdd_tap_release(&self->lags[i].tap);
    }
    pdd_tap_reader_release(&self->reader);
    free(self->present);
    free(self);
}

static const pdd_term_type TYPE = {
    .limit_step = limit_step, .evaluate = evaluate, .recall = recall, .destroy = destroy};

static bool is_moving(const pdd_delay *delay) {
    return !delay->kernel && delay->moving_lag.call;
}

static pdd_status add(pdd_moving_lags *self, const pdd_delay *delays, size_t index) {
    pdd_moving_lag *entry = &self->lags[self->count++];
    entry->lower = entry->greatest_read = -INFINITY;
    entry->upper = entry->least_read = INFINITY;
    self->term.reach = pdd_max(self->term.reach, longest_lag(&delays[index]));
    return pdd_tap_init(&entry->tap, self->term.context->history, delays, index);
}

static int compare_depths(const void *left, const void *right) {
    const pdd_tap *a = &((const pdd_moving_lag *)left)->tap;
    const pdd_tap *b = &((const pdd_moving_lag *)right)->tap;
    if (a->delay->depth != b->delay->depth) {
        return a->delay->depth > b->delay->depth ? 1 : -1;
    }
    return (a->index > b->index) - (a->index < b->index);
}

pdd_status pdd_moving_lags_create(const pdd_term_context *context, const pdd_delay *delays,
                                  size_t delay_count, pdd_term **list, pdd_moving_lags **created) {
    size_t count = 0;
    for (size_t i = 0; i < delay_count; i++) {
        count += is_moving(&delays[i]);
    }
    if (count == 0) {
        return PDD_OK;
    }
    pdd_moving_lags *self = calloc(1, sizeof *self + count * sizeof *self->lags);
    if (!self) {
        return PDD_NO_MEMORY;
    }
    self->term = (pdd_term){.type = &TYPE, .context = context, .next = *list};
    *list = &self->term;
    *created = self;
    self->present = pdd_array_new(context->history->state_count, sizeof *self->present);
    pdd_status status = self->present ? pdd_tap_reader_init(&self->reader, context) : PDD_NO_MEMORY;
    for (size_t i = 0; i < delay_count && status == PDD_OK; i++) {
        status = is_moving(&delays[i]) ? add(self, delays, i) : PDD_OK;
    }
    qsort(self->lags, self->count, sizeof *self->lags, compare_depths);
    return status;
}
