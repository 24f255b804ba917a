/* Gauss rules by the method of Golub and Welsch. Nodes ascend. */
#ifndef POLYDDE_GAUSS_H
#define POLYDDE_GAUSS_H

#include <stddef.h>

#include "polydde/status.h"

enum { PDD_GAUSS_MAX_NODES = 10000 };

/* The rule of the weight of mass beta[0] whose monic orthogonal polynomials satisfy
 * p[k + 1] = (x - alpha[k]) p[k] - beta[k] p[k - 1]. All four arrays hold `count` numbers. */
pdd_status pdd_gauss_from_recurrence(size_t count, const double *alpha, const double *beta,
                                     double *nodes, double *weights);

/* For the weight x^p (1 - x)^q on [0, 1], with p, q > -1, scaled so that the weights sum to 1.
 * p = q = 0 is the Gauss-Legendre rule. */
pdd_status pdd_gauss_jacobi(size_t count, double p, double q, double *nodes, double *weights);

/* For the weight x^p exp(-x) on [0, infinity), with p > -1, scaled in the same way. */
pdd_status pdd_gauss_laguerre(size_t count, double p, double *nodes, double *weights);

#endif
