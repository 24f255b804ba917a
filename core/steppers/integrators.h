/* The table of integrators. */
#ifndef POLYDDE_INTEGRATORS_H
#define POLYDDE_INTEGRATORS_H

#include "steppers/stepper.h"

/* PDD_UNSUPPORTED if the system is too large for the integrator. */
pdd_status pdd_stepper_create(pdd_integrator integrator, pdd_system *system, pdd_stepper **stepper);

#endif
