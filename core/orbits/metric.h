/* How large a change of an orbit is. */
#ifndef POLYDDE_ORBITS_METRIC_H
#define POLYDDE_ORBITS_METRIC_H

#include "orbits/profile.h"

/* The inner product that measures length along a branch: states count over their sizes, the period
 * over itself, and the parameter over its range. `row` gets the numbers whose dot product with b is
 * that of a and b. */
double pdd_orbit_product(const pdd_equation *equation, const pdd_orbit *orbit, const double *a,
                         const double *b);
void pdd_orbit_lower(const pdd_equation *equation, const pdd_orbit *orbit, const double *a,
                     double *row);
void pdd_orbit_normalise_tangent(const pdd_equation *equation, pdd_orbit *orbit);

/* What each entry of the profile must be accurate against: its state's swing, or its magnitude in
 * that interval if that is less and it keeps one sign. The depth of a population's trough sets the
 * time to its next peak. */
void pdd_orbit_scales(const pdd_equation *equation, const pdd_orbit *orbit, double *scales);

/* x += factor * change, but geometrically in such troughs. */
void pdd_orbit_move(pdd_orbit *orbit, double factor, const double *change);

/* The product of the parts of two profiles that change sign over half a period. That part vanishes
 * where an orbit shrinks to a point, or to one of half its period. */
double pdd_orbit_odd_product(const pdd_equation *equation, const pdd_orbit *a, const double *of_a,
                             const pdd_orbit *b, const double *of_b);

#endif
