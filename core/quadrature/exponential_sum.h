/* Abel's kernel as a sum of exponentials, for 0 < order < 1 and 0 < tau <= 1:
 *     tau^-order / Gamma(1 - order) = sin(pi order) / pi * integral of r^(order - 1) exp(-r tau)
 * dr. The trapezoidal rule in log r has a relative error that does not depend on tau (Beylkin and
 * Monzon, Appl. Comput. Harmon. Anal. 28, 2010). The infinitely many rates up to 1 are replaced by
 * their Gauss rule. */
#ifndef POLYDDE_EXPONENTIAL_SUM_H
#define POLYDDE_EXPONENTIAL_SUM_H

#include <stddef.h>

#include "polydde/status.h"

/* So many nodes integrate exp(-r tau) over r in [0, 1] to rounding. */
enum { PDD_SLOW_MODES = 6 };

typedef struct pdd_mode {
    double rate;
    double weight;
} pdd_mode;

typedef struct pdd_exponential_sum {
    double order;
    double spacing;  /* Of the logarithms of the rates above 1. */
    double foldings; /* exp(-this) is negligible. */
    pdd_mode slow[PDD_SLOW_MODES];
} pdd_exponential_sum;

pdd_status pdd_exponential_sum_init(pdd_exponential_sum *sum, double order, double tolerance);

/* Rates ascend with the index, without end. */
pdd_mode pdd_exponential_sum_mode(const pdd_exponential_sum *sum, size_t index);

/* How many modes matter from tau on: a number that grows like log(1 / tau). */
size_t pdd_exponential_sum_count(const pdd_exponential_sum *sum, double tau);

/* The integrals of exp(-x (1 - theta)) theta^k over [0, 1], for k < count <= 8 and x >= 0. */
void pdd_exponential_moments(double x, size_t count, double *moments);

#endif
