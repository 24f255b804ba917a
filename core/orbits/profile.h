/* Orbits as piecewise polynomials: making and reading them. Interval i has the nodes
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

#endif
