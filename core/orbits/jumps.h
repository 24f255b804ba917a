/* The phases of the forcing at which a model jumps, has a kink or bends sharply. A mesh needs a
 * point at each, or a short pulse could fall between its nodes. */
#ifndef POLYDDE_ORBITS_JUMPS_H
#define POLYDDE_ORBITS_JUMPS_H

#include "orbits/equation.h"

/* Phases closer than this are one. */
#define PDD_SAME_PHASE 1e-11

/* Sets equation->jumps, for the present member and its forcing period: the declared jumps, the
 * switches in time, and where a lag passes on those of an `of`. */
pdd_status pdd_jumps_find(const pdd_equation *equation);

/* The same, and adds a time inside each stretch between them. Nothing if no period is known. */
pdd_status pdd_jumps_sample(const pdd_equation *equation, pdd_times *samples);

/* PDD_UNSUPPORTED if the phase of a jump depends on the parameter, which a mesh cannot follow. */
pdd_status pdd_jumps_refuse_moving(pdd_equation *equation);

/* A y and z beside the initial state. A coefficient is invisible where its term is 0, so the point
 * is a general one. */
pdd_status pdd_jumps_point(const pdd_equation *equation, double *yz);

#endif
