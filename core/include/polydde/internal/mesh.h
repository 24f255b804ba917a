/* The ends of a solution's steps. This header is for the bindings, and is not installed. */
#ifndef POLYDDE_MESH_H
#define POLYDDE_MESH_H

#include "polydde/solution.h"

/* Gives how many steps end after `from` and before `to`, and writes those times in ascending order
 * unless `times` is NULL. For a solution that was solved without `at`. */
size_t pdd_solution_mesh(const pdd_solution *solution, double from, double to, double *times);

#endif
