/* The normal form at a Hopf point, and the cycles that start there. */
#ifndef POLYDDE_CONTINUATION_HOPF_H
#define POLYDDE_CONTINUATION_HOPF_H

#include "orbits/corrector.h"

/* Re c1 / frequency in z' = i frequency z + c1 z |z|^2, where the state is the equilibrium plus
 * z q + conj(z q) + ... and |q| = 1. 0 if it is lost in rounding; NaN if it does not exist. */
pdd_status pdd_hopf_coefficient(pdd_analysis *analysis, const pdd_orbit *equilibrium,
                                double frequency, double *l1);

/* The equilibrium as a periodic orbit, with the oscillation as its tangent. */
pdd_status pdd_hopf_orbit(pdd_analysis *analysis, const pdd_orbit *equilibrium, double frequency,
                          pdd_orbit **orbit);

#endif
