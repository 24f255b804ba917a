/* Polynomials of degree 7 on [0, 1], held by their values at 0 and at the seven Radau points.
 * Collocation there is L-stable and ends on a node, so stiff and algebraic states add no false
 * multipliers (Hairer and Wanner, Solving ODEs II, IV.5 and VI.1). */
#ifndef POLYDDE_ORBITS_BASIS_H
#define POLYDDE_ORBITS_BASIS_H

#include <stddef.h>

enum { PDD_BASIS_DEGREE = 7, PDD_BASIS_SIZE = PDD_BASIS_DEGREE + 1 };

/* 0, and the zeros of P_7(2 x - 1) - P_6(2 x - 1). */
extern const double pdd_basis_nodes[PDD_BASIS_SIZE];

/* The integral of each node's Lagrange polynomial. The first is 0. */
extern const double pdd_basis_quadrature[PDD_BASIS_SIZE];

/* [k][l]: the coefficient of (2 x - 1)^k in the Lagrange polynomial of node l. */
extern const double pdd_basis_powers[PDD_BASIS_SIZE][PDD_BASIS_SIZE];

/* [j][l]: its derivative at node j. */
extern const double pdd_basis_slopes[PDD_BASIS_SIZE][PDD_BASIS_SIZE];

/* Adds the nodal weights of the linear functional whose value on (2 x - 1)^k is moments[k]. */
void pdd_basis_add(const double *restrict moments, double *restrict weights);

/* The nodal weights of the value, and of the derivative, at a place in [0, 1]. */
void pdd_basis_values(double place, double *weights);
void pdd_basis_derivatives(double place, double *weights);

static inline double pdd_basis_dot(const double *weights, const double *values) {
    double pairs[PDD_BASIS_SIZE / 2];
    for (size_t l = 0; l < PDD_BASIS_SIZE / 2; l++) {
        pairs[l] = weights[l] * values[l] + weights[l + 4] * values[l + 4];
    }
    return (pairs[0] + pairs[2]) + (pairs[1] + pairs[3]);
}

#endif
