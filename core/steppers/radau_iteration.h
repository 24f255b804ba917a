/* The simplified Newton iteration for Radau's stages, with a given matrix. */
#ifndef POLYDDE_RADAU_ITERATION_H
#define POLYDDE_RADAU_ITERATION_H

#include "state/caputo.h"
#include "steppers/radau_norm.h"

typedef struct pdd_radau_newton {
    pdd_system *system;
    const pdd_radau_tableau *tableau; /* Of the next attempt. */
    const pdd_step *step;             /* The attempt under way. */
    pdd_radau_matrix matrix;
    pdd_caputo *caputo; /* NULL unless a state has a fractional order. */
    bool has_left_side; /* That is, other than y'. */

    double jacobian_time; /* NaN when the Jacobian must be renewed. */
    double radius;        /* Its spectral radius. */
    bool is_predicted;    /* Z continues the last piece, and has not yet failed in this attempt. */
    bool wants_joint;
    int failures;       /* Those that a joint Jacobian might have saved. */
    bool refuses_joint; /* It would be too large. */
    bool has_piece;     /* The trial piece is that of Z. It is written only when it is read. */
    bool overlapped;    /* The last attempt read its own dense output. */
    pdd_radau_work work;
    double wasted; /* The work that a fresh Jacobian might have saved. */
    double contraction;
    int iterations; /* Of the last attempt. */
    pdd_radau_norm norm;

    double *stages; /* Z */
    double *slopes; /* The rest is work space for as many vectors, */
    double *residual;
    double *kept;
    double *y; /* and for one. */
} pdd_radau_newton;

/* F at theta of the trial piece, less any fractional derivatives. */
static inline pdd_status pdd_radau_slope(pdd_radau_newton *self, double theta, const double *y,
                                         double *slope) {
    const pdd_stage stage = {pdd_stage_time(self->step, theta), y, PDD_BEFORE};
    const pdd_status status = pdd_system_jacobian_slope(&self->matrix.jacobian, &stage, slope);
    return status == PDD_OK && self->caputo ? pdd_caputo_subtract(self->caputo, theta, slope)
                                            : status;
}

/* product = M x, with 0 for the fractional states. */
void pdd_radau_apply_mass(const pdd_radau_newton *self, const double *x, double *product);

/* The state at stage s. */
void pdd_radau_stage_state(const pdd_radau_newton *self, size_t s, double *restrict y);

/* Makes the trial piece the collocation polynomial of these stages. */
void pdd_radau_write_piece(pdd_radau_newton *self, const double *stages);

/* Improves Z and the step's next_y until they meet the tolerance, or gives PDD_NO_CONVERGENCE. */
pdd_status pdd_radau_iterate(pdd_radau_newton *self);

#endif
