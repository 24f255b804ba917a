/* What a family of kernels implements. A new one is a file in families/ and a row in kernel.c. */
#ifndef POLYDDE_KERNEL_FAMILY_H
#define POLYDDE_KERNEL_FAMILY_H

#include "kernel/shape.h"
#include "quadrature/recurrence.h"

/* A lag in the support, with its distances from both ends, which may be finer than the lag. */
typedef struct pdd_place {
    double lag;
    double above_min;
    double below_max;
} pdd_place;

/* A family that is cut at max describes itself as if it were not: kernel.c does the cutting. */
typedef struct pdd_family {
    const char *name;

    /* Sets the kernel's fields, of which min, max and parameters start as the recipe's. */
    pdd_status (*create)(pdd_kernel *kernel, const pdd_kernel_recipe *recipe, pdd_error *error);
    double (*density)(const pdd_kernel *kernel, pdd_place place);

    /* The mass before a place, or after it. */
    double (*mass)(const pdd_kernel *kernel, pdd_place place, bool after);

    /* Optional: the recurrence in the variable (tau - min) / kernel->unit. */
    void (*recurrence)(const pdd_kernel *kernel, pdd_recurrence recurrence);

    /* Of piecewise polynomials: as pdd_kernel_piece_series and pdd_kernel_coefficients. */
    void (*series)(const pdd_kernel *kernel, size_t piece, double *series);
    void (*coefficients)(const pdd_kernel *kernel, double *coefficients);
} pdd_family;

struct pdd_kernel {
    const pdd_family *family;
    double min;
    double max;
    double parameters[2];
    double constant; /* The factor in front of the family's formula. */
    double mass;
    bool changes_sign;
    bool is_cut;
    double kept; /* The mass before max, of a kernel that is cut there; else 1. */

    double unit;       /* The width of a bounded family, or the scale of another. */
    double centre;     /* The bulk of the mass lies this far above min, */
    double spread;     /* give or take this much. */
    double tail_power; /* Moments of this order and above diverge; INFINITY if none does. */
    double trusted;    /* Beyond this distance the density is negligible, and only roughly known. */
    double abscissa;
    int piece_degree;

    pdd_knot *knots; /* `ends`, or an array of its own. */
    size_t knot_count;
    pdd_knot ends[2];

    /* Only for the families that are held as pieces (pieces.h). */
    struct pdd_piece_of_density *pieces;
    size_t piece_count;
    double *terms;
    size_t term_count;
};

extern const pdd_family pdd_beta_family;
extern const pdd_family pdd_polynomial_family;
extern const pdd_family pdd_triangular_family;
extern const pdd_family pdd_histogram_family;
extern const pdd_family pdd_density_family;
extern const pdd_family pdd_gamma_family;
extern const pdd_family pdd_lognormal_family;
extern const pdd_family pdd_weibull_family;
extern const pdd_family pdd_pareto_family;

pdd_place pdd_place_at(const pdd_kernel *kernel, double lag);
pdd_place pdd_place_above_min(const pdd_kernel *kernel, double distance);
pdd_place pdd_place_below_max(const pdd_kernel *kernel, double distance);

/* An end at which the density is distance^exponent times a smooth function. */
pdd_knot pdd_power_knot(double lag, double exponent);

/* Sets *error and gives its status. */
pdd_status pdd_kernel_refuse(pdd_error *error, pdd_status status, const char *detail);
pdd_status pdd_kernel_refuse_at(pdd_error *error, pdd_status status, const char *detail, double lag,
                                double density);

/* Refuses all but 0 <= min < max < INFINITY, and sets the unit. */
pdd_status pdd_kernel_bound(pdd_kernel *kernel, pdd_error *error);

/* Completes a family of unbounded support, whose other fields are set: starts it at first.lag,
 * applies the recipe's shift and cuts it at max. */
pdd_status pdd_kernel_shift_and_cut(pdd_kernel *kernel, const pdd_kernel_recipe *recipe,
                                    pdd_knot first, pdd_error *error);

#endif
