/* Points in order along the boundary, with the stable region on the left. */
#ifndef POLYDDE_STABILITY_CHART_PATH_H
#define POLYDDE_STABILITY_CHART_PATH_H

#include "stability/chart/locate.h"

typedef struct pdd_path {
    pdd_boundary_point *points;
    size_t count;
    size_t capacity;
} pdd_path;

/* Point k of a closed path, for any k. */
pdd_boundary_point *pdd_path_at(const pdd_path *loop, long k);

/* Running out of memory is left in the lattice's status. */
void pdd_path_add(pdd_lattice *lattice, pdd_path *path, pdd_boundary_point point);

/* Whether two modes are of different kinds, or of frequencies that can be told apart. */
bool pdd_modes_differ(pdd_mode a, pdd_mode b);

/* Adds points to a closed path where it bends, and then marks where its curves end. */
void pdd_path_refine(pdd_lattice *lattice, pdd_path *loop);

/* Whether the boundary passes within half of `cell` of a point between a and b. If not, the segment
 * cuts across something that the lattice has missed. */
bool pdd_is_on_boundary(pdd_lattice *lattice, const pdd_boundary_point *a,
                        const pdd_boundary_point *b, double cell);

#endif
