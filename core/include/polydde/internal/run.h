/* A solve that its caller advances in parts. It takes the same steps as pdd_solve.
 * This header is for the core and the bindings, and is not installed. */
#ifndef POLYDDE_INTERNAL_RUN_H
#define POLYDDE_INTERNAL_RUN_H

#include "polydde/solution.h"

typedef struct pdd_run pdd_run;

/* The problem, the options and their arrays must outlive the run. On failure *run is NULL. */
pdd_status pdd_run_start(const pdd_problem *problem, const pdd_options *options, pdd_run **run,
                         pdd_error *error);

/* Takes whole steps until the run has reached `until`, or is over. A failure is final. */
pdd_status pdd_run_advance(pdd_run *run, double until, pdd_error *error);

/* Whether it has reached the finish, been stopped by an event, or failed. */
bool pdd_run_is_over(const pdd_run *run);

/* The part that is solved. Its states, end and statistics may be read between the calls here. */
pdd_solution *pdd_run_solution(const pdd_run *run);

/* Replaces y by A y at all times so far, where A is `matrix` by rows, and goes on from there. The
 * run gets a new solution, which reads the old one as its history. */
pdd_status pdd_run_rescale(pdd_run *run, const double *matrix, pdd_error *error);

/* Each state's greatest magnitude, if some state fell below its absolute tolerance; else NULL. */
const double *pdd_solution_peaks_if_hidden(const pdd_solution *solution, size_t *count);

/* Frees the run, and gives the caller its solution. */
pdd_solution *pdd_run_finish(pdd_run *run);

#endif
