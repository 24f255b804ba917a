/* A model often changes its nature next to 0, as x / (K + x) does with a tiny K. A long step can
 * pass through that between its stages, onto a branch that the solution never reaches. So where a
 * state changes sign in a step, the equation is checked at the zero. */
#ifndef POLYDDE_ZERO_PASSAGE_H
#define POLYDDE_ZERO_PASSAGE_H

#include "steppers/stepper.h"

/* After an attempt that met the tolerance. Raises step->error above 1 if the check fails. `work`
 * holds two vectors. */
pdd_status pdd_check_zero_passage(pdd_system *system, pdd_stepper *stepper, pdd_step *step,
                                  double *work);

#endif
