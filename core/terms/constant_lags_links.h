/* Many constant lags of plain states, as in a network or on a grid. Each is called a link. */
#ifndef POLYDDE_CONSTANT_LAGS_LINKS_H
#define POLYDDE_CONSTANT_LAGS_LINKS_H

#include <stdint.h>

#include "polydde/internal/workers.h"
#include "terms/tap.h"

/* A lag below this part of the step is read relative to the stage. */
static const double PDD_NEAR_FRACTION = 0.1;

static inline double pdd_near_lag(const pdd_history *history) {
    return PDD_NEAR_FRACTION * (history->pieces[history->count].to - history->end);
}

static inline bool pdd_is_link(const pdd_delay *delay) {
    return !delay->kernel && !delay->moving_lag.call && !delay->of.call && !delay->derivative;
}

/* Any constant lag at a stage, wherever its past time lies. */
static inline pdd_status pdd_constant_lag_read(pdd_tap_reader *reader, pdd_tap *tap,
                                               const pdd_stage *stage, double lag, double *z) {
    const double t = stage->t - lag;
    const double nudge = pdd_time_nudge(stage->t, t);
    if (lag <= pdd_max(pdd_near_lag(reader->context->history), 2 * nudge) &&
        !tap->delay->derivative) {
        return pdd_tap_read_near(reader, tap, stage, lag, z);
    }
    return pdd_tap_read(reader, tap, t, t + stage->side * nudge, z);
}

/* Puts a term for all `count` links in front of *list, also when it fails. */
pdd_status pdd_links_create(const pdd_term_context *context, const pdd_delay *delays, size_t count,
                            pdd_term **list);

/* Consecutive pieces, laid out as in the history. A piece with an infinite inverse length, or one
 * that is shorter than rounding, is not to be read. */
typedef struct pdd_span {
    pdd_piece *pieces; /* With one more after the last. */
    double *coefficients;
    size_t count;
    size_t width;
    uint32_t first_number; /* Of the first piece, counting those that have been forgotten. */
} pdd_span;

/* The piece with from <= t < to, or the nearest one. */
size_t pdd_span_search(const pdd_span *span, double t);

/* The initial function from `oldest` on, as pieces within a small part of the tolerance. The caller
 * frees the span's arrays in any case. */
pdd_status pdd_span_fit_initial(const pdd_term_context *context, double oldest, pdd_span *span);

typedef struct pdd_link {
    double lag;
    uint32_t state;
    uint32_t hint; /* The number of the piece that it read last. */
} pdd_link;

/* A batch is the links' values at this many times, found for a chunk of links at once. */
enum { PDD_BATCH = 8, PDD_CHUNK = 64 };

typedef struct pdd_batch {
    double times[PDD_BATCH];
    double nudge;      /* A past time this close after the start of a piece counts as before it. */
    pdd_span spans[2]; /* The initial function, which may have no pieces, and the accepted steps. */
    pdd_link *links;   /* In whole chunks. */
    double *values;    /* [time][link] */
    size_t stride;
    uint64_t *left_out; /* For each chunk, a bit for each link whose values were not found. */
} pdd_batch;

/* A pdd_task on the chunks of a batch. */
void pdd_batch_fill(void *batch, size_t first, size_t end);

#endif
