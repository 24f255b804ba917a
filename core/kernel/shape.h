/* What the delay terms may ask about a kernel, beyond its public interface. */
#ifndef POLYDDE_KERNEL_SHAPE_H
#define POLYDDE_KERNEL_SHAPE_H

#include "polydde/kernel.h"

/* A lag at which the density is not smooth. The part that is not behaves like |tau - lag|^exponent:
 * 0 at a jump, 1 at a kink, p at the start of a beta kernel, INFINITY at that of a lognormal.
 * Only at an end of the support can it be negative. */
typedef struct pdd_knot {
    double lag;
    double exponent;
    bool rough; /* A side of it is no smooth function up to the knot: grade a mesh towards it. */
} pdd_knot;

/* Ascending: min first, and max last if it is finite. */
const pdd_knot *pdd_kernel_knots(const pdd_kernel *kernel, size_t *count);

/* The density at min + distance and at max - distance, accurate however small the distance. */
double pdd_kernel_pdf_above_min(const pdd_kernel *kernel, double distance);
double pdd_kernel_pdf_below_max(const pdd_kernel *kernel, double distance);

/* The integral of the density over [min, min + distance], over [max - distance, max], and over all
 * lags beyond tau. Small ones keep their relative accuracy. */
double pdd_kernel_mass_above_min(const pdd_kernel *kernel, double distance);
double pdd_kernel_mass_below_max(const pdd_kernel *kernel, double distance);
double pdd_kernel_tail(const pdd_kernel *kernel, double tau);

/* A lag, near the least, beyond which |density| integrates to at most `fraction` of its whole.
 * At most max; INFINITY if no double is large enough. */
double pdd_kernel_horizon(const pdd_kernel *kernel, double fraction);

/* Orders kernels by content: 0 for two that were made from the same recipe. */
int pdd_kernel_compare(const pdd_kernel *a, const pdd_kernel *b);

/* Whether the density takes both signs. */
bool pdd_kernel_changes_sign(const pdd_kernel *kernel);

/* The greatest degree of a density that is a polynomial between its knots; else -1. */
int pdd_kernel_piece_degree(const pdd_kernel *kernel);

/* For such a density, between knots `piece` and piece + 1: piece_degree + 1 coefficients of the
 * Legendre polynomials in the variable that runs from -1 at the first knot to 1 at the second. */
void pdd_kernel_piece_series(const pdd_kernel *kernel, size_t piece, double *series);

/* Whether it is a gamma density that is not cut; its shift is min. Erlang's has a whole shape. */
bool pdd_kernel_is_gamma(const pdd_kernel *kernel, double *shape, double *rate);

/* One interval of a mesh that follows the density: no panel holds a knot or hides a peak, and they
 * shrink geometrically towards a rough end. A few halvings resolve the density on any of them. */
typedef struct pdd_panel {
    double from; /* Distances above min, or below max; from < to either way. */
    double to;
    bool below_max;
    bool lumped; /* The innermost panel at a rough end: treat it as a point of this mass. */
    double mass;
    size_t index; /* Counts from 1. */
} pdd_panel;

/* Steps from a zeroed panel through the mesh, to ever later lags; false after the last one. Without
 * a max, panels grow geometrically until the density underflows. */
bool pdd_kernel_next_panel(const pdd_kernel *kernel, pdd_panel *panel);

/* The lag and the density at a distance in [panel->from, panel->to]. */
double pdd_panel_lag(const pdd_kernel *kernel, const pdd_panel *panel, double distance);
double pdd_panel_pdf(const pdd_kernel *kernel, const pdd_panel *panel, double distance);

#endif
