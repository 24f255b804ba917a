/* A kernel: a distribution of lags. It never changes once made, so threads may share it. */
#ifndef POLYDDE_KERNEL_H
#define POLYDDE_KERNEL_H

#include <stdbool.h>
#include <stddef.h>

#include "polydde/status.h"

typedef struct pdd_kernel pdd_kernel;

enum { PDD_KERNEL_MAX_DEGREE = 1000, PDD_KERNEL_MAX_NODES = 1000 };

/* Each family with the fields of the recipe that it reads. */
typedef enum pdd_kernel_family {
    PDD_KERNEL_BETA,       /* min, max; parameters p, q: (tau - min)^p (max - tau)^q */
    PDD_KERNEL_POLYNOMIAL, /* min, max, as_written; `count` values: coefficients of 1, tau, ... */
    PDD_KERNEL_TRIANGULAR, /* min, max; parameter: the mode */
    PDD_KERNEL_HISTOGRAM,  /* `count` values: the bins' counts; count + 1 edges */
    PDD_KERNEL_DENSITY,    /* min, max, as_written, pdf */
    /* The rest are moved to later lags by `shift`, and then cut at `max`. */
    PDD_KERNEL_GAMMA,     /* parameters: shape, scale */
    PDD_KERNEL_LOGNORMAL, /* parameters: mu, sigma */
    PDD_KERNEL_WEIBULL,   /* parameters: shape, scale */
    PDD_KERNEL_PARETO     /* parameters: shape, and the least lag before the shift */
} pdd_kernel_family;

/* A function of one variable. */
typedef struct pdd_curve {
    pdd_status (*call)(void *context, double x, double *value);
    void *context;
} pdd_curve;

/* Read during pdd_kernel_create only: arrays are copied, and `pdf` is tabulated. */
typedef struct pdd_kernel_recipe {
    pdd_kernel_family family;
    double min;
    double max; /* INFINITY for no bound. */
    double shift;
    double parameters[2];
    const double *values;
    const double *edges;
    size_t count;
    pdd_curve pdf;
    bool as_written; /* Not scaled to integrate to 1, and free to be negative. */
} pdd_kernel_recipe;

/* "beta", "polynomial", ...; NULL past the last family. */
const char *pdd_kernel_family_name(pdd_kernel_family family);

/* On failure *kernel is NULL and error->detail says why. Where a lag is at fault, it is error->t,
 * and error->value is the density there. */
pdd_status pdd_kernel_create(const pdd_kernel_recipe *recipe, pdd_kernel **kernel,
                             pdd_error *error);
void pdd_kernel_free(pdd_kernel *kernel);

/* The support. */
double pdd_kernel_min(const pdd_kernel *kernel);
double pdd_kernel_max(const pdd_kernel *kernel);

/* The density: 0 outside the support, and at an end its limit from inside. */
double pdd_kernel_pdf(const pdd_kernel *kernel, double tau);

/* The integral of the density: 1, unless it was taken as written. */
double pdd_kernel_mass(const pdd_kernel *kernel);

/* The integral of tau times the density, over the mass. INFINITY where that diverges. */
double pdd_kernel_mean(const pdd_kernel *kernel);

/* The Gauss rule: ascending nodes, and weights that sum to the mass. PDD_DIVERGES without the
 * moments up to 2 count - 1; PDD_UNSUPPORTED for a density that changes sign. */
pdd_status pdd_kernel_gauss(const pdd_kernel *kernel, size_t count, double *nodes, double *weights,
                            pdd_error *error);

/* The degree, if the density is one polynomial on all its support; else -1. */
int pdd_kernel_degree(const pdd_kernel *kernel);

/* That polynomial's degree + 1 coefficients of 1, tau, tau^2, ... PDD_UNSUPPORTED if there is none;
 * PDD_NOT_FINITE if they overflow. Sums in this basis cancel badly at a high degree. */
pdd_status pdd_kernel_coefficients(const pdd_kernel *kernel, double *coefficients);

/* The Laplace transform converges to the right of this real part: -INFINITY for a bounded support,
 * and 0 for a heavy tail, where it converges on the imaginary axis too. */
double pdd_kernel_abscissa(const pdd_kernel *kernel);

/* The integral of g(tau) exp(-s tau), and its derivative in s, each as {real, imaginary}.
 * PDD_DIVERGES left of the abscissa; PDD_NOT_FINITE on overflow. */
pdd_status pdd_kernel_laplace(const pdd_kernel *kernel, const double s[2], double value[2],
                              double slope[2]);

/* Roughly the memory that it holds, for a garbage collector. */
size_t pdd_kernel_bytes(const pdd_kernel *kernel);

#endif
