#include "terms/tap.h"

#include <stdlib.h>

#include "base/array.h"
#include "base/minmax.h"
#include "terms/narrow.h"

pdd_status pdd_tap_init(pdd_tap *tap, const pdd_history *history, const pdd_delay *delays,
                        size_t index) {
    *tap = (pdd_tap){.delay = &delays[index], .index = index};
    if (tap->delay->derivative && !history->constant) {
        tap->initial_slope = calloc(1, sizeof *tap->initial_slope);
        return tap->initial_slope ? PDD_OK : PDD_NO_MEMORY;
    }
    return PDD_OK;
}

void pdd_tap_release(pdd_tap *tap) {
    free(tap->initial_slope);
}

pdd_status pdd_tap_reader_init(pdd_tap_reader *reader, const pdd_term_context *context) {
    const size_t n = context->history->state_count;
    double *room = pdd_array_new(5 * n, sizeof *room);
    if (!room) {
        return PDD_NO_MEMORY;
    }
    *reader = (pdd_tap_reader){context, room, room + 4 * n, NAN};
    return PDD_OK;
}

void pdd_tap_reader_release(pdd_tap_reader *reader) {
    free(reader->past);
}

static pdd_status signal_of(const pdd_tap_reader *reader, const pdd_tap *tap, double t,
                            const double *y, double *z) {
    const pdd_function of = tap->delay->of;
    if (!of.call) {
        z[tap->index] = y[tap->delay->state];
        return PDD_OK;
    }
    const pdd_status status = of.call(of.context, t, y, NULL, &z[tap->index]);
    if (status != PDD_OK) {
        reader->context->error->delay = tap->index;
    }
    return status;
}

static pdd_status read_initial(pdd_tap_reader *reader, pdd_tap *tap, double t, double *z) {
    const pdd_history *history = reader->context->history;
    if (tap->initial_slope && pdd_history_earlier_slope(history, t, reader->past)) {
        z[tap->index] = reader->past[tap->delay->state];
        return PDD_OK;
    }
    if (tap->initial_slope) {
        return pdd_initial_slope_at(tap->initial_slope, history, tap->delay->state, t, reader->past,
                                    &z[tap->index]);
    }
    if (tap->delay->derivative) {
        z[tap->index] = 0;
        return PDD_OK;
    }
    if (history->constant) {
        return signal_of(reader, tap, t, history->constant, z);
    }
    if (t != reader->initial_time) {
        const pdd_status status = pdd_history_initial(history, t, reader->initial);
        reader->initial_time = status == PDD_OK ? t : NAN;
        if (status != PDD_OK) {
            return status;
        }
    }
    return signal_of(reader, tap, t, reader->initial, z);
}

/* `of` at a time of the piece that the tap has found. */
static pdd_status read_function(pdd_tap_reader *reader, const pdd_tap *tap, double t, double *z) {
    pdd_history *history = reader->context->history;
    if (pdd_narrowing_pays(history, 1) &&
        pdd_narrow_read(reader->context, tap->delay->of, t, tap->hint, t, reader->past,
                        &z[tap->index])) {
        return PDD_OK;
    }
    pdd_history_piece_state(history, tap->hint, t, history->state_count, reader->past);
    return signal_of(reader, tap, t, reader->past, z);
}

pdd_status pdd_tap_read(pdd_tap_reader *reader, pdd_tap *tap, double t, double probe, double *z) {
    pdd_history *history = reader->context->history;
    if (probe < history->start) {
        return read_initial(reader, tap, probe, z);
    }
    tap->hint = pdd_history_find(history, probe, tap->hint);
    const pdd_piece *piece = &history->pieces[tap->hint];
    const double length = piece->to - piece->from;
    const double near = pdd_min(pdd_max(t, piece->from - length), piece->to + length);
    if (tap->delay->of.call) {
        /* A switch of `of` may lie at the piece's end, and the probe is on the wanted side. */
        const bool is_at_probe = fabs(t - probe) <= 2 * pdd_time_nudge(history->end, t);
        return read_function(reader, tap, is_at_probe ? probe : near, z);
    }
    const double theta = (near - piece->from) * piece->inverse_length;
    const double *c = pdd_history_polynomial(history, tap->hint, tap->delay->state);
    z[tap->index] = tap->delay->derivative ? pdd_piece_slope(c, theta) * piece->inverse_length
                                           : pdd_piece_value(c, theta);
    if (tap->delay->derivative) {
        pdd_history_note_slope_read(history, tap->hint);
    } else {
        pdd_history_note_read(history, tap->hint);
    }
    return PDD_OK;
}

/* One component of the state that pdd_tap_read_near takes for time t. */
static double near_component(const pdd_history *history, const pdd_tap *tap, const pdd_stage *stage,
                             size_t i, double t) {
    return stage->y[i] + (pdd_history_component(history, tap->hint, i, t) -
                          pdd_history_component(history, history->count, i, stage->t));
}

pdd_status pdd_tap_read_near(pdd_tap_reader *reader, pdd_tap *tap, const pdd_stage *stage,
                             double lag, double *z) {
    pdd_history *history = reader->context->history;
    const double t = stage->t - lag;
    const double nudge = pdd_time_nudge(stage->t, t);
    const double probe = t + (double)stage->side * nudge;
    if (lag <= 2 * nudge) {
        return signal_of(reader, tap, probe, stage->y, z);
    }
    if (probe < history->start) {
        return read_initial(reader, tap, probe, z);
    }
    tap->hint = pdd_history_find(history, probe, tap->hint);
    pdd_history_note_read(history, history->count);
    pdd_narrow narrow;
    if (tap->delay->of.call && pdd_narrowing_pays(history, 1) &&
        pdd_narrow_find(reader->context, tap->delay->of, probe, &narrow)) {
        for (size_t k = 0; k < narrow.count; k++) {
            reader->past[narrow.states[k]] =
                near_component(history, tap, stage, narrow.states[k], t);
        }
        if (pdd_narrow_call(&narrow, probe, reader->past, &z[tap->index])) {
            return PDD_OK;
        }
    }
    const size_t first = tap->delay->of.call ? 0 : tap->delay->state;
    const size_t end = tap->delay->of.call ? history->state_count : first + 1;
    for (size_t i = first; i < end; i++) {
        reader->past[i] = near_component(history, tap, stage, i, t);
    }
    return signal_of(reader, tap, probe, reader->past, z);
}

pdd_status pdd_tap_recall(pdd_tap_reader *reader, pdd_tap *tap, double t, double lag, double *z) {
    const pdd_history *history = reader->context->history;
    const double past = t - lag;
    const double probe = past + pdd_time_nudge(t, past);
    /* The piece after the end is a constant: right for the state, not for its slope. */
    const double last = tap->delay->derivative ? nextafter(history->end, -INFINITY) : INFINITY;
    return pdd_tap_read(reader, tap, past, pdd_min(probe, last), z);
}
