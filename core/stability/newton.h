/* Newton's correction towards an equilibrium, when the Jacobian J = A + B gain C may be singular.
 *
 * A row w with w J = 0 belongs to a conserved quantity, w (M y + B lags z): what is in the states
 * and what is in transit. An equation for each such quantity replaces the one that J lacks. */
#ifndef POLYDDE_STABILITY_NEWTON_H
#define POLYDDE_STABILITY_NEWTON_H

#include "stability/linear.h"

/* u diag(s) vt, each n by n. */
typedef struct pdd_svd {
    double *u;
    double *s;
    double *vt;
} pdd_svd;

typedef struct pdd_newton {
    size_t n;
    size_t rank;
    double *row_scale;
    double *column_scale; /* Corrections are in these units. */
    double *row_norm;     /* Of the completed system. */
    pdd_svd jacobian;     /* Of the scaled J. */
    pdd_svd completed;
    double *matrix;
    double *storage; /* The derivative in y of M y + B lags z. */
    double *work;
} pdd_newton;

/* Release it whatever the status. */
pdd_status pdd_newton_init(pdd_newton *newton, size_t n);
void pdd_newton_release(pdd_newton *newton);

/* Takes the matrices of a differentiated `linear`. */
pdd_status pdd_newton_factor(pdd_newton *newton, const pdd_linear *linear);

/* The scaled correction for the present linear->f. It keeps the conserved quantities, or moves them
 * to those of `initial` if that is not NULL. */
void pdd_newton_correct(const pdd_newton *newton, const pdd_linear *linear,
                        const pdd_linear *initial, double *correction);

/* Whether the quantities conserved at `linear` are conserved, in the same form, at `initial`. */
bool pdd_newton_conserves_at(const pdd_newton *newton, const pdd_linear *linear,
                             const pdd_linear *initial);

#endif
