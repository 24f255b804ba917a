/* The linearisation of M y' = f in variables that make M diagonal. Each equation is then
 * D^order x_i = (A x + B z)_i, or, with order 0, the constraint x_i = (B z)_i. The roots stay. */
#ifndef POLYDDE_STABILITY_NORMAL_FORM_H
#define POLYDDE_STABILITY_NORMAL_FORM_H

#include "stability/linear.h"

/* Only the matrices and lags of `normal` mean anything. Discrete lags of 0 become part of M and A.
 * PDD_UNSUPPORTED if the index is above 1. Release `normal` whatever the status. */
pdd_status pdd_normal_form(const pdd_linear *linear, pdd_linear *normal, double *order,
                           pdd_error *error);

#endif
