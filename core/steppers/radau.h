/* The stiff stepper: Radau IIA of order 5, with its collocation polynomial as dense output. */
#ifndef POLYDDE_RADAU_H
#define POLYDDE_RADAU_H

#include "steppers/stepper.h"

/* Its matrices are dense: 32 bytes for each pair of components. */
enum { PDD_RADAU_MOST_COMPONENTS = 5000, PDD_RADAU_MOST_COUPLED = 300 };

pdd_status pdd_radau_create(pdd_system *system, pdd_stepper **stepper);

#endif
