#include "kernel/spans.h"

#include <float.h>
#include <math.h>

#include "kernel/pieces.h"
#include "quadrature/legendre.h"

/* The last Legendre coefficients of a resolved span, over its peak. The Gauss rule has twice that
 * degree, so its own error is then below rounding. */
static const double RESOLVED = 1e-11;

/* The relative rounding in the sum of a long Legendre series. */
static const double SERIES_ROUNDING = 1e-13;

enum { MAX_HALVINGS = 12 };

typedef struct walker {
    const pdd_kernel *kernel;
    pdd_span_walk walk;
    pdd_rule rule;
    double last_rows[2][PDD_SPAN_NODES]; /* Of the transform from values to a Legendre series. */
    double noise;                        /* The rounding in a polynomial's values. */
    pdd_span span;
} walker;

double pdd_panel_above_min(const pdd_kernel *kernel, const pdd_panel *panel, double distance) {
    return panel->below_max ? (kernel->max - kernel->min) - distance : distance;
}

double pdd_kernel_power_tail(const pdd_kernel *kernel) {
    if (isinf(kernel->tail_power)) {
        return INFINITY;
    }
    return kernel->pieces ? kernel->pieces[kernel->piece_count - 1].from - kernel->min : 0;
}

static void sample(walker *self, const pdd_panel *panel) {
    const double width = panel->to - panel->from;
    self->span.panel = *panel;
    for (size_t j = 0; j < PDD_SPAN_NODES; j++) {
        const double distance = panel->from + width * self->rule.nodes[j];
        self->span.above_min[j] = pdd_panel_above_min(self->kernel, panel, distance);
        self->span.density[j] =
            panel->lumped ? panel->mass / width : pdd_panel_pdf(self->kernel, panel, distance);
    }
}

static bool is_resolved(const walker *self, double *peak) {
    const pdd_panel *panel = &self->span.panel;
    double last[2] = {0, 0};
    double low = INFINITY;
    double high = -INFINITY;
    for (size_t j = 0; j < PDD_SPAN_NODES; j++) {
        const double value = self->span.density[j];
        last[0] += self->last_rows[0][j] * value;
        last[1] += self->last_rows[1][j] * value;
        low = fmin(low, value);
        high = fmax(high, value);
    }
    *peak = fmax(high, -low);
    const double lag_rounding =
        64 * DBL_EPSILON * (high - low) * panel->to / (panel->to - panel->from);
    return fabs(last[0]) + fabs(last[1]) <= RESOLVED * *peak + lag_rounding + self->noise;
}

static bool walk_panel(walker *self, const pdd_panel *panel, int halvings) {
    double peak = 0;
    sample(self, panel);
    const bool resolved = is_resolved(self, &peak) || halvings >= MAX_HALVINGS;
    const double width = panel->to - panel->from;
    if (peak == 0) {
        return true;
    }
    if (panel->lumped || width <= 8 * DBL_EPSILON * panel->to ||
        (resolved && width <= self->walk.max_width)) {
        return self->walk.visit(self->walk.context, &self->span);
    }
    pdd_panel halves[2] = {*panel, *panel};
    halves[0].to = halves[1].from = panel->from + width / 2;
    return walk_panel(self, &halves[panel->below_max], halvings + 1) &&
           walk_panel(self, &halves[!panel->below_max], halvings + 1);
}

void pdd_kernel_walk(const pdd_kernel *kernel, pdd_span_walk walk) {
    walker self = {kernel, walk, pdd_legendre_rule(PDD_SPAN_NODES), .noise = 1e-300};
    for (size_t j = 0; j < PDD_SPAN_NODES; j++) {
        double values[PDD_SPAN_NODES];
        pdd_legendre_values(2 * self.rule.nodes[j] - 1, PDD_SPAN_NODES, values);
        for (size_t k = 0; k < 2; k++) {
            self.last_rows[k][j] =
                2 * PDD_SPAN_NODES * self.rule.weights[j] * values[PDD_SPAN_NODES - 1 - k];
        }
    }
    if (kernel->pieces && kernel->piece_degree > 1) {
        self.noise = SERIES_ROUNDING * kernel->constant * kernel->pieces->magnitude / kernel->unit;
    }
    pdd_panel panel = {0};
    while (pdd_kernel_next_panel(kernel, &panel) && walk_panel(&self, &panel, 0)) {
    }
}
