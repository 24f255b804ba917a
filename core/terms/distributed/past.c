#include "terms/distributed/past.h"

#include "base/minmax.h"
#include "kernel/shape.h"
#include "quadrature/legendre.h"
#include "terms/distributed/partition.h"

enum {
    NEGLIGIBLE_PROBES = 8, /* So many negligible ones in a row end the search. */
    PANELS_OF_A_FUNCTION = 32,
    PANELS_OF_A_CONSTANT = 8,
    PANELS_IN_AN_OCTAVE_OF_THE_TAIL = 4,
    MOST_ARCS_IN_THE_TAIL = 1 << 14
};

/* Near underflow: the search ends there. */
static const double LEAST_TAIL = 1e-290;

/* |v| counts as growing into the past if it gains the first factor over one run of negligible
 * probes, and as unbounded if it gains the second over the whole search. */
static const double GROWTH_OF_A_RUN = 3;
static const double UNBOUNDED_GROWTH = 1e3;

/* The integral converges if the mass beyond a lag, times |v| there, dies away. */
typedef struct probe {
    double lag;
    double tail;
    double peak;       /* Of that product. */
    double size;       /* The greatest |v| so far. */
    double reach;      /* The first lag of the present run of negligible products. */
    double tail_share; /* The tail there. */
    double ceiling;    /* The size when that run began, or at the last check. */
    size_t negligible; /* The length of that run. */
} probe;

static bool is_constant(const pdd_source *source) {
    return source->context->history->constant && !source->delay->of.call;
}

/* True once the products have stayed negligible, and v has stopped growing. */
static bool has_converged(probe *p, double value, double tolerance) {
    const double product = p->tail * fabs(value);
    p->peak = pdd_max(p->peak, product);
    p->size = pdd_max(p->size, fabs(value));
    if (p->tail > tolerance || product > tolerance * p->peak) {
        p->negligible = 0;
        return false;
    }
    if (p->negligible++ == 0) {
        p->reach = p->lag;
        p->tail_share = p->tail;
        p->ceiling = p->size;
    }
    if (p->negligible % NEGLIGIBLE_PROBES != 0) {
        return false;
    }
    const bool growing = p->size > GROWTH_OF_A_RUN * p->ceiling;
    p->ceiling = p->size;
    return !growing;
}

/* The search reached the end of the range of doubles. A bounded past under a very heavy tail is
 * still fine. */
static pdd_status conclude(pdd_source *source, probe *p, double value, double first_size) {
    if (p->negligible > 0) {
        return PDD_OK;
    }
    const double t = source->context->history->start - p->lag;
    if (!(p->size > UNBOUNDED_GROWTH * first_size) && isfinite(value)) {
        p->reach = p->lag;
        p->tail_share = p->tail;
        return PDD_OK;
    }
    if (isnan(value) && !(p->size > 1e100)) {
        return pdd_source_fail(source, PDD_NOT_FINITE, t,
                               "the history under the kernel is not finite at that value of t");
    }
    return pdd_source_fail(source, PDD_DIVERGES, NAN,
                           "the history grows into the past too fast for the kernel's tail");
}

static pdd_status search_tail(pdd_source *source, const pdd_kernel *kernel, probe *p) {
    const double least = pdd_kernel_min(kernel);
    const double mass = fabs(pdd_kernel_tail(kernel, p->lag)) * 10 + DBL_MIN;
    const double tolerance = 0.01 * pdd_max(pdd_min(source->context->rtol, 1e-3), 1e-14);
    double first_size = 0;
    for (size_t count = 0; p->lag < pdd_kernel_max(kernel); count++) {
        const double earlier = p->tail;
        p->tail = fabs(pdd_kernel_tail(kernel, p->lag)) / mass;
        double value = NAN;
        const pdd_status status =
            pdd_source_initial(source, source->context->history->start - p->lag, &value);
        if (status != PDD_OK && status != PDD_NOT_FINITE) {
            return status;
        }
        if (isfinite(value) && has_converged(p, value, tolerance)) {
            return PDD_OK;
        }
        if (!isfinite(value) || p->tail < LEAST_TAIL || p->lag >= PDD_LAST_LAG) {
            return conclude(source, p, value, first_size);
        }
        first_size = count < NEGLIGIBLE_PROBES ? p->size : first_size;
        const double growth = p->tail > 0.2 * earlier && count >= NEGLIGIBLE_PROBES ? 0.7 : 0.1;
        p->lag += pdd_max(growth * (p->lag - least), pdd_time_resolution(p->lag) + DBL_MIN);
    }
    if (p->negligible == 0) {
        p->reach = pdd_kernel_max(kernel);
        p->tail_share = p->tail;
    }
    return PDD_OK;
}

/* `bulk` holds most of the kernel. Under a heavy tail that is too far to follow without a limit. */
static void widen_bulk(pdd_source *source, const pdd_kernel *kernel, double bulk,
                       pdd_past_range *range) {
    const double span = source->context->finish - source->context->history->start;
    const double spread = pdd_kernel_spread(kernel, span);
    const double body = pdd_min(bulk, pdd_kernel_min(kernel) + 16 * spread);
    const bool bounded = isfinite(pdd_kernel_max(kernel));
    source->detail = pdd_min(source->detail, spread);
    const double recent = pdd_max(pdd_kernel_min(kernel) + span, body / 64);
    range->fine = pdd_min(range->fine, pdd_max(pdd_min(body, recent), DBL_MIN));
    range->bulk = pdd_max(range->bulk, bounded ? bulk : pdd_min(bulk, 1e3 * body));
}

pdd_status pdd_past_probe(pdd_source *source, const pdd_kernel *kernel, pdd_past_range *range,
                          double *tail_share) {
    *tail_share = 1;
    if (is_constant(source)) {
        return PDD_OK;
    }
    const bool exact = pdd_partition_is_exact(kernel);
    const double bulk =
        exact ? pdd_kernel_max(kernel) : pdd_min(pdd_kernel_horizon(kernel, 0.1), PDD_LAST_LAG);
    probe p = {.lag = bulk, .tail = 1};
    const pdd_status status = search_tail(source, kernel, &p);
    range->least = pdd_min(range->least, pdd_kernel_min(kernel));
    widen_bulk(source, kernel, bulk, range);
    if (p.reach > range->reach) {
        range->reach = p.reach;
        range->kernel = kernel;
    }
    *tail_share = p.tail_share;
    return status;
}

static void reverse(pdd_arc *arcs, size_t count) {
    for (size_t i = 0; i < count / 2; i++) {
        const pdd_arc first = arcs[i];
        arcs[i] = arcs[count - 1 - i];
        arcs[count - 1 - i] = first;
    }
}

/* The spline is built backwards in time, one stretch after another. */
static pdd_status add_earlier(pdd_source *source, double from, double to, size_t panels,
                              pdd_spline *spline) {
    const size_t first = spline->count;
    const pdd_status status = pdd_source_sample_past(source, from, to, panels, spline);
    if (status == PDD_OK && spline->count > first) {
        reverse(spline->arcs + first, spline->count - first);
    }
    return status;
}

/* Evenly as far as the narrowest kernel, and from there by doubling the lag. */
static pdd_status add_bulk(pdd_source *source, const pdd_past_range *range, double latest,
                           pdd_spline *spline) {
    const pdd_history *history = source->context->history;
    const size_t panels = history->constant ? PANELS_OF_A_CONSTANT : PANELS_OF_A_FUNCTION;
    double lag = range->fine;
    pdd_status status = add_earlier(source, history->start - lag, latest, panels, spline);
    while (lag < range->bulk && status == PDD_OK) {
        const double next = pdd_min(2 * lag, range->bulk);
        status =
            add_earlier(source, history->start - next, history->start - lag, panels / 2, spline);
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

/* Doubles the lag until the reach. An endless oscillation under a heavy tail cannot be followed
 * that far: its mean stands in for the rest. */
static pdd_status add_tail(pdd_source *source, const pdd_past_range *range, pdd_spline *spline,
                           double *level, double *tail_error) {
    const double start = source->context->history->start;
    const size_t arcs_in_bulk = spline->count;
    *level = spline->count > 0 ? spline->arcs[spline->count - 1].c[0] : 0;
    for (double lag = range->bulk; lag < range->reach;) {
        const double next = pdd_min(2 * lag, range->reach);
        const size_t first = spline->count;
        const pdd_status status =
            add_earlier(source, start - next, start - lag, PANELS_IN_AN_OCTAVE_OF_THE_TAIL, spline);
        if (status != PDD_OK) {
            return status;
        }
        lag = next;
        const size_t added = spline->count - first;
        const double before = *level;
        *level = added > 0 ? smooth_mean(spline->arcs + first, added) : before;
        if (lag < range->reach && spline->count - arcs_in_bulk > MOST_ARCS_IN_THE_TAIL) {
            *tail_error = fabs(pdd_kernel_tail(range->kernel, lag)) *
                          (fabs(*level - before) + source->largest / (double)added);
            break;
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

/* Arcs at the far end that only repeat the constant are absorbed by it. */
static pdd_status finish_with_level(pdd_spline *spline, double start, double level) {
    while (spline->count > 0 && is_level(&spline->arcs[spline->count - 1], level)) {
        spline->count--;
    }
    const double end = spline->count > 0 ? spline->arcs[spline->count - 1].from : start;
    const pdd_status status = pdd_spline_append(spline, &(pdd_arc){-1e300, end, {level}}, 1);
    if (status == PDD_OK) {
        reverse(spline->arcs, spline->count);
    }
    return status;
}

pdd_status pdd_past_load(pdd_source *source, const pdd_past_range *range, pdd_spline *spline,
                         double *tail_error) {
    const pdd_history *history = source->context->history;
    const double start = history->start;
    *tail_error = 0;
    if (is_constant(source)) {
        source->largest = fabs(history->constant[source->delay->state]);
        return finish_with_level(spline, start, history->constant[source->delay->state]);
    }
    /* A solve shorter than the least lag never reads the latest part of the past. */
    const double span = source->context->finish - start;
    const double latest = start - pdd_max(0, range->least - 2 * span);
    double level = 0;
    pdd_status status = pdd_spline_append(spline, &(pdd_arc){latest, start, {0}}, latest < start);
    if (status == PDD_OK) {
        status = add_bulk(source, range, latest, spline);
    }
    if (status == PDD_OK) {
        status = add_tail(source, range, spline, &level, tail_error);
    }
    return status != PDD_OK ? status : finish_with_level(spline, start, level);
}

void pdd_past_report(const pdd_source *source, double *tail_error, pdd_term_report *report) {
    if (*tail_error > source->context->rtol * source->largest) {
        report->has_warning = true;
        report->warning = (pdd_warning){PDD_WARNING_KERNEL, source->context->history->start,
                                        *tail_error, source->index, PDD_NO_INDEX};
    }
    *tail_error = 0;
}
