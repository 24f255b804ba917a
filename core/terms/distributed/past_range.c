#include "terms/distributed/past_range.h"

#include <stdlib.h>

#include "base/minmax.h"
#include "kernel/shape.h"
#include "terms/distributed/partition_goal.h"

/* So many negligible probes in a row end the search. */
enum { NEGLIGIBLE_PROBES = 8 };

/* Near underflow: the search ends there. */
static const double LEAST_TAIL = 1e-290;

/* |v| counts as growing into the past if it gains the first factor over one run of negligible
 * probes, and as unbounded if it gains the second over the whole search. */
static const double GROWTH_OF_A_RUN = 3;
static const double UNBOUNDED_GROWTH = 1e3;

/* The lag grows by these shares from one probe to the next: by the greater where the tail has kept
 * more than HEAVY_RATIO of its mass over the last. */
static const double FINE_GROWTH = 0.1;
static const double COARSE_GROWTH = 0.7;
static const double HEAVY_RATIO = 0.2;

/* A product is negligible below this share of rtol, as several of them add up. */
static const double TOLERANCE_SHARE = 0.01;

/* The search starts where this share of the mass is left. */
static const double BULK_TAIL = 0.1;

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
    double first_size; /* That of the first probes. */
    bool is_done;
} probe;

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
static pdd_status conclude(pdd_source *source, probe *p, double value) {
    if (p->negligible > 0) {
        return PDD_OK;
    }
    const double t = source->context->history->start - p->lag;
    if (!(p->size > UNBOUNDED_GROWTH * p->first_size) && isfinite(value)) {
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

static pdd_status take_probe(pdd_source *source, probe *p, double value, bool is_early) {
    const double tolerance = TOLERANCE_SHARE * pdd_max(pdd_min(source->context->rtol, 1e-3), 1e-14);
    p->is_done = isfinite(value) && has_converged(p, value, tolerance);
    if (!p->is_done && (!isfinite(value) || p->tail < LEAST_TAIL || p->lag >= PDD_LAST_LAG)) {
        p->is_done = true;
        return conclude(source, p, value);
    }
    p->first_size = is_early ? p->size : p->first_size;
    return PDD_OK;
}

/* Probes every channel at the same lags, from `lag` on. */
static pdd_status search_tail(pdd_source *source, const pdd_kernel *kernel, double lag,
                              probe *probes) {
    const double mass = fabs(pdd_kernel_tail(kernel, lag)) / BULK_TAIL + DBL_MIN;
    double earlier = 1;
    size_t open = source->width;
    for (size_t count = 0; lag < pdd_kernel_max(kernel) && open > 0; count++) {
        const double tail = fabs(pdd_kernel_tail(kernel, lag)) / mass;
        const pdd_status read =
            pdd_source_read(source, PDD_NO_INDEX, source->context->history->start - lag);
        pdd_status status = read == PDD_NOT_FINITE ? PDD_OK : read;
        for (size_t c = 0; c < source->width && status == PDD_OK; c++) {
            if (!probes[c].is_done) {
                probes[c].lag = lag;
                probes[c].tail = tail;
                source->index = source->channels[c].index;
                status =
                    take_probe(source, &probes[c], read == PDD_OK ? source->channels[c].value : NAN,
                               count < NEGLIGIBLE_PROBES);
                open -= probes[c].is_done;
            }
        }
        if (status != PDD_OK) {
            return status;
        }
        const bool is_heavy = tail > HEAVY_RATIO * earlier && count >= NEGLIGIBLE_PROBES;
        lag += pdd_max((is_heavy ? COARSE_GROWTH : FINE_GROWTH) * (lag - pdd_kernel_min(kernel)),
                       pdd_time_resolution(lag) + DBL_MIN);
        earlier = tail;
    }
    for (probe *p = probes; p < probes + source->width; p++) {
        if (!p->is_done && p->negligible == 0) {
            p->reach = pdd_kernel_max(kernel);
            p->tail_share = earlier;
        }
    }
    return PDD_OK;
}

/* The body of a kernel ends so many spreads after its least lag. The closest sampling covers the
 * lags that the run will slide over, and at least the second part of the body. An unbounded kernel
 * is followed at any cost over at most so many bodies. */
static const double SPREADS_IN_A_BODY = 16;
static const double FINE_SHARE = 1.0 / 64;
static const double BODIES_IN_THE_BULK = 1e3;

/* `bulk` holds most of the kernel. Under a heavy tail that is too far to follow without a limit. */
static void widen_bulk(pdd_source *source, const pdd_kernel *kernel, double bulk,
                       pdd_past_range *range) {
    const double span = source->context->finish - source->context->history->start;
    const double spread = pdd_kernel_spread(kernel, span);
    const double body = pdd_min(bulk, pdd_kernel_min(kernel) + SPREADS_IN_A_BODY * spread);
    const bool bounded = isfinite(pdd_kernel_max(kernel));
    source->detail = pdd_min(source->detail, spread);
    const double recent = pdd_max(pdd_kernel_min(kernel) + span, FINE_SHARE * body);
    range->fine = pdd_min(range->fine, pdd_max(pdd_min(body, recent), DBL_MIN));
    range->bulk = pdd_max(range->bulk, bounded ? bulk : pdd_min(bulk, BODIES_IN_THE_BULK * body));
}

pdd_status pdd_past_probe(pdd_source *source, const pdd_kernel *kernel, pdd_past_range *range,
                          double *tail_share) {
    if (pdd_past_is_constant(source)) {
        return PDD_OK;
    }
    const bool exact = pdd_partition_is_exact(kernel);
    const double bulk = exact ? pdd_kernel_max(kernel)
                              : pdd_min(pdd_kernel_horizon(kernel, BULK_TAIL), PDD_LAST_LAG);
    probe *probes = calloc(source->width, sizeof *probes);
    if (!probes) {
        return PDD_NO_MEMORY;
    }
    const pdd_status status = search_tail(source, kernel, bulk, probes);
    range->least = pdd_min(range->least, pdd_kernel_min(kernel));
    widen_bulk(source, kernel, bulk, range);
    for (const probe *p = probes; p < probes + source->width; p++) {
        if (p->reach > range->reach) {
            range->reach = p->reach;
            range->kernel = kernel;
        }
        *tail_share = p->tail_share > 0 ? pdd_min(*tail_share, p->tail_share) : *tail_share;
    }
    free(probes);
    return status;
}
