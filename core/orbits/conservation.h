/* Finding the conservation laws of content.h, from samples of the right-hand side. */
#ifndef POLYDDE_ORBITS_CONSERVATION_H
#define POLYDDE_ORBITS_CONSERVATION_H

#include "orbits/content.h"

/* Finds the laws of the equation's present member. Release it whatever the status. */
pdd_status pdd_laws_init(pdd_laws *laws, pdd_equation *equation);
void pdd_laws_release(pdd_laws *laws);

/* Sets the equation's parameter, and brings the laws up to date. */
pdd_status pdd_laws_set(pdd_laws *laws, double value);

#endif
