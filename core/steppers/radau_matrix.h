/* The matrices of Radau's Newton iteration.
 *
 * Usually one Jacobian J serves all stages, and the system splits into (eigenvalue / h) M - J for
 * each eigenvalue of the tableau. When a step depends strongly on its own dense output, J is taken
 * jointly at all stages. They are then coupled, as they are by a fractional derivative, and solved
 * as one system, which keeps the sparsity of J in blocks. */
#ifndef POLYDDE_RADAU_MATRIX_H
#define POLYDDE_RADAU_MATRIX_H

#include "linear/solver.h"
#include "linearisation/jacobian.h"
#include "steppers/radau_tableau.h"

/* In evaluations of the slope. */
typedef struct pdd_radau_work {
    double iteration;
    double jacobian;
    double factors;
} pdd_radau_work;

typedef struct pdd_radau_matrix {
    pdd_system_jacobian jacobian;
    const pdd_radau_tableau *tableau; /* Of the factors, and of a joint Jacobian. */
    bool joint;
    bool coupled;
    double step; /* Of the factors; 0 when there are none. */
    pdd_solver *solver;
    size_t version;    /* Of its pattern. */
    double *entries;   /* Of one complex matrix. */
    double *condensed; /* If joint: the last stage's response to an equal change in all. */
    double *scales;    /* By component, */
    double *inverse_scales;
    bool is_scaled; /* if the factors are those of the matrix in these units. */
    pdd_pattern whole_pattern;
    pdd_solver *whole;
    double *whole_entries;
} pdd_radau_matrix;

/* Release it also after a failure. */
pdd_status pdd_radau_matrix_init(pdd_radau_matrix *matrix, pdd_system *system);
void pdd_radau_matrix_release(pdd_radau_matrix *matrix);

/* With more than one point, J is joint. PDD_UNSUPPORTED if that, or J itself, is too
 * dense for its size. */
pdd_status pdd_radau_matrix_renew(pdd_radau_matrix *matrix, const pdd_jacobian_points *points);

/* The values of J, in the order of its pattern. */
static inline const double *pdd_radau_matrix_values(const pdd_radau_matrix *matrix) {
    return matrix->joint ? matrix->condensed : matrix->jacobian.matrix.values;
}

pdd_radau_work pdd_radau_matrix_work(const pdd_radau_matrix *matrix, int stages, bool joint);

/* For a step from y. PDD_NO_CONVERGENCE if singular. */
pdd_status pdd_radau_matrix_factor(pdd_radau_matrix *matrix, const pdd_radau_tableau *tableau,
                                   double step, const double *y);

/* Turns what pdd_radau_residual gave into what pdd_radau_correct takes. */
void pdd_radau_matrix_solve(const pdd_radau_matrix *matrix, double *residual);

/* Multiplies a state vector by the inverse of the real eigenvalue's matrix. */
void pdd_radau_matrix_filter(const pdd_radau_matrix *matrix, double *vector);

#endif
