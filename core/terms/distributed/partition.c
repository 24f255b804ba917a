#include "terms/distributed/partition.h"

#include <stdlib.h>

#include "base/minmax.h"
#include "kernel/shape.h"
#include "quadrature/legendre.h"

enum { SAMPLES = 16, MOST_WINDOWS_BETWEEN_KNOTS = 20000 };

/* In reference masses. Rounding is relative to a window's whole mass, even at its lighter end. */
static const double HEAVIEST_WINDOW = 100;

/* The mean of |P_k| over [-1, 1] at degrees near 12. */
static const double MEAN_LEGENDRE = 0.2;

/* The relative error of the families' masses: a thousand roundings, as at a large shape. */
static const double MASS_ROUNDING = 2e-13;

/* The first guess at a window, over the last one; the most that one trial widens or narrows it; and
 * how far it is stretched to reach a knot, rather than leave a sliver. */
static const double NEXT_WIDTH = 1.5;
static const double MOST_WIDENING = 3;
static const double MOST_NARROWING = 0.1;
static const double MOST_STRETCH = 1.05;

/* Last terms are dropped while the error stays below this share of what is allowed. */
static const double DROPPED_SHARE = 0.1;

/* The width is controlled like a step: width *= (AIMED_EXCESS / excess)^exponent. The error grows
 * about like width^9 on a smooth stretch, and like a low power from a rough end. A window whose
 * excess is under WIDEN_BELOW is tried again wider. */
static const double AIMED_EXCESS = 0.4;
static const double SMOOTH_EXPONENT = 0.11;
static const double ROUGH_EXPONENT = 0.3;
static const double WIDEN_BELOW = 0.03;

/* Windows are chosen from the least lag on, each as wide as the tolerance allows. */
typedef struct marching {
    const pdd_kernel *kernel;
    pdd_partition *partition;
    double tolerance;
    double flat_from;
    double horizon; /* The mass beyond this is left as one lump. */
    double level;
    bool is_relative; /* The level is below PDD_FIRST_LEVEL. */
    double magnitude;
    double spread;
    double brief;
    double early_mass; /* As from the function. */
    double head;       /* The mass before `lag`, where that is needed. */
    double passed;     /* The integral of |density| before it. */
    double lag;        /* Reached so far. */
    double tail;       /* The mass beyond it. */
    double width;      /* Of the last window. */
    pdd_rule rule;
    double transform[SAMPLES][SAMPLES]; /* From the value at a node to the Legendre series. */
} marching;

typedef struct candidate {
    pdd_weight weight;
    double head;
    double tail;
    double magnitude;
    double excess; /* Its error over the error allowed. */
} candidate;

/* The Legendre series of the density from m->lag to `end`. Gives its integral of |g|. */
static double project(const marching *m, double end, double *series) {
    const double width = end - m->lag;
    const double above = m->lag - pdd_kernel_min(m->kernel);
    const double below = pdd_kernel_max(m->kernel) - end;
    double magnitude = 0;
    for (size_t i = 0; i < SAMPLES; i++) {
        const double from_min = above + width * m->rule.nodes[i];
        const double from_max = below + width * m->rule.nodes[SAMPLES - 1 - i];
        const double value =
            width * (from_min <= from_max ? pdd_kernel_pdf_above_min(m->kernel, from_min)
                                          : pdd_kernel_pdf_below_max(m->kernel, from_max));
        magnitude += m->rule.weights[i] * fabs(value);
        for (size_t k = 0; k < SAMPLES; k++) {
            series[k] += m->transform[i][k] * value;
        }
    }
    return magnitude;
}

/* The mass that errors are measured against. */
static double reference_mass(const marching *m) {
    return m->early_mass > 0 ? pdd_max(m->early_mass, m->passed) : m->magnitude;
}

static bool counts_from_head(const marching *m, const candidate *c) {
    return (m->early_mass > 0 || m->is_relative) && m->passed + c->magnitude < m->magnitude / 2;
}

/* In a window's mass, which is a difference of heads or of tails. Where signs differ, a tail is
 * itself a sum that cancels. */
static double rounding_of_mass(const marching *m, const candidate *c) {
    if (counts_from_head(m, c)) {
        return MASS_ROUNDING * (m->passed + c->magnitude);
    }
    const double cancelled = pdd_kernel_changes_sign(m->kernel) ? 1e-14 * m->magnitude : 0;
    return MASS_ROUNDING * pdd_max(c->magnitude, fabs(m->tail)) + cancelled;
}

/* The share of the reference mass that a window's error is measured against. When z is in a trough,
 * v is greatest at the window's far edge if it has fallen, and at the near edge if it rises. */
static double error_share(const marching *m, const candidate *c) {
    const double from_near_edge = pdd_max(fabs(m->tail), c->magnitude) / m->magnitude;
    if (!m->is_relative) {
        return pdd_max(sqrt(from_near_edge), m->tolerance);
    }
    const bool is_last = c->weight.greatest >= pdd_kernel_max(m->kernel);
    double share = is_last ? from_near_edge : fabs(c->tail) / m->magnitude;
    if (m->passed < m->magnitude / 2 && m->early_mass == 0 && !pdd_kernel_changes_sign(m->kernel)) {
        const double above = m->lag - pdd_kernel_min(m->kernel) + PDD_HEAD_DELAY * m->spread;
        share = pdd_min(share, fabs(pdd_kernel_mass_above_min(m->kernel, above)) / m->magnitude);
    }
    return pdd_max(share, m->level);
}

/* A window's error has no low moments, so it shows only while the window passes over a jump or
 * the like. One that is far narrower than the kernel does that briefly, and may err more. */
static double allowed_error(const marching *m, const candidate *c) {
    const double leniency = pdd_max(1, m->brief / (c->weight.greatest - m->lag));
    return pdd_max(m->tolerance * reference_mass(m) * pdd_min(error_share(m, c), 1) * leniency,
                   rounding_of_mass(m, c) + DBL_MIN);
}

/* The mass is made exact, or a conserved quantity would drift. What the nodes missed lies at the
 * rough end, if there is one: `side` is -1 or 1 for that end, else 0. */
static candidate fit(const marching *m, double end, double side) {
    double series[SAMPLES] = {0};
    const double above = end - pdd_kernel_min(m->kernel);
    candidate c = {.weight = {m->lag, end, 0, {0}},
                   .head = m->early_mass > 0 || m->is_relative
                               ? pdd_kernel_mass_above_min(m->kernel, above)
                               : 0,
                   .tail = pdd_kernel_tail(m->kernel, end),
                   .magnitude = project(m, end, series)};
    const double mass = counts_from_head(m, &c) ? c.head - m->head : m->tail - c.tail;
    const double missed = pdd_partition_is_exact(m->kernel) ? 0 : mass - series[0];
    double legendre = 1;
    for (size_t k = 0; k < PDD_WINDOW_TERMS; k++) {
        c.weight.series[k] = series[k] + (double)(2 * k + 1) * legendre * missed;
        legendre *= side;
    }

    const double allowed = allowed_error(m, &c);
    size_t terms = pdd_stable_terms(c.weight.series, PDD_WINDOW_TERMS,
                                    pdd_max(reference_mass(m), c.magnitude));
    double error = fabs(missed) + MEAN_LEGENDRE * pdd_sum_of_magnitudes(series, terms, SAMPLES);
    c.excess = pdd_max(error / allowed, c.magnitude / (HEAVIEST_WINDOW * reference_mass(m)));
    while (terms > 1 && (error += fabs(series[terms - 1])) <= DROPPED_SHARE * allowed) {
        terms--;
    }
    c.weight.terms = terms;
    return c;
}

/* Nearly the widest window that meets the tolerance and ends by the knot `to`. */
static candidate widest(const marching *m, const pdd_knot *from, const pdd_knot *to) {
    const bool rough_start = m->lag == from->lag && from->rough && isfinite(from->exponent);
    const double narrowest = pdd_max(pdd_time_resolution(m->lag), 1e-290);
    double width = pdd_max(m->width, narrowest);
    candidate best = {.excess = INFINITY};
    for (bool failed = false;;) {
        const bool last = m->lag + MOST_STRETCH * width >= to->lag;
        const double side = rough_start ? -1 : (double)(last && to->rough);
        const candidate c = fit(m, last ? to->lag : m->lag + width, side);
        const double change =
            pow(AIMED_EXCESS / c.excess, rough_start ? ROUGH_EXPONENT : SMOOTH_EXPONENT);
        width = c.weight.greatest - m->lag;
        if (c.excess <= 1 || width <= 2 * narrowest) {
            best = c;
            if (failed || last || !(c.excess < WIDEN_BELOW) || c.weight.greatest >= m->horizon) {
                return best;
            }
            width *= pdd_min(change, MOST_WIDENING);
        } else if (best.weight.terms > 0) {
            return best;
        } else {
            failed = true;
            width = pdd_max(width * pdd_max(change, MOST_NARROWING), narrowest);
        }
    }
}

static pdd_status march_between(marching *m, const pdd_knot *from, const pdd_knot *to) {
    for (size_t count = 0; m->lag < to->lag && m->lag < m->horizon; count++) {
        if (count == MOST_WINDOWS_BETWEEN_KNOTS) {
            return PDD_NO_CONVERGENCE;
        }
        const candidate c = widest(m, from, to);
        if (pdd_sum_of_magnitudes(c.weight.series, 0, c.weight.terms) > 0) {
            const pdd_status status = pdd_partition_append(m->partition, &c.weight);
            if (status != PDD_OK) {
                return status;
            }
        }
        m->width = NEXT_WIDTH * (c.weight.greatest - m->lag);
        m->lag = c.weight.greatest;
        m->head = c.head;
        m->tail = c.tail;
        m->passed += c.magnitude;
    }
    return PDD_OK;
}

static pdd_status append_tail(const marching *m) {
    pdd_partition *partition = m->partition;
    if (m->lag < m->flat_from && partition->count > 0 && m->lag < PDD_LAST_LAG) {
        partition->weights[partition->count - 1].series[0] += m->tail;
        return PDD_OK;
    }
    const pdd_weight lump = {2 * m->lag, 4 * m->lag, 1, {m->tail}};
    return m->tail != 0 ? pdd_partition_append(partition, &lump) : PDD_OK;
}

/* The integral of |density|, or where that changes sign a lower bound. */
static double kernel_magnitude(const pdd_kernel *kernel) {
    if (!pdd_kernel_changes_sign(kernel)) {
        return pdd_max(fabs(pdd_kernel_mass(kernel)), DBL_MIN);
    }
    double sum = DBL_MIN;
    for (pdd_panel panel = {0}; pdd_kernel_next_panel(kernel, &panel);) {
        const double length = panel.to - panel.from;
        const double inner = pdd_panel_pdf(kernel, &panel, panel.from + 0.3 * length);
        sum += panel.lumped ? fabs(panel.mass) : fabs(inner) * length / 2;
    }
    return sum;
}

/* The whole mass is no measure of z if most of it only ever meets a flat past, or if it is far
 * above 1, as for a Volterra kernel that grows. Errors are then measured against the mass so far,
 * but no less than the one given here. Otherwise 0. */
static double early_mass(const pdd_kernel *kernel, const pdd_partition_goal *goal,
                         double magnitude) {
    const double met = pdd_min(goal->flat_from, pdd_kernel_max(kernel)) - pdd_kernel_min(kernel);
    if (met <= 0) {
        return 0;
    }
    const bool all_met = goal->flat_from >= pdd_kernel_max(kernel);
    const double early_mass =
        pdd_min(1, all_met ? magnitude : fabs(pdd_kernel_mass_above_min(kernel, met)));
    return early_mass < 0.01 * magnitude ? pdd_max(early_mass, 1e-250) : 0;
}

static void begin_marching(marching *m, const pdd_partition_goal *goal) {
    m->tolerance = goal->tolerance;
    m->flat_from = goal->flat_from;
    m->level = goal->level;
    m->brief = goal->brief;
    m->is_relative = goal->level < PDD_FIRST_LEVEL;
    const double lump =
        m->is_relative ? m->tolerance * m->level : pdd_partition_first_cut(m->tolerance);
    m->horizon =
        pdd_min(pdd_min(pdd_kernel_horizon(m->kernel, pdd_max(lump, 1e-290)), goal->flat_from),
                PDD_LAST_LAG);
    m->magnitude = kernel_magnitude(m->kernel);
    m->early_mass = early_mass(m->kernel, goal, m->magnitude);
    m->width = m->spread = goal->spread;
    m->lag = pdd_kernel_min(m->kernel);
    m->tail = pdd_kernel_mass(m->kernel);
    m->rule = pdd_legendre_rule(SAMPLES);
    for (size_t i = 0; i < SAMPLES; i++) {
        pdd_legendre_values(2 * m->rule.nodes[i] - 1, SAMPLES, m->transform[i]);
        for (size_t k = 0; k < SAMPLES; k++) {
            m->transform[i][k] *= (double)(2 * k + 1) * m->rule.weights[i];
        }
    }
}

pdd_status pdd_partition_kernel(const pdd_kernel *kernel, const pdd_partition_goal *goal,
                                pdd_partition *partition) {
    const bool needs_grading =
        pdd_kernel_degree(kernel) > 0 && early_mass(kernel, goal, kernel_magnitude(kernel)) > 0;
    if (pdd_partition_is_exact(kernel) && !needs_grading) {
        return pdd_partition_exactly(kernel, partition);
    }
    marching m = {.kernel = kernel, .partition = partition};
    begin_marching(&m, goal);
    size_t count = 0;
    const pdd_knot *knots = pdd_kernel_knots(kernel, &count);
    const pdd_knot endless = {INFINITY, INFINITY, false};
    for (size_t i = 0; i < count && m.lag < pdd_kernel_max(kernel); i++) {
        const pdd_status status =
            march_between(&m, &knots[i], i + 1 < count ? &knots[i + 1] : &endless);
        if (status != PDD_OK) {
            return status;
        }
    }
    return append_tail(&m);
}
