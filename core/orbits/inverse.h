/* The matrix of one interval, by columns. It is small and is solved with dozens of times, so it is
 * inverted: a product has no chain of dependent operations, and LAPACK's calls would cost more than
 * the arithmetic. */
#ifndef POLYDDE_ORBITS_INVERSE_H
#define POLYDDE_ORBITS_INVERSE_H

#include "orbits/basis.h"
#include "polydde/internal/orbit.h"

enum { PDD_INVERSE_MAX_ORDER = PDD_BASIS_DEGREE * PDD_ORBIT_MAX_STATES };

/* In place. False if the matrix is singular. */
bool pdd_inverse_find(double *matrix, size_t order);

/* Replaces x by the matrix times x. */
void pdd_inverse_apply(const double *matrix, size_t order, double *x);

#endif
