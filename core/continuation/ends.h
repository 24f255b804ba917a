/* Where a branch of cycles or equilibria ends of itself. */
#ifndef POLYDDE_CONTINUATION_ENDS_H
#define POLYDDE_CONTINUATION_ENDS_H

#include "continuation/store.h"

/* How far along its unit tangent a cycle would shrink to a point or to half its period; INFINITY if
 * it is not on its way there. *direct says that little else changes meanwhile. */
double pdd_end_shrinking(const pdd_equation *equation, const pdd_orbit *orbit, bool *direct);

/* Where it would arrive. NULL if memory has run out. */
pdd_orbit *pdd_end_extrapolate(const pdd_equation *equation, const pdd_orbit *orbit);

/* Whether the period grows while little else changes. Less is asked if the branch is `stuck`. */
bool pdd_end_nears_homoclinic(const pdd_equation *equation, const pdd_branch *branch, bool stuck);

/* Whether the branch ends at its last sample, whose tangent is a unit. If so, sets ends[1]. */
bool pdd_end_is_reached(const pdd_explorer *explorer, pdd_branch *branch);

#endif
