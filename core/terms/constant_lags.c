#include "terms/constant_lags.h"

#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#include "base/array.h"
#include "base/minmax.h"
#include "terms/tap.h"

/* A lag below this part of the step is read relative to the stage. */
static const double NEAR_FRACTION = 0.1;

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

/* Past this many lags their copies overflow the cache, so the history is read in place. */
enum { MOST_COPIES = 256 };

typedef struct brief_lag {
    double lag; /* 0 unless it is the lag of a state's value. */
    uint32_t state;
    uint32_t index;
} brief_lag;

typedef struct constant_lags {
    pdd_term term;
    const pdd_history *history;
    pdd_tap_reader reader;
    pdd_propagation *propagations;
    brief_lag *briefs; /* Of `lags`, if there are many. */
    constant_lag *end;
    constant_lag lags[];
} constant_lags;

static double near_lag(const pdd_history *history) {
    return NEAR_FRACTION * (history->pieces[history->count].to - history->end);
}

static bool is_plain(const pdd_delay *delay) {
    return !delay->of.call && !delay->derivative;
}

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
    if (entry->lag > NEAR_FRACTION * (piece.to - piece.from)) {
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
    const pdd_delay *delay = entry->tap.delay;
    const double t = stage->t - entry->lag;
    const double near = near_lag(history);
    if (is_plain(delay) && entry->lag > near && t > history->start && t < history->end) {
        copy_piece(history, entry, t);
        if (read_copy(entry, stage->t, z)) {
            return PDD_OK;
        }
    }
    const double nudge = pdd_time_nudge(stage->t, t);
    if (entry->lag <= pdd_max(near, 2 * nudge) && !delay->derivative) {
        return pdd_tap_read_near(&self->reader, &entry->tap, stage, entry->lag, z);
    }
    return pdd_tap_read(&self->reader, &entry->tap, t, t + stage->side * nudge, z);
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

/* The lags ascend, so one walk back through the pieces serves them all. */
static pdd_status evaluate_many(pdd_term *term, const pdd_stage *stage, double *z, double *slope) {
    (void)slope;
    constant_lags *self = (constant_lags *)term;
    const pdd_history *history = self->history;
    const double margin = 2 * pdd_time_nudge(fabs(stage->t) + term->reach, 0);
    const double least_lag = near_lag(history);
    size_t at = history->count;
    pdd_piece piece = {.from = history->end, .to = history->end};
    pdd_status status = PDD_OK;
    for (size_t i = 0; i < term->propagation_count && status == PDD_OK; i++) {
        const brief_lag brief = self->briefs[i];
        const double t = stage->t - brief.lag;
        if (t < piece.from && at > 0) {
            at = pdd_history_find(history, t, at - 1);
            piece = history->pieces[at];
        }
        if (brief.lag > least_lag && t > piece.from + margin && t < piece.to - margin) {
            z[brief.index] = pdd_piece_value(pdd_history_polynomial(history, at, brief.state),
                                             (t - piece.from) * piece.inverse_length);
        } else {
            status = read_afresh(self, &self->lags[i], stage, z);
        }
    }
    return status;
}

static double limit_step(pdd_term *term, double step) {
    const constant_lags *self = (const constant_lags *)term;
    size_t piece = self->lags->tap.hint;
    for (const constant_lag *entry = self->lags; entry < self->end; entry++) {
        piece = self->briefs ? piece : entry->tap.hint;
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
    free(self->briefs);
    free(self);
}

static const pdd_term_type TYPE = {
    .limit_step = limit_step, .evaluate = evaluate, .recall = recall, .destroy = destroy};

static const pdd_term_type TYPE_OF_MANY = {
    .limit_step = limit_step, .evaluate = evaluate_many, .recall = recall, .destroy = destroy};

static bool is_constant(const pdd_delay *delay) {
    return !delay->kernel && !delay->moving_lag.call;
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

static int compare_lags(const void *left, const void *right) {
    const double a = ((const constant_lag *)left)->lag;
    const double b = ((const constant_lag *)right)->lag;
    return (a > b) - (a < b);
}

static pdd_status prepare_many(constant_lags *self, size_t count) {
    self->briefs = pdd_array_new(count, sizeof *self->briefs);
    if (!self->briefs) {
        return PDD_NO_MEMORY;
    }
    qsort(self->lags, count, sizeof *self->lags, compare_lags);
    for (size_t i = 0; i < count; i++) {
        const pdd_tap *tap = &self->lags[i].tap;
        self->briefs[i] = (brief_lag){is_plain(tap->delay) ? tap->delay->lag : 0,
                                      (uint32_t)tap->delay->state, (uint32_t)tap->index};
    }
    self->term.type = &TYPE_OF_MANY;
    return PDD_OK;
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
    self->propagations = pdd_array_new(count, sizeof *self->propagations);
    self->term = (pdd_term){
        .type = &TYPE, .context = context, .next = *list, .propagations = self->propagations};
    self->history = context->history;
    self->end = self->lags;
    *list = &self->term;
    pdd_status status =
        self->propagations ? pdd_tap_reader_init(&self->reader, context) : PDD_NO_MEMORY;
    for (size_t i = 0; i < delay_count && status == PDD_OK; i++) {
        status = is_constant(&delays[i]) ? add(self, delays, i) : PDD_OK;
    }
    return status == PDD_OK && count > MOST_COPIES ? prepare_many(self, count) : status;
}
