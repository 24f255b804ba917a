/* Solving for Radau's stages: the first guess, and when to renew the Jacobian and its factors. */
#ifndef POLYDDE_RADAU_NEWTON_H
#define POLYDDE_RADAU_NEWTON_H

#include "steppers/radau_iteration.h"

/* It must not move afterwards. Release it also after a failure. */
pdd_status pdd_radau_newton_init(pdd_radau_newton *self, pdd_system *system);
void pdd_radau_newton_release(pdd_radau_newton *self);

pdd_status pdd_radau_newton_renew(pdd_radau_newton *self, const pdd_step *step);

/* Finds Z and the step's next_y, and makes the collocation polynomial the trial piece. */
pdd_status pdd_radau_newton_solve(pdd_radau_newton *self, const pdd_step *step);

#endif
