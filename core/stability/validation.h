/* What the analysis of stability refuses, and why. */
#ifndef POLYDDE_STABILITY_VALIDATION_H
#define POLYDDE_STABILITY_VALIDATION_H

#include "stability/linear.h"

/* The problem is well formed, within the limits, and free of events that change it. */
pdd_status pdd_validate_analysis(const pdd_problem *problem, pdd_error *error);

/* No function of the model changes with time, at and beside linear->y, on a sample of times. */
pdd_status pdd_validate_autonomy(const pdd_linear *linear, pdd_error *error);

/* Where J is singular: the history selects an equilibrium by conserved quantities, which states of
 * different orders do not have. */
pdd_status pdd_validate_family(const pdd_linear *linear, pdd_error *error);

/* The linearisation exists. */
pdd_status pdd_validate_linearisation(const pdd_linear *linear, pdd_error *error);

#endif
