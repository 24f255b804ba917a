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

/* Evaluates a piece's series at `count` places in [-1, 1]. */
static inline void sum_series(const pdd_density_piece *piece, const double *places, size_t count,
                              double *values) {
    double before[PDD_SPAN_NODES];
    double present[PDD_SPAN_NODES];
    for (size_t j = 0; j < count; j++) {
        before[j] = 0;
        present[j] = 1;
        values[j] = piece->series[0];
    }
    for (size_t k = 1; k < piece->terms; k++) {
        const double fade = (double)(k - 1) / (double)k;
        for (size_t j = 0; j < count; j++) {
            const double next = (1 + fade) * places[j] * present[j] - fade * before[j];
            before[j] = present[j];
            present[j] = next;
            values[j] += piece->series[k] * next;
        }
    }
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

/* `count` is a constant where this is inlined, so that the loops become vector operations. */
static inline void integrate(const pdd_density_piece *piece, double from, double to, double near,
                             double far, size_t count, double *moments) {
    const pdd_rule rule = pdd_legendre_rule(count);
    const double in_piece = 2 / (piece->to - piece->from);
    const double in_interval = 2 / (far - near);
    double places[LONG_RULE];
    double terms[LONG_RULE];
    for (size_t j = 0; j < count; j++) {
        places[j] = (from - piece->from + (to - from) * rule.nodes[j]) * in_piece - 1;
    }
    sum_series(piece, places, count, terms);
    for (size_t j = 0; j < count; j++) {
        terms[j] *= (to - from) * rule.weights[j];
        places[j] = 1 - (from - near + (to - from) * rule.nodes[j]) * in_interval;
    }
    for (size_t k = 0; k < PDD_BASIS_SIZE; k++) {
        pdd_lanes sum = {0};
        for (size_t j = 0; j < count; j += PDD_LANES) {
            sum += PDD_LANES_AT(terms + j);
        }
        moments[k] += (sum[0] + sum[2]) + (sum[1] + sum[3]);
        for (size_t j = 0; j < count; j++) {
            terms[j] *= places[j];
        }
    }
}

PDD_WIDE void pdd_density_moments(const pdd_density *density, double near, double far, size_t *next,
                                  double *moments) {
    for (; *next < density->count && density->pieces[*next].from < far; ++*next) {
        const pdd_density_piece *piece = &density->pieces[*next];
        const double from = pdd_max(piece->from, near);
        const double to = pdd_min(piece->to, far);
        if (piece->from == piece->to) {
            double term = piece->series[0];
            for (size_t k = 0; k < PDD_BASIS_SIZE; k++) {
                moments[k] += term;
                term *= 1 - 2 * (from - near) / (far - near);
            }
        } else if (piece->terms <= SHORT_RULE + 1 || 4 * (to - from) < piece->to - piece->from) {
            integrate(piece, from, to, near, far, SHORT_RULE, moments);
        } else {
            integrate(piece, from, to, near, far, LONG_RULE, moments);
        }
        if (piece->to > far) {
            return;
        }
    }
}
