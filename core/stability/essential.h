/* The essential spectrum. At high frequency the kernels and the rates drop out of a normal form,
 * and leave the difference equation x(t) = sum H_k x(t - lag_k): its delayed slopes, and the
 * discrete lags in its constraints. Infinitely many roots approach the roots of that equation (Hale
 * and Verduyn Lunel, Introduction to Functional Differential Equations, chapter 9). */
#ifndef POLYDDE_STABILITY_ESSENTIAL_H
#define POLYDDE_STABILITY_ESSENTIAL_H

#include "stability/linear.h"

typedef struct pdd_essential {
    const pdd_linear *linear;
    const double *order;
    double abscissa; /* No chain of roots approaches a greater real part. -INFINITY without any. */
    bool attained;   /* A chain does approach this one. */
    double limit;    /* At least `abscissa`. Right of it, pdd_essential_contracts can hold. */
    double longest_lag;
    double *powers; /* H, H^2, ..., if there is one lag and they give a closer limit; or NULL. */
    double *work;
} pdd_essential;

/* Of a normal form, which must outlive it. Release it whatever the status. */
pdd_status pdd_essential_init(pdd_essential *self, const pdd_linear *linear, const double *order);
void pdd_essential_release(pdd_essential *self);

/* Whether row i of delay k belongs to the difference equation. */
bool pdd_essential_has(const pdd_essential *self, size_t i, size_t k);

/* True only if x = H(s) x + R x implies x = 0, for all Re s >= re and all R whose entries are at
 * most those of `sizes` in modulus. `sizes` is lost. */
bool pdd_essential_contracts(const pdd_essential *self, double re, double *sizes);

#endif
