/* Legendre series on [-1, 1], and Gauss-Legendre rules that cost nothing to set up. */
#ifndef POLYDDE_LEGENDRE_H
#define POLYDDE_LEGENDRE_H

#include <stddef.h>

/* On [0, 1]: nodes ascend, weights sum to 1. */
typedef struct pdd_rule {
    size_t count;
    const double *nodes;
    const double *weights;
} pdd_rule;

enum { PDD_LEGENDRE_MAX_STORED = 32 };

/* The smallest stored rule with at least `count` nodes, of 1 to 8, 10, 12, 16, 20, 24 and 32.
 * Past that it is the largest: pdd_gauss_jacobi(count, 0, 0, ...) makes any other. */
pdd_rule pdd_legendre_rule(size_t count);

/* P_0(x) .. P_{count - 1}(x). */
void pdd_legendre_values(double x, size_t count, double *values);

/* The sum of series[k] P_k(x) over k < count. */
double pdd_legendre_sum(const double *series, size_t count, double x);

/* Multiplies a series of `count` terms by (constant + slope x), in place: it gains a term. */
void pdd_legendre_multiply(double *series, size_t count, double constant, double slope);

#endif
