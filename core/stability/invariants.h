/* What a problem's history and initial values give its conserved quantities. */
#ifndef POLYDDE_STABILITY_INVARIANTS_H
#define POLYDDE_STABILITY_INVARIANTS_H

#include "stability/linear.h"

/* The problem at its initial state, differentiated. Release it whatever the status. */
pdd_status pdd_invariants_init(pdd_linear *initial, const pdd_linear *equilibrium);

/* Replaces each z by the constant that would have as much in transit as the history has. */
pdd_status pdd_invariants_load(pdd_linear *initial);

#endif
