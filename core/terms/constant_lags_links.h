/* Many constant lags of plain states, as in a network or on a grid. Each is called a link. */
#ifndef POLYDDE_CONSTANT_LAGS_LINKS_H
#define POLYDDE_CONSTANT_LAGS_LINKS_H

#include <stdint.h>

#include "polydde/internal/workers.h"
#include "terms/constant_lags_reading.h"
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
    return pdd_tap_read(reader, tap, t, t + (double)stage->side * nudge, z);
}

/* Puts a term for all `count` links in front of *list, also when it fails. */
pdd_status pdd_links_create(const pdd_term_context *context, const pdd_delay *delays, size_t count,
                            pdd_term **list);

/* The lags that occur among the links. */
typedef struct pdd_lag_set {
    double least; /* Above 0. */
    double greatest;
    pdd_propagation *distinct; /* Ascending. The caller frees it. */
    size_t count;              /* 0 once they are too many to list. */
    bool is_too_large;
} pdd_lag_set;

/* False if memory has run out. */
bool pdd_lag_set_init(pdd_lag_set *set, size_t link_count);
void pdd_lag_set_add(pdd_lag_set *set, double lag);

/* The longest next step that does not pass over detail in the past: see pdd_tap_stride. */
double pdd_lag_set_stride(const pdd_lag_set *set, const pdd_history *history);

/* Consecutive pieces, laid out as in the history. A piece with an infinite inverse length, or one
 * that is shorter than rounding, is not to be read. */
typedef struct pdd_span {
    pdd_piece *pieces;
    double *coefficients;
    size_t count;
    size_t width;
} pdd_span;

/* Of `count` consecutive pieces, that with from <= t < to, or the nearest one. */
static inline const pdd_piece *pdd_piece_search(const pdd_piece *pieces, size_t count, double t) {
    for (; count > 1; count -= count / 2) {
        pieces += pieces[count / 2].from <= t ? count / 2 : 0;
    }
    return pieces;
}

/* The initial function from `oldest` on, as pieces within a small part of the tolerance. The caller
 * frees the span's arrays in any case. */
pdd_status pdd_span_fit_initial(const pdd_term_context *context, double oldest, pdd_span *span);

typedef struct pdd_link {
    double lag;
    uint32_t state;
    uint32_t bucket;
} pdd_link;

/* Links whose lags are close, so that the pieces they read are looked up once for all. */
typedef struct pdd_bucket {
    double least_lag, greatest_lag;
} pdd_bucket;

/* A batch is the links' values at PDD_BATCH times. It is found for this many links at once. */
enum { PDD_CHUNK = 64 };

typedef struct pdd_batch {
    double times[PDD_BATCH];
    size_t time_count;       /* The times after these repeat the first. */
    double nudge;            /* A past time is read from the piece that holds it plus this. */
    double earliest, latest; /* Of the times, plus the nudge. */
    double near_lag;         /* Lags up to this are left out. */
    pdd_span spans[2];       /* The initial function, which may have no pieces, and the steps. */
    size_t count;
    size_t chunk_count;
    pdd_link *links; /* In whole chunks. */
    pdd_bucket *buckets;
    pdd_reading *heads; /* By bucket: the first two pieces at most that it reads, */
    pdd_reading *tails; /* and the rest. */
    size_t bucket_count;
    double short_lag; /* About one link in sixteen has a shorter one. */
    double *values;   /* [time][link] */
    size_t stride;
    uint64_t *left_out; /* For each chunk, a bit for each link whose values were not found. */
} pdd_batch;

/* Takes room for `count` links, which the caller then lists. Release it in any case. */
pdd_status pdd_batch_init(pdd_batch *batch, size_t count);
void pdd_batch_release(pdd_batch *batch);

/* Once the links are listed. */
void pdd_batch_sort(pdd_batch *batch);

/* Finds the values, for the times, the nudge, the near lag and the spans that are set. */
void pdd_batch_fill(pdd_batch *batch, pdd_workers *workers);

#endif
