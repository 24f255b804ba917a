/* The error of a piecewise polynomial, and meshes that even it out. */
#ifndef POLYDDE_ORBITS_MESH_H
#define POLYDDE_ORBITS_MESH_H

#include "orbits/profile.h"

enum { PDD_MESH_MAX_INTERVALS = 4000 };

/* A function on an orbit's mesh. */
typedef struct pdd_mesh_function {
    const double *values; /* By node. */
    const double *scales; /* By node: what its error is measured against. */
    size_t stride;        /* Of both. */
    bool periodic;        /* If not, its value at phase 0 stands before the first. */
    double tolerance;
} pdd_mesh_function;

/* Raises orbit->error to that of the function. */
void pdd_mesh_estimate(const pdd_equation *equation, pdd_orbit *orbit, pdd_mesh_function function);

/* The interval with the greatest error. */
size_t pdd_mesh_worst(const pdd_orbit *orbit);

/* Moves the orbit to a mesh on which each interval should be well within the tolerance. Splitting
 * keeps every point of the mesh, and so closes in on a place where the solution is not smooth. */
pdd_status pdd_mesh_adapt(const pdd_equation *equation, pdd_orbit **orbit, bool by_splitting);

/* Adds the phases of the present member's jumps to a forced orbit's mesh. */
pdd_status pdd_mesh_add_jumps(const pdd_equation *equation, pdd_orbit **orbit);

#endif
