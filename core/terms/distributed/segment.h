/* The arithmetic of a window: from one arc to the polynomial of time that an edge's part is while
 * the edge crosses that arc. By parts, that is the sum over k of the weight's derivative k at the
 * edge times the repeated integral k + 1 of the spline. */
#ifndef POLYDDE_SEGMENT_H
#define POLYDDE_SEGMENT_H

#include "base/wide.h"
#include "terms/distributed/spline.h"

enum { PDD_WINDOW_TERMS = 12, PDD_SEGMENT_TERMS = PDD_PIECE_TERMS + PDD_WINDOW_TERMS };

/* The kernel between two lags, as a density in x = (lag - least) / (greatest - least). */
typedef struct pdd_weight {
    double least;
    double greatest;
    size_t terms;
    double series[PDD_WINDOW_TERMS]; /* Of Legendre polynomials, so series[0] is the mass. */
} pdd_weight;

/* The same weight, expanded for the formulas. Derivatives are in x, going inwards; zeros follow. */
typedef struct pdd_edge_expansion {
    double width;
    size_t terms;
    double near[PDD_WINDOW_TERMS + PDD_LANES];
    double far[PDD_WINDOW_TERMS + PDD_LANES];
    double moments[PDD_PIECE_TERMS]; /* The integrals of the weight times (-x)^j / j!. */
} pdd_edge_expansion;

/* One side's part of the integral up to a time: a polynomial in (t - origin - edge) * scale. */
typedef struct pdd_segment {
    double until;
    double origin;
    double scale;
    double c[PDD_SEGMENT_TERMS];
} pdd_segment;

void pdd_edge_expansion_init(pdd_edge_expansion *expansion, const pdd_weight *weight);

/* These set all of a segment but `until`. The first two take the repeated integrals, in window
 * widths, from the anchor to the arc, and carry them across it. Of an arc longer than the window,
 * only one width is crossed. */
void pdd_segment_near(const pdd_edge_expansion *weight, const pdd_arc *arc, double *integrals,
                      pdd_segment *segment);
void pdd_segment_far(const pdd_edge_expansion *weight, const pdd_arc *arc, double *integrals,
                     pdd_segment *segment);

/* The whole integral, as a near part, while both edges are in the arc. */
void pdd_segment_inside(const pdd_edge_expansion *weight, const pdd_arc *arc, pdd_segment *segment);

/* Adds the segment's value, spread over the lanes: each sums every fourth power. */
static inline __attribute__((always_inline)) void
pdd_segment_add(const pdd_segment *segment, double t, double edge, pdd_lanes *sum) {
    const double x = ((t - segment->origin) - edge) * segment->scale;
    const double square = x * x;
    const double fourth = square * square;
    const double *c = segment->c;
    const pdd_lanes low = PDD_LANES_AT(c) + PDD_LANES_AT(c + 4) * fourth;
    const pdd_lanes high =
        PDD_LANES_AT(c + 8) + (PDD_LANES_AT(c + 12) + PDD_LANES_AT(c + 16) * fourth) * fourth;
    *sum += (low + high * (fourth * fourth)) * (pdd_lanes){1, x, square, square * x};
}

#endif
