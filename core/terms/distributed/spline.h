/* A function of time as a list of polynomial arcs, each beginning where the last one ends. */
#ifndef POLYDDE_SPLINE_H
#define POLYDDE_SPLINE_H

#include "state/history.h"

/* A polynomial in theta = (t - from) / (to - from). */
typedef struct pdd_arc {
    double from;
    double to;
    double c[PDD_PIECE_TERMS];
} pdd_arc;

typedef struct pdd_spline {
    pdd_arc *arcs;
    size_t count;
    size_t capacity;
} pdd_spline;

/* Takes one node of a quadrature: its lag, and its weight times the spline's value. */
typedef struct pdd_accumulator {
    void (*add)(void *context, double lag, double weighted);
    void *context;
    size_t nodes;         /* Of the Gauss rule on each panel. */
    double longest_panel; /* Arcs are cut to this length. */
} pdd_accumulator;

void pdd_spline_free(pdd_spline *spline);
pdd_status pdd_spline_append(pdd_spline *spline, const pdd_arc *arcs, size_t count);

/* Of the first `count` arcs, the last one with from <= t; else 0. */
size_t pdd_arcs_find(const pdd_arc *arcs, size_t count, double t);

/* Sets the arc's polynomial from PDD_PIECE_TERMS Legendre coefficients. */
void pdd_arc_set_series(pdd_arc *arc, const double *series);

/* Leaves `count` arcs. Arc i stands for those from bounds[i] up to bounds[i + 1], and has the same
 * first PDD_PIECE_TERMS moments. */
void pdd_spline_merge(pdd_spline *spline, const size_t *bounds, size_t count);

/* Runs a quadrature over the times t - lag, for lags from `least` to `greatest`. */
void pdd_spline_integrate(const pdd_spline *spline, double t, double least, double greatest,
                          const pdd_accumulator *accumulator);

/* The integrals of v(t - lag) (lag / unit)^i / unit over those lags, for i < count. */
void pdd_spline_moments(const pdd_spline *spline, double t, double least, double greatest,
                        double unit, size_t count, double *moments);

#endif
