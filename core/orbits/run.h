/* A run of the model from its history, as a start for the analyses. */
#ifndef POLYDDE_ORBITS_RUN_H
#define POLYDDE_ORBITS_RUN_H

#include "orbits/equation.h"
#include "polydde/solution.h"

/* Solves the present member up to `finish`, as pdd_solve does. If the automatic atol hides a state
 * that grows again, it solves once more with no atol for that state. */
pdd_status pdd_equation_run(const pdd_equation *equation, double finish, pdd_solution **solution);

#endif
