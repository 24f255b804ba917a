#include "polydde/solve.h"

#include "polydde/internal/run.h"

pdd_options pdd_default_options(void) {
    return (pdd_options){.rtol = 1e-6, .atol = PDD_ATOL_AUTO, .nodes = 8, .max_step = INFINITY};
}

pdd_status pdd_solve(const pdd_problem *problem, const pdd_options *options,
                     pdd_solution **solution, pdd_error *error) {
    pdd_run *run = NULL;
    *solution = NULL;
    pdd_status status = pdd_run_start(problem, options, &run, error);
    if (status != PDD_OK) {
        return status;
    }
    while (!pdd_run_is_over(run)) {
        status = pdd_run_advance(run, problem->finish, error);
    }
    *solution = pdd_run_finish(run);
    return status;
}
