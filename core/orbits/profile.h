/* Orbits as piecewise polynomials: making, reading and measuring them. Interval i has the nodes
 * 7 i to 7 i + 6, and begins at the last node of the interval before it. */
#ifndef POLYDDE_ORBITS_PROFILE_H
#define POLYDDE_ORBITS_PROFILE_H

#include "orbits/basis.h"
#include "orbits/equation.h"

/* Zeroed, on an even mesh. NULL if memory has run out, as for the next two. */
pdd_orbit *pdd_orbit_create(size_t states, size_t laws, size_t intervals);

/* Without its spectrum and its delayed values. */
pdd_orbit *pdd_orbit_copy(const pdd_orbit *orbit);

/* The orbit and its tangent on another mesh, traced `turns` times: 1, 2 or 0.5. */
pdd_orbit *pdd_orbit_transfer(const pdd_orbit *orbit, const double *mesh, size_t intervals,
                              double turns);

/* Frees *orbit and puts `other` in its place, unless that is NULL: then PDD_NO_MEMORY. */
pdd_status pdd_orbit_replace(pdd_orbit **orbit, pdd_orbit *other);

/* Sets `delayed` if the options ask for it, from y and z at each node. */
pdd_status pdd_orbit_keep_delays(const pdd_equation *equation, pdd_orbit *orbit,
                                 const double *points);

static inline size_t pdd_orbit_laws(const pdd_orbit *orbit) {
    return orbit->size - orbit->nodes * orbit->states - 2;
}

static inline double pdd_orbit_width(const pdd_orbit *orbit, size_t interval) {
    return orbit->mesh[interval + 1] - orbit->mesh[interval];
}

double pdd_orbit_phase(const pdd_orbit *orbit, size_t node);

/* A node's weight in a mean over the period. */
double pdd_orbit_weight(const pdd_orbit *orbit, size_t node);

/* The interval that holds a phase in [0, 1]. */
size_t pdd_orbit_interval(const pdd_orbit *orbit, double phase);

/* The 8 values of one interval, from periodic values that lie `stride` apart. */
void pdd_orbit_gather(const pdd_orbit *orbit, const double *values, size_t stride, size_t interval,
                      double *local);

/* Any profile on the orbit's mesh, such as its tangent, at any phase. */
void pdd_orbit_sample(const pdd_orbit *orbit, const double *profile, double phase, double *y);

/* The derivative by the phase, at each node. */
void pdd_orbit_slopes(const pdd_orbit *orbit, double *slopes);

/* Sets `least` and `greatest`. */
void pdd_orbit_find_extremes(pdd_orbit *orbit);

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
