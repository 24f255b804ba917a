/* What a delay does to the signal exp(s t): it multiplies it by K(s), which is exp(-s lag) or the
 * kernel's Laplace transform. */
#ifndef POLYDDE_STABILITY_TRANSFER_H
#define POLYDDE_STABILITY_TRANSFER_H

#include "stability/laplace_table.h"

enum { PDD_TRANSFER_NODES = 32 };

/* With no kernel, K(s) = exp(-s lag) (rate / (rate + s))^shape: a lag, or a shifted gamma. */
typedef struct pdd_transfer {
    size_t delay;
    const pdd_kernel *kernel;
    pdd_laplace_table table; /* Optional, for speed; its owner frees it. */
    double lag;
    double shape;
    double rate;
    double reach;    /* Most lags are shorter than this. */
    bool derivative; /* The delay multiplies by s K(s). The functions below are still those of K. */
} pdd_transfer;

pdd_transfer pdd_transfer_make(size_t delay, const pdd_kernel *kernel, double lag);

/* The work of pdd_transfer_at, in about nanoseconds. */
double pdd_transfer_cost(const pdd_transfer *transfer);

/* K and its derivative. */
pdd_status pdd_transfer_at(const pdd_transfer *transfer, double complex s, double complex *value,
                           double complex *slope);

/* Whether K has a pole at -rate, and no other singularity: an Erlang kernel. */
bool pdd_transfer_has_pole(const pdd_transfer *transfer);

/* Right of this real part, K is analytic but for that pole. */
double pdd_transfer_limit(const pdd_transfer *transfer);

/* At least |K(s)| wherever Re s >= re and |Im s| >= im. INFINITY if there is no bound. */
double pdd_transfer_bound(const pdd_transfer *transfer, double re, double im);

/* The same, but one that falls to 0 as `im` grows, for every kernel. It costs more. */
double pdd_transfer_falling_bound(const pdd_transfer *transfer, double re, double im);

/* Up to PDD_TRANSFER_NODES ascending lags, and weights, that stand in for it. Returns how many. */
size_t pdd_transfer_rule(const pdd_transfer *transfer, double *lags, double *weights);

#endif
