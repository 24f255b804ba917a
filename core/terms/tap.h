/* Reading one discrete delay from the history: a state, its slope, or a function of the states. */
#ifndef POLYDDE_TAP_H
#define POLYDDE_TAP_H

#include "base/minmax.h"
#include "state/term.h"
#include "terms/initial_slope.h"

typedef struct pdd_tap {
    const pdd_delay *delay;
    size_t index; /* In z. */
    size_t hint;
    pdd_initial_slope *initial_slope; /* Only for the slope of an initial function. */
} pdd_tap;

/* Work space shared by the taps of one term. */
typedef struct pdd_tap_reader {
    const pdd_term_context *context;
    double *past;    /* Room for four states. */
    double *initial; /* The initial function at initial_time: taps often share a lag. */
    double initial_time;
} pdd_tap_reader;

pdd_status pdd_tap_init(pdd_tap *tap, const pdd_history *history, const pdd_delay *delays,
                        size_t index);
void pdd_tap_release(pdd_tap *tap);

pdd_status pdd_tap_reader_init(pdd_tap_reader *reader, const pdd_term_context *context);
void pdd_tap_reader_release(pdd_tap_reader *reader);

/* The value at t of the piece that holds `probe`, continued a little if t lies outside it. */
pdd_status pdd_tap_read(pdd_tap_reader *reader, pdd_tap *tap, double t, double probe, double *z);

/* For a lag far below the step: the stage's own state, less the history's change over the lag.
 * The step then depends only slightly on the trial piece, so its iteration converges at once. */
pdd_status pdd_tap_read_near(pdd_tap_reader *reader, pdd_tap *tap, const pdd_stage *stage,
                             double lag, double *z);

/* Short past steps mark detail, such as a spike, that stages far apart would not notice. So a step
 * may read only so many of them, unless together they are a negligible part of the lag. */
enum { PDD_MOST_PIECES_READ = 16 };
static const double PDD_NEGLIGIBLE_STRIDE = 1e-6;

/* How far the past time t - lag may move in the next step. */
static inline double pdd_tap_stride(const pdd_history *history, double lag, bool forwards,
                                    size_t *hint) {
    const double past = history->end - lag;
    while (past < history->start && history->earlier) {
        hint = &history->earlier->hint;
        history = history->earlier;
    }
    *hint = pdd_history_find(history, pdd_max(past, history->start), *hint);
    if (forwards ? *hint + PDD_MOST_PIECES_READ >= history->count : *hint < PDD_MOST_PIECES_READ) {
        return INFINITY;
    }
    const double stride = forwards ? history->pieces[*hint + PDD_MOST_PIECES_READ].from - past
                                   : past - history->pieces[*hint - PDD_MOST_PIECES_READ].to;
    return pdd_max(stride, PDD_NEGLIGIBLE_STRIDE * lag);
}

/* After the solve: the value a lag before t, after any jump. */
pdd_status pdd_tap_recall(pdd_tap_reader *reader, pdd_tap *tap, double t, double lag, double *z);

#endif
