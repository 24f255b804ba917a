#include "terms/distributed/source.h"

#include <stdlib.h>
#include <string.h>

#include "base/minmax.h"
#include "quadrature/legendre.h"

enum {
    NODES = PDD_SOURCE_NODES,
    MOST_PANELS_IN_A_STEP = 16,
    ARCS_BEFORE_NOISE = 256, /* With more, what is below the absolute tolerance is let pass. */
    MOST_ARCS = 1 << 18
};

/* Lobatto's nodes on [-1, 1]. They include the ends, so no jump can hide beside one. */
static const double lobatto[NODES] = {-1,
                                      -0.9448992722228822,
                                      -0.8192793216440067,
                                      -0.6328761530318607,
                                      -0.3995309409653489,
                                      -0.1365529328549276,
                                      0.1365529328549276,
                                      0.3995309409653489,
                                      0.6328761530318607,
                                      0.8192793216440067,
                                      0.9448992722228822,
                                      1};

/* One run of the adaptive approximation. */
typedef struct sampling {
    pdd_source *source;
    size_t piece; /* PDD_NO_INDEX for the initial function. */
    pdd_spline *spline;
    size_t first_arc;
    double detail;
    double largest;
    double typical; /* The size of v on the present panel, from its first samples. */
    double area;    /* The integral of |v| so far, */
    double spike;   /* and the part of it on spikes that are too narrow for the rounding of t. */
    double spike_time;
} sampling;

pdd_status pdd_source_init(pdd_source *source, const pdd_term_context *context,
                           const pdd_delay *delays, size_t index) {
    const pdd_delay *delay = &delays[index];
    const size_t state_count = context->history->state_count;
    *source = (pdd_source){.context = context, .delay = delay, .index = index, .detail = INFINITY};
    source->atol = context->atol[delay->of.call ? 0 : delay->state];
    for (size_t i = 1; delay->of.call && i < state_count; i++) {
        source->atol = pdd_min(source->atol, context->atol[i]);
    }
    source->state = malloc(state_count * sizeof *source->state);
    return source->state ? PDD_OK : PDD_NO_MEMORY;
}

void pdd_source_free(pdd_source *source) {
    free(source->state);
    free(source->transform);
}

pdd_status pdd_source_fail(const pdd_source *source, pdd_status status, double t,
                           const char *detail) {
    pdd_error *error = source->context->error;
    error->delay = source->index;
    error->value = t;
    error->detail = detail;
    return status;
}

/* v of the scratch state. */
static pdd_status apply(pdd_source *source, double t, double *value) {
    const pdd_function of = source->delay->of;
    if (!of.call) {
        *value = source->state[source->delay->state];
        return PDD_OK;
    }
    return of.call(of.context, t, source->state, NULL, value);
}

pdd_status pdd_source_initial(pdd_source *source, double t, double *value) {
    const pdd_status status = pdd_history_initial(source->context->history, t, source->state);
    return status != PDD_OK ? status : apply(source, t, value);
}

/* One state alone, so that the cost does not grow with their number. */
static double state_at(const pdd_source *source, size_t piece, double t) {
    pdd_history *history = source->context->history;
    const double theta = (t - history->pieces[piece].from) * history->pieces[piece].inverse_length;
    pdd_history_note_read(history, piece);
    return pdd_piece_value(pdd_history_polynomial(history, piece, source->delay->state), theta);
}

pdd_status pdd_source_lagged(pdd_source *source, const pdd_stage *stage, double lag, size_t *hint,
                             double *value) {
    pdd_history *history = source->context->history;
    const pdd_function of = source->delay->of;
    const double t = stage->t - lag;
    if (lag == 0 && stage->y) {
        *value = of.call ? NAN : stage->y[source->delay->state];
        return of.call ? of.call(of.context, t, stage->y, NULL, value) : PDD_OK;
    }
    const double probe = t + stage->side * pdd_time_nudge(stage->t, t);
    if (!of.call && probe >= history->start) {
        *hint = pdd_history_find(history, probe, *hint);
        *value = state_at(source, *hint, t);
        return PDD_OK;
    }
    if (!of.call && history->constant) {
        *value = history->constant[source->delay->state];
        return PDD_OK;
    }
    const pdd_status status =
        pdd_history_state(history, stage->t, lag, stage->side, hint, source->state);
    return status != PDD_OK ? status : apply(source, probe, value);
}

static pdd_status prepare_transform(pdd_source *source) {
    if (source->transform) {
        return PDD_OK;
    }
    source->transform = malloc(NODES * sizeof *source->transform);
    if (!source->transform) {
        return PDD_NO_MEMORY;
    }
    for (size_t i = 0; i < NODES; i++) {
        double *row = source->transform[i];
        pdd_legendre_values(lobatto[i], NODES, row);
        const double weight = 1 / (NODES * (NODES - 1) * row[NODES - 1] * row[NODES - 1]);
        for (size_t k = 0; k < NODES; k++) {
            row[k] *= (double)(2 * k + 1) * weight;
        }
    }
    return PDD_OK;
}

static pdd_status sample(const sampling *run, double t, double *value) {
    pdd_source *source = run->source;
    pdd_history *history = source->context->history;
    const bool initial = run->piece == PDD_NO_INDEX;
    if (!initial) {
        pdd_history_piece_state(history, run->piece, t, history->state_count, source->state);
    }
    const pdd_status status =
        initial ? pdd_source_initial(source, t, value) : apply(source, t, value);
    if (status != PDD_NOT_FINITE && (status != PDD_OK || isfinite(*value))) {
        return status;
    }
    return pdd_source_fail(source, PDD_NOT_FINITE, t,
                           initial ? "the history under the kernel is not finite at that value of t"
                                   : "`of` is not finite at that value of t");
}

/* The outer nodes lie just inside, to stay on this side of a jump at an end. */
static pdd_status sample_nodes(const sampling *run, double from, double to, double inset,
                               double *values) {
    const double half = (to - from) / 2;
    for (size_t i = 0; i < NODES; i++) {
        const double t = pdd_min(pdd_max(from + half * (1 + lobatto[i]), from + inset), to - inset);
        const pdd_status status = sample(run, t, &values[i]);
        if (status != PDD_OK) {
            return status;
        }
    }
    return PDD_OK;
}

/* An arc far shorter than what a kernel averages over may err more: that ends the halving at a
 * jump. The last term is what the rounding of t does to the values. */
static double allowed_error(sampling *run, const double *values, double mean, double length,
                            double inset) {
    double least = values[0];
    double greatest = values[0];
    for (size_t i = 1; i < NODES; i++) {
        least = values[i] < least ? values[i] : least;
        greatest = values[i] > greatest ? values[i] : greatest;
    }
    const double size = pdd_max(-least, greatest);
    run->largest = pdd_max(run->largest, size);
    if (isnan(run->typical)) {
        run->typical = pdd_max(fabs(mean), 0.01 * size);
    }
    const double rtol = pdd_max(run->source->context->rtol, 1e-14);
    const double noise = 0.01 * run->source->atol;
    const bool crowded = run->spline->count - run->first_arc > ARCS_BEFORE_NOISE;
    return rtol * pdd_max(size, pdd_min(size, run->typical) * run->detail / (64 * length)) +
           (crowded ? noise : pdd_min(noise, 1e-3 * rtol * run->largest)) +
           (greatest - least) * (8 * inset / length) + DBL_MIN;
}

static void weigh(sampling *run, const pdd_arc *arc, double size, bool unresolved) {
    run->area += size * (arc->to - arc->from);
    if (unresolved && size > 1e3 * run->typical) {
        run->spike += size * (arc->to - arc->from);
        run->spike_time = arc->from;
    }
}

static pdd_status approximate(sampling *run, double from, double to) {
    const double length = to - from;
    const double inset = pdd_min(pdd_time_resolution(pdd_max(fabs(from), fabs(to))), length / 2);
    double values[NODES];
    pdd_status status = sample_nodes(run, from, to, inset, values);
    if (status != PDD_OK) {
        return status;
    }
    double series[NODES] = {values[0]};
    for (size_t i = 1; i < NODES; i++) {
        for (size_t k = 0; k < NODES; k++) {
            series[k] += run->source->transform[i][k] * (values[i] - values[0]);
        }
    }
    double error = 0;
    for (size_t k = PDD_PIECE_TERMS; k < NODES; k++) {
        error += fabs(series[k]);
    }
    if (error <= allowed_error(run, values, series[0], length, inset) || length <= 4 * inset) {
        pdd_arc arc = {.from = from, .to = to};
        pdd_arc_set_series(&arc, series);
        weigh(run, &arc, fabs(series[0]), length <= 64 * inset);
        return pdd_spline_append(run->spline, &arc, 1);
    }
    if (run->spline->count - run->first_arc > MOST_ARCS) {
        return pdd_source_fail(run->source, PDD_NO_CONVERGENCE, from,
                               "what the kernel averages is too rough near that value of t");
    }
    status = approximate(run, from, from + length / 2);
    return status != PDD_OK ? status : approximate(run, from + length / 2, to);
}

static pdd_status sample_panels(pdd_source *source, size_t piece, double from, double to,
                                size_t panels, pdd_spline *spline) {
    const double length = (to - from) / (double)panels;
    sampling run = {.source = source,
                    .piece = piece,
                    .spline = spline,
                    .first_arc = spline->count,
                    .detail = pdd_min(source->detail, length),
                    .largest = source->largest};
    pdd_status status = prepare_transform(source);
    for (size_t left = panels; left-- > 0 && status == PDD_OK;) {
        const double end = to - (double)left * length;
        if (end > from) {
            run.typical = NAN;
            status = approximate(&run, from, end);
            from = end;
        }
    }
    if (piece != source->context->history->count) {
        source->largest = run.largest;
    }
    if (status == PDD_OK && piece == PDD_NO_INDEX &&
        run.spike > pdd_min(100 * source->context->rtol, 1e-3) * run.area) {
        return pdd_source_fail(
            source, PDD_DIVERGES, run.spike_time,
            "the history is infinite near that value of t, too steeply to integrate");
    }
    return status;
}

pdd_status pdd_source_sample_piece(pdd_source *source, size_t piece, pdd_spline *spline) {
    const pdd_history *history = source->context->history;
    const double from = history->pieces[piece].from;
    const double to = history->pieces[piece].to;
    if (!(to > from)) {
        return PDD_OK;
    }
    if (source->delay->of.call) {
        const double panels = 1 + pdd_min((to - from) / source->detail, MOST_PANELS_IN_A_STEP - 1);
        return sample_panels(source, piece, from, to, (size_t)panels, spline);
    }
    pdd_arc arc = {.from = from, .to = to};
    memcpy(arc.c, pdd_history_polynomial(history, piece, source->delay->state), sizeof arc.c);
    return pdd_spline_append(spline, &arc, 1);
}

pdd_status pdd_source_sample_past(pdd_source *source, double from, double to, size_t panels,
                                  pdd_spline *spline) {
    const pdd_history *history = source->context->history;
    const double density = (double)panels / (to - from);
    pdd_status status = PDD_OK;
    for (size_t i = 0; i <= history->jump_count && from < to && status == PDD_OK; i++) {
        const double end = i < history->jump_count ? pdd_min(history->jumps[i], to) : to;
        if (end > from) {
            const double share = ceil(0.999 * (end - from) * density);
            status =
                sample_panels(source, PDD_NO_INDEX, from, end, (size_t)pdd_max(share, 1), spline);
            from = end;
        }
    }
    return status;
}
