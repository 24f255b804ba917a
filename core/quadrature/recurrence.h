/* The recurrences p[k + 1] = (x - alpha[k]) p[k] - beta[k] p[k - 1] of orthogonal polynomials. */
#ifndef POLYDDE_RECURRENCE_H
#define POLYDDE_RECURRENCE_H

#include <stddef.h>

/* beta[0] is the weight's mass: 1 for the classical ones. */
typedef struct pdd_recurrence {
    size_t count;
    double *alpha;
    double *beta;
} pdd_recurrence;

/* x^p (1 - x)^q on [0, 1] */
void pdd_recurrence_jacobi(pdd_recurrence recurrence, double p, double q);

/* x^p exp(-x) on [0, infinity) */
void pdd_recurrence_laguerre(pdd_recurrence recurrence, double p);

/* (1 + x)^(-shape - 1) on [0, infinity), for shape > 2 count - 1 */
void pdd_recurrence_pareto(pdd_recurrence recurrence, double shape);

/* Adds a point of positive mass to the weight. All zeros are the recurrence of no weight. */
void pdd_recurrence_add_point(pdd_recurrence recurrence, double x, double mass);

#endif
