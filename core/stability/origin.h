/* What a problem's history and initial values give its conserved quantities. */
#ifndef POLYDDE_STABILITY_ORIGIN_H
#define POLYDDE_STABILITY_ORIGIN_H

#include "stability/linear.h"

/* The problem at its initial state, differentiated. Release it whatever the status. */
pdd_status pdd_origin_init(pdd_linear *origin, const pdd_linear *settled);

/* Replaces each z by the constant that would have as much in transit as the history has. */
pdd_status pdd_origin_load(pdd_linear *origin);

#endif
