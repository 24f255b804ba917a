/* LAPACK's LU with partial pivoting. The factors keep the reciprocals of U's diagonal. */
#include "linear/substitution.h"

/* Below this size, the unblocked routines are the faster. */
enum { BLOCKED_FROM = 32 };

static pdd_status analyse(pdd_solver *solver) {
    const double n = (double)solver->pattern->rows;
    solver->cost = (pdd_solver_cost){.factor = n * n * (n / 3 + 1) + 100 * n, .solve = n * n};
    return n * n <= PDD_MOST_ENTRIES ? PDD_OK : PDD_UNSUPPORTED;
}

static pdd_status factor(pdd_solver *solver, int slot, const double *values) {
    const size_t n = solver->pattern->rows;
    const size_t parts = pdd_slot_parts(slot);
    double *lu = pdd_solver_room(solver, slot, n * n);
    if (!lu) {
        return PDD_NO_MEMORY;
    }
    pdd_unpack(parts, solver->pattern, values, 1, (ptrdiff_t)n, lu);
    lapack_int *pivots = (lapack_int *)(lu + parts * n * n);
    const lapack_int size = (lapack_int)n;
    const lapack_int info =
        slot == 0 ? (n < BLOCKED_FROM ? LAPACKE_dgetf2_work : LAPACKE_dgetrf_work)(
                        LAPACK_COL_MAJOR, size, size, lu, size, pivots)
                  : (n < BLOCKED_FROM ? LAPACKE_zgetf2_work : LAPACKE_zgetrf_work)(
                        LAPACK_COL_MAJOR, size, size, (lapack_complex_double *)lu, size, pivots);
    for (size_t i = 0; i < n && info == 0; i++) {
        pdd_invert(parts, lu + parts * (i * n + i));
    }
    return info == 0 ? PDD_OK : PDD_NO_CONVERGENCE;
}

static inline void substitute(size_t parts, const double *lu, size_t n, double *x) {
    const lapack_int *pivots = (const lapack_int *)(lu + parts * n * n);
    for (size_t i = 0; i < n; i++) {
        pdd_exchange(parts, x, i, (size_t)pivots[i] - 1);
    }
    for (size_t j = 0; j + 1 < n; j++) {
        pdd_eliminate(parts, lu + parts * (j * n + j + 1), n - j - 1, x + parts * j,
                      x + parts * (j + 1));
    }
    for (size_t j = n; j-- > 0;) {
        pdd_scale(parts, lu + parts * (j * n + j), x + parts * j);
        pdd_eliminate(parts, lu + parts * j * n, j, x + parts * j, x);
    }
}

static void solve(pdd_solver *solver, int count, double *x) {
    const size_t n = solver->pattern->rows;
    substitute(1, solver->factors[0], n, x);
    for (int slot = 1; slot < count; slot++) {
        substitute(2, solver->factors[slot], n, x + pdd_slot_offset(slot, n));
    }
}

const pdd_solver_type pdd_dense_solver = {.name = "dense",
                                          .size = sizeof(pdd_solver),
                                          .analyse = analyse,
                                          .factor = factor,
                                          .solve = solve};
