/* Each rescaling starts the run afresh, which then reads as much of its past as the kernels reach.
 * With an unbounded kernel the work would grow as the square of the span, so it is cut off. */
#ifndef POLYDDE_STABILITY_LYAPUNOV_TAILS_H
#define POLYDDE_STABILITY_LYAPUNOV_TAILS_H

#include "polydde/kernel.h"
#include "polydde/solve.h"

typedef struct pdd_cut_problem {
    pdd_problem problem;
    pdd_delay *delays;
    pdd_kernel **kernels; /* By delay: the one that was made for it, or NULL. */
    double tail_rate;     /* An exponent below this depends on what may be cut off. */
} pdd_cut_problem;

/* A kernel stays whole if its tail outlasts the span, or cannot be tabulated. Release it whatever
 * the status. */
pdd_status pdd_cut_problem_init(pdd_cut_problem *self, const pdd_problem *problem,
                                const pdd_options *options);
void pdd_cut_problem_release(pdd_cut_problem *self);

#endif
