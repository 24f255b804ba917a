#include "terms/constant_lags.h"

#include <stdlib.h>

#include "array.h"
#include "terms/tap.h"

/* A lag below this part of the step is read relative to the stage. */
static const double NEAR_FRACTION = 0.1;

/* A step reads at most this many past steps through a lag, unless they are mere slivers of it. */
enum { MOST_PIECES_READ = 16 };
static const double LEAST_DETAIL = 1e-6;

typedef struct constant_lag {
    double lag;
    size_t state;
    bool plain; /* A state's value, with no function or slope. */
    pdd_tap tap;
} constant_lag;

typedef struct constant_lags {
    pdd_term term;
    pdd_tap_reader reader;
    pdd_echo *echoes;
    size_t count;
    constant_lag lags[];
} constant_lags;

static pdd_status read_any(constant_lags *self, constant_lag *entry, const pdd_stage *stage,
                           double near_lag, double *z) {
    const double t = stage->t - entry->lag;
    const double nudge = pdd_time_nudge(stage->t, t);
    if (entry->lag <= pdd_max(near_lag, 2 * nudge) && !entry->tap.delay->derivative) {
        return pdd_tap_read_near(&self->reader, &entry->tap, stage, entry->lag, z);
    }
    return pdd_tap_read(&self->reader, &entry->tap, t, t + stage->side * nudge, z);
}

static pdd_status evaluate(pdd_term *term, const pdd_stage *stage, double *z, double *slope) {
    (void)slope;
    constant_lags *self = (constant_lags *)term;
    const pdd_history *history = term->context->history;
    const double near_lag = NEAR_FRACTION * (history->pieces[history->count].to - history->end);
    for (constant_lag *entry = self->lags; entry < self->lags + self->count; entry++) {
        const double t = stage->t - entry->lag;
        const double probe = t + stage->side * pdd_time_nudge(stage->t, t);
        /* The common case, a state in an accepted step, needs no call. */
        if (entry->plain && entry->lag > near_lag && probe >= history->start &&
            probe < history->end) {
            const size_t at = pdd_history_find(history, probe, entry->tap.hint);
            const double theta =
                (t - history->pieces[at].from) * history->pieces[at].inverse_length;
            z[entry->tap.index] =
                pdd_piece_value(pdd_history_polynomial(history, at, entry->state), theta);
            entry->tap.hint = at;
            continue;
        }
        const pdd_status status = read_any(self, entry, stage, near_lag, z);
        if (status != PDD_OK) {
            return status;
        }
    }
    return PDD_OK;
}

/* Short past steps mark detail, such as a spike, that stages far apart would not notice. */
static double limit_step(pdd_term *term, double step) {
    const constant_lags *self = (const constant_lags *)term;
    const pdd_history *history = term->context->history;
    for (const constant_lag *entry = self->lags; entry < self->lags + self->count; entry++) {
        const double t = pdd_max(history->end - entry->lag, history->start);
        const size_t last = pdd_history_find(history, t, entry->tap.hint) + MOST_PIECES_READ;
        if (last < history->count) {
            const double allowed = history->pieces[last].from + entry->lag - history->end;
            step = pdd_min(step, pdd_max(allowed, LEAST_DETAIL * entry->lag));
        }
    }
    return step;
}

static pdd_status recall(pdd_term *term, double t, double *z) {
    constant_lags *self = (constant_lags *)term;
    pdd_status status = PDD_OK;
    for (size_t i = 0; i < self->count && status == PDD_OK; i++) {
        status = pdd_tap_recall(&self->reader, &self->lags[i].tap, t, self->lags[i].lag, z);
    }
    return status;
}

static void destroy(pdd_term *term) {
    constant_lags *self = (constant_lags *)term;
    for (size_t i = 0; i < self->count; i++) {
        pdd_tap_release(&self->lags[i].tap);
    }
    pdd_tap_reader_release(&self->reader);
    free(self->echoes);
    free(self);
}

static const pdd_term_type TYPE = {
    .limit_step = limit_step, .evaluate = evaluate, .recall = recall, .destroy = destroy};

static bool is_constant(const pdd_delay *delay) {
    return !delay->kernel && !delay->moving_lag.call;
}

static pdd_status add(constant_lags *self, const pdd_delay *delays, size_t index) {
    const pdd_delay *delay = &delays[index];
    constant_lag *entry = &self->lags[self->count];
    entry->lag = delay->lag;
    entry->state = delay->state;
    entry->plain = !delay->of.call && !delay->derivative;
    self->echoes[self->count++] = (pdd_echo){delay->lag, delay->derivative ? 0 : 1};
    self->term.echo_count = self->count;
    self->term.reach = pdd_max(self->term.reach, delay->lag);
    return pdd_tap_init(&entry->tap, self->term.context->history, delays, index);
}

pdd_status pdd_constant_lags_create(const pdd_term_context *context, const pdd_delay *delays,
                                    size_t delay_count, pdd_term **list) {
    size_t count = 0;
    for (size_t i = 0; i < delay_count; i++) {
        count += is_constant(&delays[i]);
    }
    if (count == 0) {
        return PDD_OK;
    }
    constant_lags *self = calloc(1, sizeof *self + count * sizeof *self->lags);
    if (!self) {
        return PDD_NO_MEMORY;
    }
    self->echoes = pdd_array_new(count, sizeof *self->echoes);
    self->term =
        (pdd_term){.type = &TYPE, .context = context, .next = *list, .echoes = self->echoes};
    *list = &self->term;
    pdd_status status = self->echoes ? pdd_tap_reader_init(&self->reader, context) : PDD_NO_MEMORY;
    for (size_t i = 0; i < delay_count && status == PDD_OK; i++) {
        status = is_constant(&delays[i]) ? add(self, delays, i) : PDD_OK;
    }
    return status;
}
