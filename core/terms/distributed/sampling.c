#include "terms/distributed/sampling.h"

#include <string.h>

#include "base/minmax.h"
#include "terms/distributed/refinement.h"

/* Bounds the cost of searching `of` for a pulse under a narrow kernel. */
enum { MOST_PANELS_IN_A_STEP = 16 };

static pdd_arc copy_of_state(const pdd_history *history, size_t piece, const pdd_delay *delay) {
    const double *c = pdd_history_polynomial(history, piece, delay->state);
    pdd_arc arc = {.from = history->pieces[piece].from, .to = history->pieces[piece].to};
    if (!delay->derivative) {
        memcpy(arc.c, c, sizeof arc.c);
        return arc;
    }
    for (size_t k = 1; k < PDD_PIECE_TERMS; k++) {
        arc.c[k - 1] = (double)k * c[k] * history->pieces[piece].inverse_length;
    }
    return arc;
}

pdd_status pdd_sample_piece(pdd_source *source, size_t piece, pdd_spline *splines) {
    const pdd_history *history = source->context->history;
    const double from = history->pieces[piece].from;
    const double to = history->pieces[piece].to;
    if (!(to > from)) {
        return PDD_OK;
    }
    if (source->delay->of.call) {
        const double panels = 1 + pdd_min((to - from) / source->detail, MOST_PANELS_IN_A_STEP - 1);
        return pdd_refine(source, piece, from, to, floor(panels), splines);
    }
    pdd_status status = PDD_OK;
    for (size_t c = 0; c < source->width && status == PDD_OK; c++) {
        const pdd_arc arc = copy_of_state(history, piece, source->channels[c].delay);
        status = pdd_spline_append(&splines[c], &arc, 1);
    }
    return status;
}

pdd_status pdd_sample_past(pdd_source *source, double from, double to, size_t panels,
                           pdd_spline *splines) {
    const pdd_history *history = source->context->history;
    const double density = (double)panels / (to - from);
    pdd_status status = PDD_OK;
    for (size_t i = 0; i <= history->jump_count && from < to && status == PDD_OK; i++) {
        const double end = i < history->jump_count ? pdd_min(history->jumps[i], to) : to;
        if (end > from) {
            const double share = pdd_max(ceil(0.999 * (end - from) * density), 1);
            status = pdd_refine(source, PDD_NO_INDEX, from, end, share, splines);
            from = end;
        }
    }
    return status;
}
