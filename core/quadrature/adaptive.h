/* Adaptive integration of a function that may have kinks and jumps in unknown places. */
#ifndef POLYDDE_ADAPTIVE_H
#define POLYDDE_ADAPTIVE_H

#include "polydde/curve.h"

/* The error may be absolute + relative * (the integral of |f|). */
typedef struct pdd_tolerance {
    double relative;
    double absolute;
} pdd_tolerance;

typedef struct pdd_integral {
    double value;
    double error;     /* An estimate. */
    double magnitude; /* The integral of |f|, roughly. */
} pdd_integral;

/* Over a finite interval; f is not called at its ends. A smooth f costs 25 calls.
 * PDD_NO_CONVERGENCE still gives the best value and its error. PDD_NOT_FINITE if f is not. */
pdd_status pdd_integrate(pdd_curve f, double from, double to, pdd_tolerance tolerance,
                         pdd_integral *integral);

#endif
