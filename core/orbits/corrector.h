/* From a guess to a periodic orbit on a mesh that holds the tolerance. */
#ifndef POLYDDE_ORBITS_CORRECTOR_H
#define POLYDDE_ORBITS_CORRECTOR_H

#include "orbits/bordered.h"

/* What to hold and what to find. */
typedef struct pdd_correction {
    bool fixed;  /* Holds the parameter, and not the plane across the guess's tangent. */
    bool frozen; /* Takes the guess as it is, where the equations are too singular to improve it. */
    bool distant; /* The guess may be poor, so Newton's method is given more patience. */
    bool tangent; /* Finds the branch's, on the side of the guess's or of a rising parameter. */
    bool spectrum;
    size_t multipliers; /* At least so many, beside those that can change the stability. */
    int iterations;     /* Set to how many the first solution took. */
} pdd_correction;

/* Also sets the extremes. *orbit may be replaced, and stays the caller's whatever the status. */
pdd_status pdd_orbit_correct(pdd_analysis *analysis, pdd_orbit **orbit, pdd_correction *correction);

/* At a branch point, turns the tangent to the null vector that is orthogonal to it. */
pdd_status pdd_orbit_turn(pdd_analysis *analysis, pdd_orbit *orbit);

#endif
