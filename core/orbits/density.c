#include "orbits/density.h"

#include <math.h>
#include <stdlib.h>

#include "base/array.h"
#include "base/minmax.h"
#include "base/wide.h"
#include "orbits/basis.h"
#include "orbits/vector.h"
#include "quadrature/legendre.h"

/* FOLDED_TERMS periods of a tail are summed, and the Euler-Maclaurin formula gives the rest. */
enum { FOLDED_TERMS = 64, SHORT_RULE = 8, LONG_RULE = 16 };

/* The part of the mass that may be left out. */
static const double NEGLIGIBLE = 1e-13;

/* In periods. Taking a narrower piece as a point errs by the square of this. */
static const double POINT_WIDTH = 1e-7;

/* k / (k + 1), in P[k + 1] = (1 + FADE[k]) x P[k] - FADE[k] P[k - 1]. */
static const double FADE[PDD_SPAN_NODES] = {
    0.0 / 1,   1.0 / 2,   2.0 / 3,   3.0 / 4,   4.0 / 5,   5.0 / 6,   6.0 / 7,   7.0 / 8,
    8.0 / 9,   9.0 / 10,  10.0 / 11, 11.0 / 12, 12.0 / 13, 13.0 / 14, 14.0 / 15, 15.0 / 16,
    16.0 / 17, 17.0 / 18, 18.0 / 19, 19.0 / 20, 20.0 / 21, 21.0 / 22, 22.0 / 23, 23.0 / 24};

typedef struct tabulator {
    pdd_density *density;
    const pdd_kernel *kernel;
    double period;
    double horizon;
    double rough; /* Up to this lag, the density changes within a period. */
    pdd_status status;
    double analysis[PDD_SPAN_NODES][PDD_SPAN_NODES]; /* By Gauss node: its share of each term. */
} tabulator;

static pdd_density_piece *add_piece(tabulator *self) {
    pdd_density *density = self->density;
    pdd_density_piece *pieces =
        pdd_array_reserve(density->pieces, density->count, &density->capacity, sizeof *pieces);
    if (!pieces) {
        self->status = PDD_NO_MEMORY;
        return NULL;
    }
    density->pieces = pieces;
    return &pieces[density->count++];
}

static void prepare_fits(tabulator *self) {
    const pdd_rule rule = pdd_legendre_rule(PDD_SPAN_NODES);
    for (size_t j = 0; j < PDD_SPAN_NODES; j++) {
        pdd_legendre_values(2 * rule.nodes[j] - 1, PDD_SPAN_NODES, self->analysis[j]);
        for (size_t k = 0; k < PDD_SPAN_NODES; k++) {
            self->analysis[j][k] *= (double)(2 * k + 1) * rule.weights[j];
        }
    }
}

/* From the density at the Gauss nodes between two lags, which may descend. */
static void fit(const tabulator *self, pdd_density_piece *piece, double first, double last,
                const double *values) {
    const double period = self->period;
    *piece = (pdd_density_piece){.from = pdd_min(first, last) / period,
                                 .to = pdd_max(first, last) / period};
    double size = 0;
    for (size_t j = 0; j < PDD_SPAN_NODES; j++) {
        const double value = period * values[first <= last ? j : PDD_SPAN_NODES - 1 - j];
        pdd_vector_add(piece->series, value, self->analysis[j], PDD_SPAN_NODES);
        size = pdd_max(fabs(value), size);
    }
    /* A term goes if it is rounding, or if it moves a negligible part of the mass. */
    size = pdd_max(0.01 * fabs(pdd_kernel_mass(self->kernel)) / (piece->to - piece->from), size);
    piece->terms = PDD_SPAN_NODES;
    while (piece->terms > 1 && fabs(piece->series[piece->terms - 1]) <= NEGLIGIBLE * size) {
        piece->terms--;
    }
}

/* Turns the last piece into a point at its centre of mass, and merges the points at a rough end. */
static void condense(pdd_density *density, double width) {
    pdd_density_piece *piece = &density->pieces[density->count - 1];
    const double offset = piece->series[0] != 0 ? piece->series[1] / (3 * piece->series[0]) : 0;
    piece->from = piece->to = piece->from + width * (1 + pdd_max(pdd_min(offset, 1), -1)) / 2;
    piece->series[0] *= width;
    pdd_density_piece *before = density->count > 1 ? piece - 1 : NULL;
    if (before && before->from == before->to && piece->from - before->from < POINT_WIDTH &&
        before->series[0] * piece->series[0] > 0) {
        before->series[0] += piece->series[0];
        before->from += (piece->from - before->from) * piece->series[0] / before->series[0];
        before->to = before->from;
        density->count--;
    }
}

static bool add_span(void *context, const pdd_span *span) {
    tabulator *self = context;
    const pdd_panel *panel = &span->panel;
    const double least = pdd_kernel_min(self->kernel);
    const double first = least + pdd_panel_above_min(self->kernel, panel, panel->from);
    const double last = least + pdd_panel_above_min(self->kernel, panel, panel->to);
    const double width = (panel->to - panel->from) / self->period;
    pdd_density_piece *piece = pdd_min(first, last) <= self->horizon ? add_piece(self) : NULL;
    if (!piece) {
        return false;
    }
    fit(self, piece, first, last, span->density);
    self->rough = width < 1 ? pdd_max(first, last) : self->rough;
    if (width < POINT_WIDTH) {
        condense(self->density, width);
    }
    return true;
}

/* Ends the table at a lag, and adds the sum of the density's later periods. */
static void fold(tabulator *self, double lag) {
    const pdd_rule rule = pdd_legendre_rule(PDD_SPAN_NODES);
    const double period = self->period;
    pdd_density *density = self->density;
    while (density->count > 0 && density->pieces[density->count - 1].from >= lag / period) {
        density->count--;
    }
    double values[PDD_SPAN_NODES];
    pdd_density_piece *last = density->count > 0 ? &density->pieces[density->count - 1] : NULL;
    if (last && last->to > lag / period) {
        const double from = last->from * period;
        for (size_t j = 0; j < PDD_SPAN_NODES; j++) {
            values[j] = pdd_kernel_pdf(self->kernel, from + (lag - from) * rule.nodes[j]);
        }
        fit(self, last, from, lag, values);
    }
    for (size_t j = 0; j < PDD_SPAN_NODES; j++) {
        const double first = lag + period * rule.nodes[j];
        const double rest = first + FOLDED_TERMS * period;
        values[j] =
            pdd_kernel_tail(self->kernel, rest - period / 2) / period +
            (pdd_kernel_pdf(self->kernel, rest) - pdd_kernel_pdf(self->kernel, rest - period)) / 24;
        for (int k = 0; k < FOLDED_TERMS; k++) {
            values[j] += pdd_kernel_pdf(self->kernel, first + k * period);
        }
    }
    pdd_density_piece *piece = add_piece(self);
    if (piece) {
        fit(self, piece, lag, lag + period, values);
        piece->series[0] = pdd_kernel_tail(self->kernel, lag);
        density->tail = fabs(piece->series[0] / pdd_kernel_mass(self->kernel));
    }
}

pdd_status pdd_density_tabulate(pdd_density *density, const pdd_kernel *kernel, double period,
                                double depth) {
    const bool bounded = isfinite(pdd_kernel_max(kernel));
    tabulator self = {.density = density,
                      .kernel = kernel,
                      .period = period,
                      .horizon = pdd_kernel_horizon(kernel, NEGLIGIBLE)};
    prepare_fits(&self);
    density->short_rule = pdd_legendre_rule(SHORT_RULE);
    density->long_rule = pdd_legendre_rule(LONG_RULE);
    density->count = 0;
    density->tail = bounded ? 0 : NEGLIGIBLE;
    pdd_kernel_walk(kernel, (pdd_span_walk){add_span, &self, INFINITY});
    size_t count = 0;
    const pdd_knot *knots = pdd_kernel_knots(kernel, &count);
    const double smooth = pdd_max(self.rough, knots[count - 1].lag + depth * period);
    if (self.status == PDD_OK && self.horizon > smooth + period) {
        fold(&self, smooth);
    }
    density->reach = density->count > 0 ? density->pieces[density->count - 1].to : 0;
    density->reach = pdd_min(density->reach, self.horizon / period + POINT_WIDTH);
    return self.status;
}

void pdd_density_release(pdd_density *density) {
    free(density->pieces);
    *density = (pdd_density){0};
}

/* Adds a piece's moments at eight nodes of a rule, from the `first` on. The bounds are those of the
 * integral, and then those of the interval. */
__attribute__((always_inline)) static inline void integrate(const pdd_density_piece *piece,
                                                            const double *bounds, pdd_rule rule,
                                                            size_t first, pdd_lanes *sums) {
    const double width = bounds[1] - bounds[0];
    const double in_piece = 2 / (piece->to - piece->from);
    const double in_interval = 2 / (bounds[3] - bounds[2]);
    pdd_lanes places[2];
    pdd_lanes terms[2];
    pdd_lanes later[2] = {{0}, {0}};
    for (size_t j = 0; j < 2; j++) {
        places[j] =
            (bounds[0] - piece->from + width * PDD_LANES_AT(rule.nodes + first + j * PDD_LANES)) *
                in_piece -
            1;
        terms[j] = later[j] + piece->series[piece->terms - 1];
    }
    /* Clenshaw's recurrence. */
    for (size_t k = piece->terms - 1; k-- > 0;) {
        for (size_t j = 0; j < 2; j++) {
            const pdd_lanes next =
                (piece->series[k] - FADE[k + 1] * later[j]) + (1 + FADE[k]) * places[j] * terms[j];
            later[j] = terms[j];
            terms[j] = next;
        }
    }
    for (size_t j = 0; j < 2; j++) {
        terms[j] *= width * PDD_LANES_AT(rule.weights + first + j * PDD_LANES);
        places[j] =
            1 - (bounds[0] - bounds[2] + width * PDD_LANES_AT(rule.nodes + first + j * PDD_LANES)) *
                    in_interval;
    }
    for (size_t k = 0; k < PDD_BASIS_SIZE; k++) {
        sums[k] += terms[0] + terms[1];
        terms[0] *= places[0];
        terms[1] *= places[1];
    }
}

PDD_WIDE void pdd_density_moments(const pdd_density *density, double near, double far, size_t *next,
                                  double *moments) {
    pdd_lanes sums[PDD_BASIS_SIZE] = {{0}};
    for (; *next < density->count && density->pieces[*next].from < far; ++*next) {
        const pdd_density_piece *piece = &density->pieces[*next];
        const double bounds[] = {pdd_max(piece->from, near), pdd_min(piece->to, far), near, far};
        if (piece->from == piece->to) {
            double term = piece->series[0];
            for (size_t k = 0; k < PDD_BASIS_SIZE; k++) {
                moments[k] += term;
                term *= 1 - 2 * (bounds[0] - near) / (far - near);
            }
        } else {
            /* On a quarter of a piece, its series is as good as one of a low degree. */
            const bool simple = piece->terms <= SHORT_RULE + 1 ||
                                4 * (bounds[1] - bounds[0]) < piece->to - piece->from;
            const pdd_rule rule = simple ? density->short_rule : density->long_rule;
            for (size_t first = 0; first < rule.count; first += SHORT_RULE) {
                integrate(piece, bounds, rule, first, sums);
            }
        }
        if (piece->to > far) {
            break;
        }
    }
    for (size_t k = 0; k < PDD_BASIS_SIZE; k++) {
        moments[k] += (sums[k][0] + sums[k][2]) + (sums[k][1] + sums[k][3]);
    }
}
