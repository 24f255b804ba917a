/* The stiff stepper: Radau IIA of order 5, 9 or 13, for M y' = F. */
#ifndef POLYDDE_RADAU_H
#define POLYDDE_RADAU_H

#include "steppers/stepper.h"

pdd_status pdd_radau_create(pdd_system *system, pdd_stepper **stepper);

/* In evaluations of the slope, as far as the Jacobian's pattern tells. */
typedef struct pdd_radau_cost {
    double step;
    double renewal; /* Of the Jacobian and its factors. */
} pdd_radau_cost;

/* Finds the pattern at the history's end, if no step has. PDD_UNSUPPORTED if it is too dense. */
pdd_status pdd_radau_estimate(pdd_stepper *stepper, const pdd_step *step, pdd_radau_cost *cost);

#endif
