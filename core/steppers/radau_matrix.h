/* The linear algebra of Radau's Newton iteration. Stage vectors are laid out [stage][component].
 *
 * Usually one Jacobian J serves all stages, and the system splits into a real and a complex one.
 * When a step depends strongly on its own dense output, the stages are coupled and solved whole. */
#ifndef POLYDDE_RADAU_MATRIX_H
#define POLYDDE_RADAU_MATRIX_H

#include "linear/lu.h"
#include "polydde/status.h"
#include "steppers/radau_tableau.h"

typedef struct pdd_radau_matrix {
    size_t size;
    bool coupled;
    double step;      /* Of the factors; 0 when there are none. */
    double *jacobian; /* size x size, column major. */
    double *coupling; /* When coupled: the stage slopes' derivative with respect to Z. */
    double *real_lu;
    double *whole_lu;
    lapack_complex_double *pair_lu;
    lapack_int *pivots;
} pdd_radau_matrix;

/* Release it also after a failure. */
pdd_status pdd_radau_matrix_init(pdd_radau_matrix *matrix, size_t size);
void pdd_radau_matrix_release(pdd_radau_matrix *matrix);

/* Makes room for `coupling`, which the caller then fills, and sets `coupled`. */
pdd_status pdd_radau_matrix_couple(pdd_radau_matrix *matrix);

/* Sets `jacobian` to the last stage's response to an equal change in all stages. */
void pdd_radau_matrix_condense(pdd_radau_matrix *matrix);

/* PDD_NO_CONVERGENCE if singular at this step. */
pdd_status pdd_radau_matrix_factor(pdd_radau_matrix *matrix, double step);

/* Turns the stages' residual F - RADAU_SLOPES Z / h into Newton's correction of Z. */
void pdd_radau_matrix_correct(pdd_radau_matrix *matrix, double *stages);

/* Multiplies a state vector by the inverse of RADAU_REAL / h - J. */
void pdd_radau_matrix_filter(const pdd_radau_matrix *matrix, double *vector);

#endif
