/* LAPACK's tridiagonal LU, which is several times as fast as its banded one. The factors are four
 * diagonals: U's second, then U's first, both divided by U's main one; the reciprocals of that; and
 * L's. */
#include "linear/substitution.h"

enum { SECOND, FIRST, MAIN, LOWER, DIAGONALS };

static pdd_status analyse(pdd_solver *solver) {
    size_t lower = 0;
    size_t upper = 0;
    pdd_solver_bandwidths(solver, &lower, &upper);
    const double n = (double)solver->pattern->rows;
    solver->cost = (pdd_solver_cost){.factor = 30 * n, .solve = 3 * n};
    return lower <= 1 && upper <= 1 ? PDD_OK : PDD_UNSUPPORTED;
}

static inline void normalise(size_t parts, size_t n, double *lu) {
    for (size_t i = 0; i < n; i++) {
        double *pivot = lu + parts * (MAIN * n + i);
        pdd_invert(parts, pivot);
        if (i + 1 < n) {
            pdd_scale(parts, pivot, lu + parts * (FIRST * n + 1 + i));
            pdd_scale(parts, pivot, lu + parts * (SECOND * n + i));
        }
    }
}

static pdd_status factor(pdd_solver *solver, int slot, const double *values) {
    const size_t n = solver->pattern->rows;
    const size_t parts = pdd_slot_parts(slot);
    double *lu = pdd_solver_room(solver, slot, DIAGONALS * n);
    if (!lu) {
        return PDD_NO_MEMORY;
    }
    /* Entry (i, j) is number j of its diagonal, so the first upper one starts at 1. */
    pdd_unpack(parts, solver->pattern, values, (ptrdiff_t)n, 1 - (ptrdiff_t)n,
               lu + parts * MAIN * n);
    lapack_int *pivots = (lapack_int *)(lu + parts * DIAGONALS * n);
    lapack_complex_double *z = (lapack_complex_double *)lu;
    const lapack_int info = slot == 0
                                ? LAPACKE_dgttrf_work((lapack_int)n, lu + LOWER * n, lu + MAIN * n,
                                                      lu + FIRST * n + 1, lu + SECOND * n, pivots)
                                : LAPACKE_zgttrf_work((lapack_int)n, z + LOWER * n, z + MAIN * n,
                                                      z + FIRST * n + 1, z + SECOND * n, pivots);
    if (info != 0) {
        return PDD_NO_CONVERGENCE;
    }
    if (slot == 0) {
        normalise(1, n, lu);
    } else {
        normalise(2, n, lu);
    }
    return PDD_OK;
}

static inline void forward(size_t parts, const double *lu, size_t n, size_t i, double *x) {
    const lapack_int *pivots = (const lapack_int *)(lu + parts * DIAGONALS * n);
    if ((size_t)pivots[i] != i + 1) {
        pdd_exchange(parts, x, i, i + 1);
    }
    pdd_eliminate(parts, lu + parts * (LOWER * n + i), 1, x + parts * i, x + parts * (i + 1));
}

static inline void backward(size_t parts, const double *lu, size_t n, size_t i, double *x) {
    const lapack_int *pivots = (const lapack_int *)(lu + parts * DIAGONALS * n);
    double sum[2] = {x[parts * i], x[parts * i + parts - 1]};
    pdd_scale(parts, lu + parts * (MAIN * n + i), sum);
    if ((size_t)pivots[i] != i + 1 && i + 2 < n) {
        pdd_eliminate(parts, lu + parts * (SECOND * n + i), 1, x + parts * (i + 2), sum);
    }
    if (i + 1 < n) {
        pdd_eliminate(parts, lu + parts * (FIRST * n + 1 + i), 1, x + parts * (i + 1), sum);
    }
    for (size_t k = 0; k < parts; k++) {
        x[parts * i + k] = sum[k];
    }
}

/* Each row waits for the one before, so the slots go side by side, where their waits overlap. */
static void solve(pdd_solver *solver, int count, double *x) {
    const size_t n = solver->pattern->rows;
    for (size_t i = 0; i + 1 < n; i++) {
        forward(1, solver->factors[0], n, i, x);
        for (int slot = 1; slot < count; slot++) {
            forward(2, solver->factors[slot], n, i, x + pdd_slot_offset(slot, n));
        }
    }
    for (size_t i = n; i-- > 0;) {
        backward(1, solver->factors[0], n, i, x);
        for (int slot = 1; slot < count; slot++) {
            backward(2, solver->factors[slot], n, i, x + pdd_slot_offset(slot, n));
        }
    }
}

const pdd_solver_type pdd_tridiagonal_solver = {.name = "tridiagonal",
                                                .size = sizeof(pdd_solver),
                                                .analyse = analyse,
                                                .factor = factor,
                                                .solve = solve};
