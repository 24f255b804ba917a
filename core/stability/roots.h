/* Roots for the analyses that follow an equilibrium, and need only its stability. */
#ifndef POLYDDE_STABILITY_ROOTS_H
#define POLYDDE_STABILITY_ROOTS_H

#include "polydde/stability.h"

/* As pdd_characteristic_roots, but it seeks roots left of the axis only as far as that is cheap.
 * If the essential spectrum is right of the axis, it lists none. */
pdd_status pdd_deciding_roots(const pdd_problem *problem, double *state, size_t count,
                              pdd_root *roots, pdd_spectrum *spectrum, pdd_error *error);

#endif
