/* One arc from a function's values at fixed nodes, with an estimate of its error. */
#ifndef POLYDDE_ARC_FIT_H
#define POLYDDE_ARC_FIT_H

#include "terms/distributed/spline.h"

enum { PDD_FIT_NODES = 12 };

/* From the value at each node to a Legendre series. */
typedef struct pdd_fit_transform {
    double rows[PDD_FIT_NODES][PDD_FIT_NODES];
} pdd_fit_transform;

typedef struct pdd_arc_fit {
    double series[PDD_FIT_NODES]; /* The first PDD_PIECE_TERMS make the arc. */
    double error;                 /* The sum of the others' magnitudes. */
    double size;                  /* The greatest magnitude on the arc. */
    double rounding;              /* The part of the error that may come from rounding. */
} pdd_arc_fit;

void pdd_fit_transform_init(pdd_fit_transform *transform);

/* How far the outer nodes lie inside the arc, to stay on this side of a jump at an end. */
double pdd_fit_inset(double from, double to);

/* The time of a node. */
double pdd_fit_node(double from, double to, size_t node);

void pdd_fit_values(const pdd_fit_transform *transform, const double *values, double from,
                    double to, pdd_arc_fit *fit);

/* Makes it the fit of the function's slope. */
void pdd_fit_differentiate(pdd_arc_fit *fit, double length);

#endif
