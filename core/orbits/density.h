/* A kernel as piecewise polynomials of the lag, which is measured in an orbit's periods. */
#ifndef POLYDDE_ORBITS_DENSITY_H
#define POLYDDE_ORBITS_DENSITY_H

#include "kernel/spans.h"
#include "quadrature/legendre.h"

typedef struct pdd_density_piece {
    double from;
    double to;                     /* The same as `from` for a point mass. */
    size_t terms;                  /* Of the series. */
    double series[PDD_SPAN_NODES]; /* Legendre's; or the mass of a point. */
} pdd_density_piece;

typedef struct pdd_density {
    pdd_density_piece *pieces; /* Ascending. */
    size_t count;
    size_t capacity;
    double reach; /* Where the last piece ends. */
    double tail;  /* The part of the mass that is not at its own lag. */
    pdd_rule short_rule;
    pdd_rule long_rule;
} pdd_density;

/* Fills a table that is zeroed or was used before. A smooth tail beyond `depth` periods is folded
 * onto one period, which changes nothing for a periodic signal. */
pdd_status pdd_density_tabulate(pdd_density *density, const pdd_kernel *kernel, double period,
                                double depth);
void pdd_density_release(pdd_density *density);

/* For the lags from `near` to `far`, adds to moments[k] the integral of the density times x^k,
 * where x falls from 1 at `near` to -1 at `far`. The search starts at piece *next, and moves it. */
void pdd_density_moments(const pdd_density *density, double near, double far, size_t *next,
                         double *moments);

#endif
