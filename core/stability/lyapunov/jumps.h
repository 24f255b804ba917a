/* Where a function of the model jumps as the state passes a threshold, neighbouring solutions pass
 * it at other times, and the variational equation does not describe them. This finds such jumps. */
#ifndef POLYDDE_STABILITY_LYAPUNOV_JUMPS_H
#define POLYDDE_STABILITY_LYAPUNOV_JUMPS_H

#include "polydde/problem.h"

/* The slopes, and then for each delay its `of` and its lag, at points x = (y, z). */
typedef struct pdd_jump_check {
    const pdd_problem *problem;
    size_t inputs;
    size_t outputs;
    double *last;  /* The point before, and then work space. */
    double *sizes; /* By output: the largest value met. */
    bool has_last;
} pdd_jump_check;

/* Release it whatever the status. */
pdd_status pdd_jump_check_init(pdd_jump_check *self, const pdd_problem *problem);
void pdd_jump_check_release(pdd_jump_check *self);

/* PDD_UNSUPPORTED if, at time t, there is a jump on the line from the last point to this one. */
pdd_status pdd_jump_check_to(pdd_jump_check *self, double t, const double *x, pdd_error *error);

#endif
