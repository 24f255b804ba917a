/* Integration of a problem. */
#ifndef POLYDDE_SOLVE_H
#define POLYDDE_SOLVE_H

#include <math.h>

#include "polydde/problem.h"

PDD_BEGIN_PUBLIC

typedef struct pdd_solution pdd_solution;

/* How a distributed delay is evaluated. */
typedef enum pdd_method {
    PDD_METHOD_AUTO,       /* To the tolerance, without drift. */
    PDD_METHOD_EQUIVALENT, /* Pulch's system with two lags, or the linear chain. */
    PDD_METHOD_QUADRATURE  /* The kernel's Gauss rule. */
} pdd_method;

typedef enum pdd_integrator {
    PDD_INTEGRATOR_AUTO,
    PDD_INTEGRATOR_BS23,
    PDD_INTEGRATOR_DP5,
    PDD_INTEGRATOR_VERN6,
    PDD_INTEGRATOR_DOP853,
    PDD_INTEGRATOR_RADAU5
} pdd_integrator;

/* Called every few steps with the time reached. Any status but PDD_OK ends the solve with it. */
typedef struct pdd_progress {
    pdd_status (*call)(void *context, double t);
    void *context;
} pdd_progress;

/* As an absolute tolerance: the solver follows the state's own scale as the run goes. */
#define PDD_ATOL_AUTO (-HUGE_VAL)

/* Start from pdd_default_options(). */
typedef struct pdd_options {
    double rtol;
    double atol;
    const double *atol_by_state; /* Optional; replaces atol. */
    pdd_method method;
    size_t nodes; /* Of PDD_METHOD_QUADRATURE. */
    pdd_integrator integrator;
    double max_step;  /* Infinity leaves it to the solver: a tenth of the span. */
    size_t max_steps; /* 0 stops only a run whose pace would need over 1e9 more. */
    const double *at; /* Optional ascending times. Only they are kept: memory stays bounded. */
    size_t at_count;
    bool keep_delays; /* With `at`: keep z at those times too. */
    pdd_progress progress;
    size_t threads; /* The most that a large model may use; 0 is 1. The results are the same. */
} pdd_options;

pdd_options pdd_default_options(void);

/* "auto", "bs23", "dp5", "vern6", "dop853" or "radau5"; NULL past the last integrator. */
const char *pdd_integrator_name(pdd_integrator integrator);

/* On failure *error says why, and *solution is the part that was solved, or NULL if the
 * integration never began. The caller frees a solution that is not NULL. */
pdd_status pdd_solve(const pdd_problem *problem, const pdd_options *options,
                     pdd_solution **solution, pdd_error *error);

PDD_END_PUBLIC

#endif
