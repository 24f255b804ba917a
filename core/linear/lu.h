/* Dense LU, column major. LAPACK factors. Substitution is done here, because for the few states of
 * most models LAPACK's calls took a third of a stiff solve. */
#ifndef POLYDDE_LU_H
#define POLYDDE_LU_H

#include <lapacke.h>
#include <stdbool.h>
#include <stddef.h>

/* In place, leaving the reciprocals of U's diagonal. False if the matrix is singular. */
bool pdd_lu_factor(double *matrix, lapack_int *pivots, size_t n);
bool pdd_lu_factor_complex(lapack_complex_double *matrix, lapack_int *pivots, size_t n);

/* Replaces the right-hand side by the solution. */
void pdd_lu_solve(const double *lu, const lapack_int *pivots, size_t n, double *restrict x);
void pdd_lu_solve_complex(const lapack_complex_double *lu, const lapack_int *pivots, size_t n,
                          double *restrict re, double *restrict im);

#endif
