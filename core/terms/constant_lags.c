#include "terms/constant_lags.h"

#include <stdlib.h>

#include "base/array.h"
#include "terms/constant_lags_links.h"

/* More lags of states than this are read faster by a term of their own. */
enum { MOST_SINGLE_LINKS = 32 };

/* The stages of a step that are read ahead. */
enum { MOST_TIMES = 2 * PDD_BATCH };

typedef struct constant_lag {
    double lag;
    bool is_link;
    bool has_values;
    double values[MOST_TIMES]; /* At the announced times. */
    pdd_tap tap;
} constant_lag;

typedef struct constant_lags {
    pdd_term term;
    const pdd_history *history;
    pdd_tap_reader reader;
    pdd_propagation *propagations;
    double times[MOST_TIMES];
    size_t time_count;
    size_t latest; /* The one that was last asked for. */
    constant_lag *end;
    constant_lag lags[];
} constant_lags;

/* False unless the whole step's past lies in accepted steps, or in a constant history. */
PDD_INLINE bool read_ahead(const constant_lags *self, constant_lag *entry) {
    const pdd_history *history = self->history;
    const pdd_piece trial = history->pieces[history->count];
    const double nudge = -pdd_time_nudge(trial.to, trial.from - entry->lag);
    const double first = trial.from - entry->lag + nudge;
    const double last = trial.to - entry->lag + nudge;
    const size_t state = entry->tap.delay->state;
    if (last < history->start && history->constant) {
        for (size_t s = 0; s < MOST_TIMES; s++) {
            entry->values[s] = history->constant[state];
        }
        return true;
    }
    if (first < history->pieces[0].from || last >= trial.from) {
        return false;
    }
    const size_t piece = pdd_history_find(history, first, entry->tap.hint);
    const pdd_reading reading =
        pdd_reading_make(&history->pieces[piece], pdd_history_polynomial(history, piece, 0),
                         history->width, last, nudge);
    entry->tap.hint = piece + reading.further;
    for (size_t s = 0; reading.first && s < self->time_count; s += PDD_BATCH) {
        const pdd_octet past = PDD_OCTET_AT(self->times + s) - entry->lag;
        pdd_reading_values(reading, state, &past, nudge, entry->values + s);
    }
    return reading.first != NULL;
}

PDD_WIDE static void announce(pdd_term *term, const double *times, size_t count) {
    constant_lags *self = (constant_lags *)term;
    size_t kept = 0;
    for (size_t s = 0; s < count && kept < MOST_TIMES; s++) {
        self->times[kept] = times[s];
        kept += s == 0 || times[s] != times[s - 1];
    }
    self->time_count = kept;
    self->latest = 0;
    for (constant_lag *entry = self->lags; entry < self->end; entry++) {
        entry->has_values = entry->is_link && read_ahead(self, entry);
    }
}

/* Apart from `evaluate`, which then needs no stack frame. `at` is the stage's place among the
 * times, if any. */
__attribute__((noinline)) static pdd_status
read_from(constant_lags *self, constant_lag *entry, const pdd_stage *stage, size_t at, double *z) {
    pdd_status status = PDD_OK;
    for (; entry < self->end && status == PDD_OK; entry++) {
        if (entry->has_values && at < self->time_count) {
            z[entry->tap.index] = entry->values[at];
        } else {
            status = pdd_constant_lag_read(&self->reader, &entry->tap, stage, entry->lag, z);
        }
    }
    return status;
}

static pdd_status evaluate(pdd_term *term, const pdd_stage *stage, double *z, double *slope) {
    (void)slope;
    constant_lags *self = (constant_lags *)term;
    size_t at = self->latest + (self->times[self->latest] != stage->t);
    if (at >= self->time_count || self->times[at] != stage->t) {
        for (at = 0; at < self->time_count && self->times[at] != stage->t;) {
            at++;
        }
    }
    if (at == self->time_count || stage->side != PDD_BEFORE) {
        return read_from(self, self->lags, stage, self->time_count, z);
    }
    self->latest = at;
    constant_lag *entry = self->lags;
    do {
        if (!entry->has_values) {
            return read_from(self, entry, stage, at, z);
        }
        z[entry->tap.index] = entry->values[at];
    } while (++entry < self->end);
    return PDD_OK;
}

static double limit_step(pdd_term *term, double step) {
    const constant_lags *self = (const constant_lags *)term;
    for (const constant_lag *entry = self->lags; entry < self->end; entry++) {
        size_t piece = entry->tap.hint;
        step = pdd_min(step, pdd_tap_stride(self->history, entry->lag, true, &piece));
    }
    return step;
}

static pdd_status recall(pdd_term *term, double t, double *z) {
    constant_lags *self = (constant_lags *)term;
    pdd_status status = PDD_OK;
    for (constant_lag *entry = self->lags; entry < self->end && status == PDD_OK; entry++) {
        status = pdd_tap_recall(&self->reader, &entry->tap, t, entry->lag, z);
    }
    return status;
}

static void destroy(pdd_term *term) {
    constant_lags *self = (constant_lags *)term;
    for (constant_lag *entry = self->lags; entry < self->end; entry++) {
        pdd_tap_release(&entry->tap);
    }
    pdd_tap_reader_release(&self->reader);
    free(self->propagations);
    free(self);
}

static const pdd_term_type TYPE = {.limit_step = limit_step,
                                   .announce = announce,
                                   .evaluate = evaluate,
                                   .recall = recall,
                                   .destroy = destroy};

static bool is_served(const pdd_delay *delay, bool with_links) {
    return !delay->kernel && !delay->moving_lag.call && (with_links || !pdd_is_link(delay));
}

static pdd_status add(constant_lags *self, const pdd_delay *delays, size_t index) {
    const pdd_delay *delay = &delays[index];
    constant_lag *entry = self->end++;
    entry->lag = delay->lag;
    entry->is_link = pdd_is_link(delay);
    self->propagations[self->term.propagation_count++] =
        (pdd_propagation){delay->lag, delay->derivative ? 0 : 1};
    self->term.reach = pdd_max(self->term.reach, delay->lag);
    return pdd_tap_init(&entry->tap, self->term.context->history, delays, index);
}

static pdd_status create(const pdd_term_context *context, const pdd_delay *delays,
                         size_t delay_count, bool with_links, pdd_term **list) {
    size_t count = 0;
    for (size_t i = 0; i < delay_count; i++) {
        count += is_served(&delays[i], with_links);
    }
    if (count == 0) {
        return PDD_OK;
    }
    constant_lags *self = calloc(1, sizeof *self + count * sizeof *self->lags);
    if (!self) {
        return PDD_NO_MEMORY;
    }
    self->propagations = pdd_array_new(count, sizeof *self->propagations);
    self->term = (pdd_term){
        .type = &TYPE, .context = context, .next = *list, .propagations = self->propagations};
    self->history = context->history;
    self->end = self->lags;
    *list = &self->term;
    pdd_status status =
        self->propagations ? pdd_tap_reader_init(&self->reader, context) : PDD_NO_MEMORY;
    for (size_t i = 0; i < delay_count && status == PDD_OK; i++) {
        status = is_served(&delays[i], with_links) ? add(self, delays, i) : PDD_OK;
    }
    return status;
}

pdd_status pdd_constant_lags_create(const pdd_term_context *context, const pdd_delay *delays,
                                    size_t delay_count, pdd_term **list) {
    size_t links = 0;
    for (size_t i = 0; i < delay_count; i++) {
        links += pdd_is_link(&delays[i]);
    }
    const bool are_many = links > MOST_SINGLE_LINKS;
    const pdd_status status = create(context, delays, delay_count, !are_many, list);
    return status == PDD_OK && are_many ? pdd_links_create(context, delays, links, list) : status;
}
