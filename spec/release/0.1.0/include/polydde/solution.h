/* Reading a solution. One solution is for one thread at a time. */
#ifndef POLYDDE_SOLUTION_H
#define POLYDDE_SOLUTION_H

#include "polydde/solve.h"

typedef struct pdd_stats {
    size_t steps;
    size_t rejected;
    size_t evaluations;
    size_t jacobians;
    size_t factorisations;
    size_t switches;           /* Between the explicit and the stiff integrator. */
    size_t stiff_steps;        /* The steps taken by radau5. */
    pdd_integrator integrator; /* The one that took the last step. */
} pdd_stats;

typedef struct pdd_firing {
    double t;
    size_t event;
} pdd_firing;

typedef enum pdd_warning_kind {
    PDD_WARNING_DRIFT, /* PDD_METHOD_EQUIVALENT has left the tolerance; `value` is the error in z.
                        */
    PDD_WARNING_STIFF, /* An explicit integrator, chosen by name, is held back by stability. */
    PDD_WARNING_KERNEL /* A kernel's integral missed the tolerance; `value` estimates the error. */
} pdd_warning_kind;

typedef struct pdd_warning {
    pdd_warning_kind kind;
    double t;
    double value;
    size_t delay; /* Or PDD_NO_INDEX. */
} pdd_warning;

void pdd_solution_free(pdd_solution *solution);

/* The last time solved: the finish, unless an event stopped the run or it failed. */
double pdd_solution_end(const pdd_solution *solution);

/* The state at t; at a jump, the value after it. Before the start, the history.
 * PDD_OUT_OF_RANGE past the end and, when `at` was given, between the start and the end at any
 * other time. */
pdd_status pdd_solution_state(pdd_solution *solution, double t, double *y);

/* The same in bulk, fastest for ascending times: state i at times[k] is columns[i * count + k]. */
pdd_status pdd_solution_sample(pdd_solution *solution, const double *times, size_t count,
                               double *columns);

/* Each state's least and greatest value from `from` to `to`, between the steps too.
 * PDD_OUT_OF_RANGE outside the solved span, and when `at` was given. */
pdd_status pdd_solution_extremes(pdd_solution *solution, double from, double to, double *least,
                                 double *greatest);

/* z at a time from the start to the end. With `at`, this needs keep_delays. */
pdd_status pdd_solution_delays(pdd_solution *solution, double t, double *z);

/* x_i = integral of v(t - tau) tau^i over a polynomial kernel's window, for i < count.
 * PDD_UNSUPPORTED for any other delay; PDD_OUT_OF_RANGE where the window was not kept. */
pdd_status pdd_solution_moments(pdd_solution *solution, size_t delay, double t, size_t count,
                                double *moments);

pdd_stats pdd_solution_stats(const pdd_solution *solution);
const pdd_firing *pdd_solution_firings(const pdd_solution *solution, size_t *count);
const pdd_warning *pdd_solution_warnings(const pdd_solution *solution, size_t *count);

/* Roughly the memory that it holds, for a garbage collector. */
size_t pdd_solution_bytes(const pdd_solution *solution);

#endif
