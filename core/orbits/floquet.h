/* Floquet multipliers: the eigenvalues of the monodromy operator, by Arnoldi's method. */
#ifndef POLYDDE_ORBITS_FLOQUET_H
#define POLYDDE_ORBITS_FLOQUET_H

#include "orbits/bordered.h"

/* Sets the spectrum of the orbit that was linearised last, with at least `wanted` multipliers where
 * rounding allows, and raises its error to that of their eigenfunctions. The linearisation cannot
 * be used afterwards. */
pdd_status pdd_floquet_find(pdd_analysis *analysis, pdd_orbit *orbit, size_t wanted);

#endif
