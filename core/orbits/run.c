#include "orbits/run.h"

#include <stdlib.h>

#include "base/array.h"

/* Each finds some of the hidden states. */
enum { MAX_SOLVES = 4 };

/* Returns whether there were any. */
static bool expose_hidden(const pdd_solution *solution, double *atol) {
    size_t count = 0;
    const pdd_warning *warnings = pdd_solution_warnings(solution, &count);
    bool any = false;
    for (size_t k = 0; k < count; k++) {
        if (warnings[k].kind == PDD_WARNING_ATOL && atol[warnings[k].state] == PDD_ATOL_AUTO) {
            atol[warnings[k].state] = 0;
            any = true;
        }
    }
    return any;
}

pdd_status pdd_equation_run(const pdd_equation *equation, double finish, pdd_solution **solution) {
    pdd_problem problem = equation->member.problem;
    pdd_options options = equation->member.options;
    double *atol = pdd_array_new(equation->n, sizeof *atol);
    *solution = NULL;
    if (!atol) {
        return PDD_NO_MEMORY;
    }
    for (size_t j = 0; j < equation->n; j++) {
        atol[j] = options.atol_by_state ? options.atol_by_state[j] : options.atol;
    }
    problem.finish = finish;
    options.at = NULL;
    options.at_count = 0;
    pdd_status status = pdd_solve(&problem, &options, solution, equation->error);
    options.atol_by_state = atol;
    for (int solves = 1; solves < MAX_SOLVES && !pdd_is_fatal(status) && *solution &&
                         expose_hidden(*solution, atol);
         solves++) {
        pdd_solution *again = NULL;
        pdd_error error;
        const pdd_status outcome = pdd_solve(&problem, &options, &again, &error);
        const bool kept = status == PDD_OK && outcome != PDD_OK && !pdd_is_fatal(outcome);
        pdd_solution *spare = kept ? again : *solution;
        if (!kept) {
            *solution = again;
            *equation->error = error;
            status = outcome;
        }
        if (spare) {
            pdd_solution_free(spare);
        }
    }
    free(atol);
    return status;
}
