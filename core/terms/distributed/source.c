#include "terms/distributed/source.h"

#include <stdlib.h>

#include "base/minmax.h"
#include "terms/narrow.h"

pdd_status pdd_source_init(pdd_source *source, const pdd_term_context *context,
                           const pdd_delay *delays, const size_t *indices, size_t width) {
    *source = (pdd_source){
        .context = context, .delay = &delays[indices[0]], .index = indices[0], .detail = INFINITY};
    source->channels = malloc(width * sizeof *source->channels);
    if (!source->channels) {
        return PDD_NO_MEMORY;
    }
    for (; source->width < width; source->width++) {
        const size_t index = indices[source->width];
        source->channels[source->width] =
            (pdd_channel){&delays[index], index, .state = delays[index].state};
    }
    return PDD_OK;
}

void pdd_source_free(pdd_source *source) {
    free(source->channels);
    free(source->sampler);
}

pdd_status pdd_source_fail(const pdd_source *source, pdd_status status, double t,
                           const char *detail) {
    pdd_error *error = source->context->error;
    error->delay = source->index;
    error->value = t;
    error->detail = detail;
    return status;
}

typedef struct magnitudes {
    double least;
    double greatest;
} magnitudes;

static magnitudes widen(magnitudes range, double value) {
    return (magnitudes){pdd_min(range.least, fabs(value)), pdd_max(range.greatest, fabs(value))};
}

/* Of the values of the states that the channels read; of all, if those are unknown or none. */
static magnitudes range_over_states(const pdd_source *source, const double *values) {
    const pdd_history *history = source->context->history;
    magnitudes range = {INFINITY, 0};
    bool is_known = pdd_narrowing_pays(history, source->width);
    for (size_t c = 0; c < source->width && is_known; c++) {
        const pdd_function of = source->channels[c].delay->of;
        pdd_narrow narrow;
        is_known = pdd_narrow_find(source->context, of, history->end, &narrow) && narrow.count > 0;
        for (size_t k = 0; is_known && k < narrow.count; k++) {
            range = widen(range, values[narrow.states[k]]);
        }
    }
    for (size_t i = 0; i < history->state_count && !is_known; i++) {
        range = widen(range, values[i]);
    }
    return range;
}

double pdd_source_least_atol(const pdd_source *source) {
    return range_over_states(source, source->context->atol).least;
}

double pdd_source_largest_state(const pdd_source *source, const double *y) {
    return range_over_states(source, y).greatest;
}

pdd_status pdd_source_apply(pdd_source *source, double t, const double *y) {
    for (pdd_channel *c = source->channels; c < source->channels + source->width; c++) {
        const pdd_function of = c->delay->of;
        if (!of.call) {
            c->value = y[c->state];
            continue;
        }
        const pdd_status status = of.call(of.context, t, y, NULL, &c->value);
        if (status != PDD_OK) {
            source->index = c->index;
            return status;
        }
    }
    return PDD_OK;
}

pdd_status pdd_source_read_whole(pdd_source *source, size_t piece, double t) {
    pdd_history *history = source->context->history;
    pdd_status status = PDD_OK;
    if (piece == PDD_NO_INDEX) {
        status = pdd_history_initial(history, t, history->scratch);
    } else {
        pdd_history_piece_state(history, piece, t, history->state_count, history->scratch);
    }
    return status != PDD_OK ? status : pdd_source_apply(source, t, history->scratch);
}

/* The channels' states alone, so that the cost does not grow with the number of others. */
static void read_states(pdd_source *source, size_t piece, double t) {
    pdd_history *history = source->context->history;
    const double theta = (t - history->pieces[piece].from) * history->pieces[piece].inverse_length;
    pdd_history_note_read(history, piece);
    for (pdd_channel *c = source->channels; c < source->channels + source->width; c++) {
        c->value = pdd_piece_value(pdd_history_polynomial(history, piece, c->state), theta);
    }
}

/* The channels' functions at t, each from the states that it reads. False if that cannot be done.
 */
static bool read_narrowly(pdd_source *source, double t, size_t piece, double state_time) {
    pdd_history *history = source->context->history;
    bool is_read = pdd_narrowing_pays(history, source->width);
    for (pdd_channel *c = source->channels; is_read && c < source->channels + source->width; c++) {
        is_read = pdd_narrow_read(source->context, c->delay->of, t, piece, state_time,
                                  history->scratch, &c->value);
    }
    return is_read;
}

pdd_status pdd_source_read(pdd_source *source, size_t piece, double t) {
    const double *constant = source->context->history->constant;
    if (piece == PDD_NO_INDEX && constant && !source->context->history->earlier) {
        return pdd_source_apply(source, t, constant);
    }
    return piece != PDD_NO_INDEX && read_narrowly(source, t, piece, t)
               ? PDD_OK
               : pdd_source_read_whole(source, piece, t);
}

pdd_status pdd_source_lagged(pdd_source *source, const pdd_stage *stage, double lag, size_t *hint) {
    pdd_history *history = source->context->history;
    const double t = stage->t - lag;
    if (lag == 0 && stage->y) {
        return pdd_source_apply(source, t, stage->y);
    }
    const double probe = t + (double)stage->side * pdd_time_nudge(stage->t, t);
    if (probe < history->start && history->constant) {
        return pdd_source_apply(source, probe, history->constant);
    }
    if (probe >= history->start) {
        *hint = pdd_history_find(history, probe, *hint);
        if (!source->delay->of.call) {
            read_states(source, *hint, t);
            return PDD_OK;
        }
        if (read_narrowly(source, probe, *hint, t)) {
            return PDD_OK;
        }
    }
    const pdd_status status =
        pdd_history_state(history, stage->t, lag, stage->side, hint, history->scratch);
    return status != PDD_OK ? status : pdd_source_apply(source, probe, history->scratch);
}
