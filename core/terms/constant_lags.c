#include "terms/constant_lags.h"

#include <stdlib.h>
#include <string.h>

#include "array.h"
#include "terms/tap.h"

/* A lag below this part of the step is read relative to the stage. */
static const double NEAR_FRACTION = 0.1;

/* A step reads at most this many past steps through a lag, unless they are mere slivers of it. */
enum { MOST_PIECES_READ = 16 };
static const double LEAST_DETAIL = 1e-6;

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
    pdd_echo *echoes;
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
    const double near_lag = NEAR_FRACTION * (history->pieces[history->count].to - history->end);
    const bool plain = !delay->of.call && !delay->derivative;
    if (plain && entry->lag > near_lag && t > history->start && t < history->end) {
        copy_piece(history, entry, t);
        if (read_copy(entry, stage->t, z)) {
            return PDD_OK;
        }
    }
    const double nudge = pdd_time_nudge(stage->t, t);
    if (entry->lag <= pdd_max(near_lag, 2 * nudge) && !delay->derivative) {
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

/* Short past steps mark detail, such as a spike, that stages far apart would not notice. */
static double limit_step(pdd_term *term, double step) {
    const constant_lags *self = (const constant_lags *)term;
    const pdd_history *history = self->history;
    for (const constant_lag *entry = self->lags; entry < self->end; entry++) {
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
    constant_lag *entry = self->end++;
    entry->lag = delay->lag;
    self->echoes[self->term.echo_count++] = (pdd_echo){delay->lag, delay->derivative ? 0 : 1};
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
    self->history = context->history;
    self->end = self->lags;
    *list = &self->term;
    pdd_status status = self->echoes ? pdd_tap_reader_init(&self->reader, context) : PDD_NO_MEMORY;
    for (size_t i = 0; i < delay_count && status == PDD_OK; i++) {
        status = is_constant(&delays[i]) ? add(self, delays, i) : PDD_OK;
    }
    return status;
}
