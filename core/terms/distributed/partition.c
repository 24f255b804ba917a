#include "terms/distributed/partition.h"

#include <stdlib.h>

#include "base/minmax.h"
#include "kernel/shape.h"
#include "quadrature/legendre.h"

enum { SAMPLES = 16, MOST_WINDOWS_BETWEEN_KNOTS = 20000 };

/* In reference masses. Rounding is relative to a window's whole mass, even at its lighter end. */
static const double HEAVIEST_WINDOW = 100;

/* The state of a march through the kernel, from the least lag on. */
typedef struct march {
    const pdd_kernel *kernel;
    pdd_partition *partition;
    double tolerance;
    double flat_from;
    double cut;      /* The share of the mass that is left as one lump at the end. */
    double horizon;  /* Where that lump begins. */
    double emphasis; /* The tolerance shrinks like this power of the share still to come. */
    bool deep;       /* Then that share is taken at a window's far edge, where v is greatest. */
    double magnitude;
    double spread;
    double unit;   /* As from early_mass. */
    double head;   /* The mass before `lag`, if unit is not 0. */
    double passed; /* The integral of |density| before it. */
    double lag;    /* Reached so far. */
    double tail;   /* The mass beyond it. */
    double width;  /* Of the last window. */
    pdd_rule rule;
    double transform[SAMPLES][SAMPLES]; /* From the value at a node to the Legendre series. */
} march;

typedef struct candidate {
    pdd_weight weight;
    double head;
    double tail;
    double magnitude;
    double excess; /* Its error over the error allowed. */
} candidate;

bool pdd_partition_is_exact(const pdd_kernel *kernel) {
    const int degree = pdd_kernel_piece_degree(kernel);
    return degree >= 0 && degree < PDD_WINDOW_TERMS;
}

/* The bulk of a skewed kernel may cover many decades: then its early part counts. A density that is
 * infinite at its start has no least scale, so that is followed only so far. */
double pdd_kernel_spread(const pdd_kernel *kernel, double span) {
    if (pdd_partition_is_exact(kernel)) {
        return pdd_min(pdd_kernel_max(kernel) - pdd_kernel_min(kernel), span);
    }
    const double early = pdd_kernel_changes_sign(kernel)
                             ? pdd_kernel_min(kernel)
                             : pdd_min(pdd_kernel_horizon(kernel, 0.9), PDD_LAST_LAG);
    const double bulk = pdd_min(pdd_kernel_horizon(kernel, 0.1) - early, span);
    const double skewed = pdd_max(8 * (pdd_kernel_horizon(kernel, 0.5) - early), 1e-4 * bulk);
    const double first_drop = fabs(pdd_kernel_mass(kernel) / pdd_kernel_pdf_above_min(kernel, 0));
    const double spread =
        pdd_min(pdd_min(bulk, skewed), first_drop > 0 ? 4 * first_drop : INFINITY);
    return pdd_max(spread, pdd_max(pdd_time_resolution(pdd_min(early, span)), DBL_MIN));
}

/* The Legendre series of the density from the march's lag to `end`. Gives its integral of |g|. */
static double project(const march *m, double end, double *series) {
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
static double reference_mass(const march *m) {
    return m->unit > 0 ? pdd_max(m->unit, m->passed) : m->magnitude;
}

static bool counts_from_head(const march *m, const candidate *c) {
    return m->unit > 0 && m->passed + c->magnitude < m->magnitude / 2;
}

/* In a window's mass, which is a difference of heads or of tails. Where signs differ, a tail is
 * itself a sum that cancels. */
static double rounding_of_mass(const march *m, const candidate *c) {
    if (counts_from_head(m, c)) {
        return 2e-13 * (m->passed + c->magnitude);
    }
    const double cancelled = pdd_kernel_changes_sign(m->kernel) ? 1e-14 * m->magnitude : 0;
    return 2e-13 * pdd_max(c->magnitude, fabs(m->tail)) + cancelled;
}

/* A window's error has no low moments, so it shows only while the window passes over a jump or
 * the like. One that is far narrower than the kernel does that briefly, and may err more. */
static double allowed_error(const march *m, const candidate *c) {
    const bool at_far_edge = m->deep && c->weight.greatest < pdd_kernel_max(m->kernel);
    const double to_come = at_far_edge ? fabs(c->tail) : pdd_max(fabs(m->tail), c->magnitude);
    const double share = pdd_min(1, pdd_max(to_come / m->magnitude, m->cut));
    const double brevity = pdd_max(1, 0.01 * m->spread / (c->weight.greatest - m->lag));
    return pdd_max(m->tolerance * reference_mass(m) * pow(share, m->emphasis) * brevity,
                   rounding_of_mass(m, c) + DBL_MIN);
}

/* The mass is made exact, or a conserved quantity would drift. What the nodes missed lies at the
 * rough end, if there is one: `side` is -1 or 1 for that end, else 0. */
static candidate fit(const march *m, double end, double side) {
    double series[SAMPLES] = {0};
    const double above = end - pdd_kernel_min(m->kernel);
    candidate c = {.weight = {m->lag, end, 0, {0}},
                   .head = m->unit > 0 ? pdd_kernel_mass_above_min(m->kernel, above) : 0,
                   .tail = pdd_kernel_tail(m->kernel, end),
                   .magnitude = project(m, end, series)};
    const double mass = counts_from_head(m, &c) ? c.head - m->head : m->tail - c.tail;
    const double missed = pdd_partition_is_exact(m->kernel) ? 0 : mass - series[0];
    double legendre = 1;
    for (size_t k = 0; k < PDD_WINDOW_TERMS; k++) {
        c.weight.series[k] = series[k] + (double)(2 * k + 1) * legendre * missed;
        legendre *= side;
    }

    /* The mean of |P_k| is about 0.2 at these degrees. */
    const double allowed = allowed_error(m, &c);
    size_t terms = pdd_stable_terms(c.weight.series, PDD_WINDOW_TERMS,
                                    pdd_max(reference_mass(m), c.magnitude));
    double error = fabs(missed) + 0.2 * pdd_sum_of_magnitudes(series, terms, SAMPLES);
    c.excess = pdd_max(error / allowed, c.magnitude / (HEAVIEST_WINDOW * reference_mass(m)));
    while (terms > 1 && (error += fabs(series[terms - 1])) <= 0.1 * allowed) {
        terms--;
    }
    c.weight.terms = terms;
    return c;
}

/* Nearly the widest window that meets the tolerance and ends by the knot `to`. */
static candidate widest(const march *m, const pdd_knot *from, const pdd_knot *to) {
    const bool rough_start = m->lag == from->lag && from->rough && isfinite(from->exponent);
    const double narrowest = pdd_max(pdd_time_resolution(m->lag), 1e-290);
    double width = pdd_max(m->width, narrowest);
    candidate best = {.excess = INFINITY};
    for (bool failed = false;;) {
        const bool last = m->lag + 1.05 * width >= to->lag;
        const double side = rough_start ? -1 : (double)(last && to->rough);
        const candidate c = fit(m, last ? to->lag : m->lag + width, side);
        const double change = pow(0.4 / c.excess, rough_start ? 0.3 : 0.11);
        width = c.weight.greatest - m->lag;
        if (c.excess <= 1 || width <= 2 * narrowest) {
            best = c;
            if (failed || last || !(c.excess < 0.03) || c.weight.greatest >= m->horizon) {
                return best;
            }
            width *= pdd_min(change, 3);
        } else if (best.weight.terms > 0) {
            return best;
        } else {
            failed = true;
            width = pdd_max(width * pdd_max(change, 0.1), narrowest);
        }
    }
}

static pdd_status march_between(march *m, const pdd_knot *from, const pdd_knot *to) {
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
        m->width = 1.5 * (c.weight.greatest - m->lag);
        m->lag = c.weight.greatest;
        m->head = c.head;
        m->tail = c.tail;
        m->passed += c.magnitude;
    }
    return PDD_OK;
}

static pdd_status append_tail(const march *m) {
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
    const double unit =
        pdd_min(1, all_met ? magnitude : fabs(pdd_kernel_mass_above_min(kernel, met)));
    return unit < 0.01 * magnitude ? pdd_max(unit, 1e-250) : 0;
}

/* The tail is followed to the square of the tolerance, as a signal that decays is larger there. */
static void begin_march(march *m, const pdd_partition_goal *goal) {
    m->tolerance = pdd_min(goal->tolerance, 1e-3);
    m->flat_from = goal->flat_from;
    m->cut = pdd_max(pdd_min(m->tolerance * m->tolerance, goal->depth), 1e-290);
    m->horizon =
        pdd_min(pdd_min(pdd_kernel_horizon(m->kernel, m->cut), goal->flat_from), PDD_LAST_LAG);
    m->emphasis = 1 - log(m->tolerance) / log(m->cut);
    m->deep = goal->depth < 1e-5 * m->tolerance;
    m->magnitude = kernel_magnitude(m->kernel);
    m->unit = early_mass(m->kernel, goal, m->magnitude);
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
    const bool lopsided =
        pdd_kernel_degree(kernel) > 0 && early_mass(kernel, goal, kernel_magnitude(kernel)) > 0;
    if (pdd_partition_is_exact(kernel) && !lopsided) {
        return pdd_partition_exactly(kernel, partition);
    }
    march m = {.kernel = kernel, .partition = partition};
    begin_march(&m, goal);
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
