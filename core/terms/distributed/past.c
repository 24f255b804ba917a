#include "terms/distributed/past.h"

#include "base/minmax.h"
#include "kernel/shape.h"
#include "quadrature/legendre.h"
#include "terms/distributed/sampling.h"

/* How closely the past is searched for a pulse. Under a constant history only `of` can hold one. */
enum { PANELS_OF_A_FUNCTION = 32, PANELS_OF_A_CONSTANT = 8, PANELS_IN_AN_OCTAVE_OF_THE_TAIL = 4 };

/* About a tenth of a second of Lua. */
enum { MOST_ARCS_IN_THE_TAIL = 1 << 14 };

static void reverse(pdd_arc *arcs, size_t count) {
    for (size_t i = 0; i < count / 2; i++) {
        const pdd_arc first = arcs[i];
        arcs[i] = arcs[count - 1 - i];
        arcs[count - 1 - i] = first;
    }
}

/* The splines are built backwards in time, one stretch after another. */
static pdd_status add_earlier(pdd_source *source, double from, double to, size_t panels,
                              pdd_spline *splines) {
    const size_t first = splines->count;
    const pdd_status status = pdd_sample_past(source, from, to, panels, splines);
    for (size_t c = 0; c < source->width && status == PDD_OK && splines->count > first; c++) {
        reverse(splines[c].arcs + first, splines[c].count - first);
    }
    return status;
}

/* Evenly as far as the narrowest kernel, and from there by doubling the lag. */
static pdd_status add_bulk(pdd_source *source, const pdd_past_range *range, double latest,
                           pdd_spline *splines) {
    const pdd_history *history = source->context->history;
    const size_t panels = history->constant ? PANELS_OF_A_CONSTANT : PANELS_OF_A_FUNCTION;
    double lag = range->fine;
    pdd_status status = add_earlier(source, history->start - lag, latest, panels, splines);
    while (lag < range->bulk && status == PDD_OK) {
        const double next = pdd_min(2 * lag, range->bulk);
        status =
            add_earlier(source, history->start - next, history->start - lag, panels / 2, splines);
        lag = next;
    }
    return status;
}

/* The mean under a bell-shaped weight, which an oscillation hardly disturbs. */
static double smooth_mean(const pdd_arc *arcs, size_t count) {
    const pdd_rule rule = pdd_legendre_rule(PDD_PIECE_TERMS);
    const double from = arcs[count - 1].from;
    const double length = arcs[0].to - from;
    double sum = 0;
    double total = 0;
    for (const pdd_arc *arc = arcs; arc < arcs + count; arc++) {
        const double share = (arc->to - arc->from) / length;
        for (size_t i = 0; i < rule.count; i++) {
            const double x = (arc->from - from) / length + share * rule.nodes[i];
            const double bell = x * x * (1 - x) * (1 - x);
            const double weight = share * rule.weights[i] * bell * bell;
            sum += weight * (pdd_piece_value(arc->c, rule.nodes[i]) - arcs[0].c[0]);
            total += weight;
        }
    }
    return arcs[0].c[0] + sum / total;
}

/* Of the arcs from `first` up to `end`; if there are none, the earliest value before them. */
static double level_of(const pdd_spline *spline, size_t first, size_t end) {
    if (end > first) {
        return smooth_mean(spline->arcs + first, end - first);
    }
    return end > 0 ? spline->arcs[end - 1].c[0] : 0;
}

/* Doubles the lag until the reach. An endless oscillation under a heavy tail cannot be followed
 * that far: its mean stands in for the rest. That level is left as each channel's value. */
static pdd_status add_tail(pdd_source *source, const pdd_past_range *range, pdd_spline *splines,
                           pdd_warning *warning) {
    const double start = source->context->history->start;
    const size_t arcs_in_bulk = splines->count;
    size_t octaves[2] = {arcs_in_bulk, arcs_in_bulk}; /* Where the last two with any arcs begin. */
    double lag = range->bulk;
    while (lag < range->reach && splines->count - arcs_in_bulk <= MOST_ARCS_IN_THE_TAIL) {
        const double next = pdd_min(2 * lag, range->reach);
        const size_t first = splines->count;
        const pdd_status status = add_earlier(source, start - next, start - lag,
                                              PANELS_IN_AN_OCTAVE_OF_THE_TAIL, splines);
        if (status != PDD_OK) {
            return status;
        }
        lag = next;
        if (splines->count > first) {
            octaves[0] = octaves[1];
            octaves[1] = first;
        }
    }
    for (size_t c = 0; c < source->width; c++) {
        pdd_channel *channel = &source->channels[c];
        channel->value = level_of(&splines[c], octaves[1], splines->count);
        if (lag < range->reach) {
            const double change = channel->value - level_of(&splines[c], octaves[0], octaves[1]);
            const double error =
                fabs(pdd_kernel_tail(range->kernel, lag)) *
                (fabs(change) + channel->largest / (double)(splines->count - octaves[1]));
            if (error > source->context->rtol * channel->largest && error > warning->value) {
                *warning =
                    (pdd_warning){PDD_WARNING_KERNEL, start, error, channel->index, PDD_NO_INDEX};
            }
        }
    }
    return PDD_OK;
}

static bool is_level(const pdd_arc *arc, double level) {
    bool flat = arc->c[0] == level;
    for (size_t n = 1; n < PDD_PIECE_TERMS; n++) {
        flat = flat && arc->c[n] == 0;
    }
    return flat;
}

/* Puts each channel's value in front, as a constant. It absorbs the arcs that only repeat it. */
static pdd_status finish_with_levels(const pdd_source *source, pdd_spline *splines) {
    size_t count = 0;
    for (size_t c = 0; c < source->width; c++) {
        size_t own = splines[c].count;
        while (own > count && is_level(&splines[c].arcs[own - 1], source->channels[c].value)) {
            own--;
        }
        count = own;
    }
    const double end = count > 0 ? splines->arcs[count - 1].from : source->context->history->start;
    for (size_t c = 0; c < source->width; c++) {
        const pdd_arc constant = {-1e300, end, {source->channels[c].value}};
        splines[c].count = count;
        if (pdd_spline_append(&splines[c], &constant, 1) != PDD_OK) {
            return PDD_NO_MEMORY;
        }
        reverse(splines[c].arcs, splines[c].count);
    }
    return PDD_OK;
}

pdd_status pdd_past_load(pdd_source *source, const pdd_past_range *range, pdd_spline *splines,
                         pdd_warning *warning) {
    const pdd_history *history = source->context->history;
    const double start = history->start;
    if (pdd_past_is_constant(source)) {
        for (pdd_channel *c = source->channels; c < source->channels + source->width; c++) {
            c->value = c->delay->derivative ? 0 : history->constant[c->delay->state];
            c->largest = fabs(c->value);
        }
        return finish_with_levels(source, splines);
    }
    /* A solve shorter than the least lag never reads the latest part of the past. */
    const double span = source->context->finish - start;
    const double latest = start - pdd_max(0, range->least - 2 * span);
    pdd_status status = PDD_OK;
    for (size_t c = 0; c < source->width && status == PDD_OK; c++) {
        status = pdd_spline_append(&splines[c], &(pdd_arc){latest, start, {0}}, latest < start);
    }
    if (status == PDD_OK) {
        status = add_bulk(source, range, latest, splines);
    }
    if (status == PDD_OK) {
        status = add_tail(source, range, splines, warning);
    }
    return status != PDD_OK ? status : finish_with_levels(source, splines);
}

void pdd_past_report(pdd_warning *warning, pdd_term_report *report) {
    if (warning->value > 0) {
        *report = (pdd_term_report){.has_warning = true, .warning = *warning};
        warning->value = 0;
    }
}
