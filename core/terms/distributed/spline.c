#include "terms/distributed/spline.h"

#include <stdlib.h>
#include <string.h>

#include "base/minmax.h"
#include "quadrature/legendre.h"

void pdd_spline_free(pdd_spline *spline) {
    free(spline->arcs);
    *spline = (pdd_spline){0};
}

pdd_status pdd_spline_append(pdd_spline *spline, const pdd_arc *arcs, size_t count) {
    const size_t needed = spline->count + count;
    if (count == 0) {
        return PDD_OK;
    }
    if (needed > spline->capacity) {
        const size_t capacity = needed + needed / 2 + 4;
        pdd_arc *grown = realloc(spline->arcs, capacity * sizeof *grown);
        if (!grown) {
            return PDD_NO_MEMORY;
        }
        spline->arcs = grown;
        spline->capacity = capacity;
    }
    memcpy(spline->arcs + spline->count, arcs, count * sizeof *arcs);
    spline->count = needed;
    return PDD_OK;
}

size_t pdd_arcs_find(const pdd_arc *arcs, size_t count, double t) {
    size_t low = 0;
    while (count > 1) {
        const size_t half = count / 2;
        low += arcs[low + half].from <= t ? half : 0;
        count -= half;
    }
    return low;
}

/* P_k(2 x - 1) is the sum over j of (-1)^(k - j) C(k, j) C(k + j, j) x^j. */
void pdd_arc_set_series(pdd_arc *arc, const double *series) {
    memset(arc->c, 0, sizeof arc->c);
    for (size_t k = 0; k < PDD_PIECE_TERMS; k++) {
        double factor = k % 2 ? -1 : 1;
        for (size_t j = 0; j <= k; j++) {
            arc->c[j] += factor * series[k];
            factor = -factor * (double)((k - j) * (k + j + 1)) / (double)((j + 1) * (j + 1));
        }
    }
}

/* The one arc that has the same first PDD_PIECE_TERMS moments as all of these together. */
static pdd_arc merge(const pdd_arc *arcs, size_t count) {
    const pdd_rule rule = pdd_legendre_rule(PDD_PIECE_TERMS);
    pdd_arc merged = {.from = arcs[0].from, .to = arcs[count - 1].to};
    const double length = merged.to - merged.from;
    const double level = arcs[0].c[0]; /* Taken out, so that a constant gathers no rounding. */
    double series[PDD_PIECE_TERMS] = {0};
    for (const pdd_arc *arc = arcs; arc < arcs + count; arc++) {
        const double offset = (arc->from - merged.from) / length;
        const double share = (arc->to - arc->from) / length;
        for (size_t i = 0; i < rule.count; i++) {
            const double value = pdd_piece_value(arc->c, rule.nodes[i]) - level;
            double legendre[PDD_PIECE_TERMS];
            pdd_legendre_values(2 * (offset + share * rule.nodes[i]) - 1, PDD_PIECE_TERMS,
                                legendre);
            for (size_t k = 0; k < PDD_PIECE_TERMS; k++) {
                series[k] += (double)(2 * k + 1) * share * rule.weights[i] * value * legendre[k];
            }
        }
    }
    series[0] += level;
    pdd_arc_set_series(&merged, series);
    return merged;
}

void pdd_spline_merge(pdd_spline *spline, const size_t *bounds, size_t count) {
    for (size_t i = 0; i < count; i++) {
        const pdd_arc *first = spline->arcs + bounds[i];
        const size_t length = bounds[i + 1] - bounds[i];
        spline->arcs[i] = length > 1 ? merge(first, length) : *first;
    }
    spline->count = count;
}

static void integrate_arc(const pdd_arc *arc, double t, double least, double greatest,
                          const pdd_accumulator *accumulator) {
    const pdd_rule rule = pdd_legendre_rule(accumulator->nodes);
    const size_t panels = 1 + (size_t)((greatest - least) / accumulator->longest_panel);
    const double length = (greatest - least) / (double)panels;
    for (size_t panel = 0; panel < panels; panel++) {
        for (size_t i = 0; i < rule.count; i++) {
            const double lag = least + ((double)panel + rule.nodes[i]) * length;
            const double theta = ((t - arc->from) - lag) / (arc->to - arc->from);
            accumulator->add(accumulator->context, lag,
                             length * rule.weights[i] * pdd_piece_value(arc->c, theta));
        }
    }
}

void pdd_spline_integrate(const pdd_spline *spline, double t, double least, double greatest,
                          const pdd_accumulator *accumulator) {
    const size_t first = pdd_arcs_find(spline->arcs, spline->count, t - greatest);
    for (size_t i = first; i < spline->count && greatest > least; i++) {
        const double lag = i + 1 < spline->count ? pdd_max(least, t - spline->arcs[i].to) : least;
        if (lag < greatest) {
            integrate_arc(&spline->arcs[i], t, lag, greatest, accumulator);
            greatest = lag;
        }
    }
}

typedef struct power_sums {
    double unit;
    size_t count;
    double *moments;
} power_sums;

static void add_powers(void *context, double lag, double weighted) {
    const power_sums *sums = context;
    double term = weighted / sums->unit;
    for (size_t i = 0; i < sums->count; i++) {
        sums->moments[i] += term;
        term *= lag / sums->unit;
    }
}

void pdd_spline_moments(const pdd_spline *spline, double t, double least, double greatest,
                        double unit, size_t count, double *moments) {
    /* Past the largest stored rule, panels are short enough for a high power to be tame on them. */
    const size_t nodes = (count + PDD_PIECE_TERMS) / 2;
    const double panel = nodes > PDD_LEGENDRE_MAX_STORED ? 16 * greatest / (double)count : INFINITY;
    power_sums sums = {unit, count, moments};
    memset(moments, 0, count * sizeof *moments);
    pdd_spline_integrate(spline, t, least, greatest,
                         &(pdd_accumulator){add_powers, &sums, nodes, panel});
}
