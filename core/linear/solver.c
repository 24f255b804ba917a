#include "linear/solver.h"

#include <stdlib.h>

static const pdd_solver_type *const TYPES[] = {&pdd_dense_solver, &pdd_tridiagonal_solver,
                                               &pdd_banded_solver, &pdd_sparse_solver};

/* About what a stiff run takes. */
static const double SOLVES_PER_FACTORISATION = 10;

/* The search ends at a solver whose solves cost no more than this for each entry, as no sparse one
 * would repay its analysis. */
static const double NEAR_BEST = 3;

static double weight(const pdd_solver *solver) {
    return solver->cost.factor + SOLVES_PER_FACTORISATION * solver->cost.solve;
}

static pdd_status create(const pdd_solver_type *type, const pdd_pattern *pattern,
                         pdd_solver **solver) {
    *solver = calloc(1, type->size);
    if (!*solver) {
        return PDD_NO_MEMORY;
    }
    **solver = (pdd_solver){.type = type, .pattern = pattern};
    const pdd_status status = type->analyse(*solver);
    if (status != PDD_OK) {
        pdd_solver_free(*solver);
        *solver = NULL;
    }
    return status;
}

pdd_status pdd_solver_create(const pdd_solver_type *type, const pdd_pattern *pattern,
                             pdd_solver **solver) {
    if (type) {
        return create(type, pattern, solver);
    }
    *solver = NULL;
    for (size_t k = 0; k < sizeof TYPES / sizeof(const pdd_solver_type *); k++) {
        pdd_solver *other = NULL;
        if (create(TYPES[k], pattern, &other) == PDD_NO_MEMORY) {
            pdd_solver_free(*solver);
            *solver = NULL;
            return PDD_NO_MEMORY;
        }
        const bool better = other && (!*solver || weight(other) < weight(*solver));
        pdd_solver_free(better ? *solver : other);
        *solver = better ? other : *solver;
        if (*solver && TYPES[k] != &pdd_dense_solver &&
            (*solver)->cost.solve <= NEAR_BEST * (double)pdd_pattern_entries(pattern)) {
            break;
        }
    }
    return *solver ? PDD_OK : PDD_UNSUPPORTED;
}

void pdd_solver_free(pdd_solver *solver) {
    if (!solver) {
        return;
    }
    if (solver->type->release) {
        solver->type->release(solver);
    }
    for (int slot = 0; slot < PDD_SOLVER_SLOTS; slot++) {
        free(solver->factors[slot]);
    }
    free(solver);
}
