#include "terms/distributed/direct_sum.h"

#include <stdlib.h>
#include <string.h>

#include "base/array.h"
#include "base/minmax.h"
#include "quadrature/legendre.h"

/* Adds the integrals of the weight times theta^k, over the lags of the arc from `least` to
 * `greatest`. The rule is exact. */
static void add_overlap(const pdd_weight *weight, const pdd_arc *arc, double t, double least,
                        double greatest, double *moments) {
    const pdd_rule rule = pdd_legendre_rule((weight->terms + PDD_PIECE_TERMS) / 2);
    const double width = weight->greatest - weight->least;
    const double offset = (least - weight->least) / width;
    const double share = (greatest - least) / width;
    for (size_t i = 0; i < rule.count; i++) {
        const double x = 2 * (offset + share * rule.nodes[i]) - 1;
        const double theta = (((t - arc->from) - least) - (greatest - least) * rule.nodes[i]) /
                             (arc->to - arc->from);
        double term = share * rule.weights[i] * pdd_legendre_sum(weight->series, weight->terms, x);
        for (size_t k = 0; k < PDD_PIECE_TERMS; k++) {
            moments[k] += term;
            term *= theta;
        }
    }
}

/* moments[arc - first][k], walking the arcs from the latest and the weights from the least lag. */
static void find_moments(const pdd_direct_sum *sum, size_t first, size_t end, double t,
                         double *moments) {
    const pdd_weight *weight = sum->kernel->weights;
    const pdd_weight *last = weight + sum->kernel->count;
    for (size_t i = end; i > first && weight < last;) {
        const pdd_arc *arc = &sum->splines->arcs[i - 1];
        /* The test is that for reading the trial step, so that rounding leaves no lag out. */
        const double least = t > arc->to + weight->least || i < sum->end
                                 ? pdd_max(weight->least, t - arc->to)
                                 : weight->least;
        const double greatest = pdd_min(weight->greatest, t - arc->from);
        if (least < greatest) {
            add_overlap(weight, arc, t, least, greatest,
                        moments + (i - 1 - first) * PDD_PIECE_TERMS);
        }
        if (weight->greatest <= t - arc->from) {
            weight++;
        } else {
            i--;
        }
    }
}

void pdd_direct_moments(const pdd_partition *kernel, pdd_arc arc, double t,
                        double moments[PDD_PIECE_TERMS]) {
    const pdd_direct_sum sum = {kernel, &(pdd_spline){&arc, 1, 1}, 1, 0, 1};
    memset(moments, 0, PDD_PIECE_TERMS * sizeof *moments);
    find_moments(&sum, 0, 1, t, moments);
}

/* Each channel's arcs are a block of their own, which the processor cannot foresee. */
static inline void prefetch(const pdd_arc *arcs, size_t count) {
    for (const pdd_arc *arc = arcs; arc < arcs + count; arc++) {
        __builtin_prefetch(arc->c);
    }
}

PDD_WIDE static void multiply(const pdd_direct_sum *sum, size_t first, size_t arcs,
                              const double *moments, size_t count, double *sums) {
    for (size_t channel = 0; channel < sum->width; channel++) {
        const pdd_arc *begin = sum->splines[channel].arcs + first;
        const double *m = moments;
        if (channel + 2 < sum->width) {
            prefetch(sum->splines[channel + 2].arcs + first, arcs);
        }
        for (size_t i = 0; i < count; i++) {
            pdd_lanes low = {0};
            pdd_lanes high = {0};
            for (const pdd_arc *arc = begin; arc < begin + arcs; arc++, m += PDD_PIECE_TERMS) {
                low += PDD_LANES_AT(arc->c) * PDD_LANES_AT(m);
                high += PDD_LANES_AT(arc->c + PDD_LANES) * PDD_LANES_AT(m + PDD_LANES);
            }
            low += high;
            sums[i * sum->width + channel] = (low[0] + low[2]) + (low[1] + low[3]);
        }
    }
}

pdd_status pdd_direct_sum_at(const pdd_direct_sum *sum, const double *times, size_t count,
                             double *sums) {
    const pdd_partition *kernel = sum->kernel;
    size_t first = sum->end;
    size_t end = sum->first;
    for (size_t i = 0; i < count && kernel->count > 0; i++) {
        const pdd_arc *arcs = sum->splines->arcs + sum->first;
        const size_t all = sum->end - sum->first;
        const size_t oldest =
            sum->first +
            pdd_arcs_find(arcs, all, times[i] - kernel->weights[kernel->count - 1].greatest);
        const size_t latest =
            sum->first + pdd_arcs_find(arcs, all, times[i] - kernel->weights[0].least);
        first = oldest < first ? oldest : first;
        end = latest + 1 > end ? latest + 1 : end;
    }
    /* One more arc on each side, as t - lag and t - arc->from round differently. */
    first -= first > sum->first;
    end = end < sum->end ? end + 1 : sum->end;
    const size_t arcs = end > first ? end - first : 0;
    double *moments = pdd_array_new(count * arcs, PDD_PIECE_TERMS * sizeof *moments);
    if (!moments) {
        return PDD_NO_MEMORY;
    }
    for (size_t i = 0; i < count; i++) {
        find_moments(sum, first, end, times[i], moments + i * arcs * PDD_PIECE_TERMS);
    }
    multiply(sum, first, arcs, moments, count, sums);
    free(moments);
    return PDD_OK;
}
