/* What an orbit's mesh has to resolve. Each function raises the `error` of the orbit that was
 * linearised last, and the first one starts it afresh. */
#ifndef POLYDDE_ORBITS_RESOLUTION_H
#define POLYDDE_ORBITS_RESOLUTION_H

#include "orbits/bordered.h"

/* The states, the signals, and the delayed values if they are kept. */
void pdd_resolution_of_orbit(const pdd_analysis *analysis, pdd_orbit *orbit);

/* The variation that was swept last, which belongs to a multiplier of this modulus. An error on the
 * way may grow by the factor `gain`, beyond what the multipliers explain. */
void pdd_resolution_of_variation(const pdd_analysis *analysis, pdd_orbit *orbit, double modulus,
                                 double gain, double tolerance);

/* Fast modes that do not decay, and that no multiplier found so far may show. */
pdd_status pdd_resolution_of_modes(const pdd_analysis *analysis, pdd_orbit *orbit);

#endif
