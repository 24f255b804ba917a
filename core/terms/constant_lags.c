#include "terms/constant_lags.h"

#include <stdlib.h>
#include <string.h>

#include "base/array.h"
#include "terms/constant_lags_links.h"

/* More lags of states than this are read faster for all the stages of a step at once. */
enum { MOST_SINGLE_LINKS = 32 };

#ifdef __GNUC__
#define OUT_OF_LINE __attribute__((noinline))
#else
#define OUT_OF_LINE
#endif

/* A lag of a state keeps a copy of the accepted piece that it is passing through. */
typedef struct constant_lag {
    double lag;
    double after; /* The copy serves past times between these, clear of the piece's ends. */
    double before;
    double from;
    double inverse_length;
    double polynomial[PDD_PIECE_TERMS];
    pdd_tap tap;
} constant_lag;

typedef struct constant_lags {
    pdd_term term;
    const pdd_history *history;
    pdd_tap_reader reader;
    pdd_propagation *propagations;
    constant_lag *end;
    constant_lag lags[];
} constant_lags;

static inline bool read_copy(const constant_lag *entry, double now, double *z) {
    const double t = now - entry->lag;
    if (t <= entry->after || t >= entry->before) {
        return false;
    }
    const double theta = (t - entry->from) * entry->inverse_length;
    z[entry->tap.index] = pdd_piece_value(entry->polynomial, theta);
    return true;
}

static void copy_piece(const pdd_history *history, constant_lag *entry, double t) {
    entry->tap.hint = pdd_history_find(history, t, entry->tap.hint + 1);
    const pdd_piece piece = history->pieces[entry->tap.hint];
    if (entry->lag > PDD_NEAR_FRACTION * (piece.to - piece.from)) {
        const double margin = 2 * pdd_time_nudge(fabs(piece.to) + entry->lag, piece.from);
        entry->after = piece.from + margin;
        entry->before = piece.to - margin;
        entry->from = piece.from;
        entry->inverse_length = piece.inverse_length;
        memcpy(entry->polynomial,
               pdd_history_polynomial(history, entry->tap.hint, entry->tap.delay->state),
               sizeof entry->polynomial);
    }
}

static pdd_status read_afresh(constant_lags *self, constant_lag *entry, const pdd_stage *stage,
                              double *z) {
    const pdd_history *history = self->history;
    const double t = stage->t - entry->lag;
    if (pdd_is_link(entry->tap.delay) && entry->lag > pdd_near_lag(history) && t > history->start &&
        t < history->end) {
        copy_piece(history, entry, t);
        if (read_copy(entry, stage->t, z)) {
            return PDD_OK;
        }
    }
    return pdd_constant_lag_read(&self->reader, &entry->tap, stage, entry->lag, z);
}

/* Apart from `evaluate`, which then needs no stack frame. */
OUT_OF_LINE static pdd_status evaluate_from(constant_lags *self, constant_lag *entry,
                                            const pdd_stage *stage, double *z) {
    pdd_status status = read_afresh(self, entry, stage, z);
    while (status == PDD_OK && ++entry < self->end) {
        status = read_copy(entry, stage->t, z) ? PDD_OK : read_afresh(self, entry, stage, z);
    }
    return status;
}

static pdd_status evaluate(pdd_term *term, const pdd_stage *stage, double *z, double *slope) {
    (void)slope;
    constant_lags *self = (constant_lags *)term;
    constant_lag *entry = self->lags;
    do {
        if (!read_copy(entry, stage->t, z)) {
            return evaluate_from(self, entry, stage, z);
        }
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

static const pdd_term_type TYPE = {
    .limit_step = limit_step, .evaluate = evaluate, .recall = recall, .destroy = destroy};

static bool is_served(const pdd_delay *delay, bool with_links) {
    return !delay->kernel && !delay->moving_lag.call && (with_links || !pdd_is_link(delay));
}

static pdd_status add(constant_lags *self, const pdd_delay *delays, size_t index) {
    const pdd_delay *delay = &delays[index];
    constant_lag *entry = self->end++;
    entry->lag = delay->lag;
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
