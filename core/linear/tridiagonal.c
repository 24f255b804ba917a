/* LAPACK's tridiagonal LU, which is several times as fast as its banded one. The factors are four
 * diagonals: U's second, then U's first, both divided by U's main one; the reciprocals of that; and
 * L's. */
#include "base/wide.h"
#include "linear/substitution.h"

enum { SECOND, FIRST, MAIN, LOWER, DIAGONALS };

typedef struct tridiagonal {
    pdd_solver base;
    unsigned exchanged; /* A bit for each slot in which pivoting exchanged rows. */
} tridiagonal;

static pdd_status analyse(pdd_solver *solver) {
    size_t lower = 0;
    size_t upper = 0;
    pdd_solver_bandwidths(solver, &lower, &upper);
    const double n = (double)solver->pattern->rows;
    solver->cost = (pdd_solver_cost){.factor = 30 * n, .solve = 3 * n};
    return lower <= 1 && upper <= 1 ? PDD_OK : PDD_UNSUPPORTED;
}

/* Where all three diagonals are in the pattern, their entries come in turn. */
PDD_INLINE void unpack_full(size_t parts, size_t n, const double *values, double *lu) {
    const size_t bytes = parts * sizeof *lu;
    memcpy(lu + parts * MAIN * n, values, bytes);
    for (size_t j = 1; j < n; j++) {
        memcpy(lu + parts * (LOWER * n + j - 1), values + parts * (3 * j - 2), bytes);
        memcpy(lu + parts * (FIRST * n + j), values + parts * (3 * j - 1), bytes);
        memcpy(lu + parts * (MAIN * n + j), values + parts * 3 * j, bytes);
    }
}

PDD_INLINE void normalise(size_t parts, size_t n, bool exchanged, double *lu) {
    double *pivots = lu + parts * MAIN * n;
    for (size_t i = 0; i < n; i++) {
        pdd_invert(parts, pivots + parts * i);
    }
    PDD_INDEPENDENT for (size_t i = 0; i < n - 1; i++) {
        pdd_scale(parts, pivots + parts * i, lu + parts * (FIRST * n + 1 + i));
    }
    for (size_t i = 0; exchanged && i < n - 1; i++) {
        pdd_scale(parts, pivots + parts * i, lu + parts * (SECOND * n + i));
    }
}

PDD_WIDE static pdd_status factor(pdd_solver *solver, int slot, const double *values) {
    const size_t n = solver->pattern->rows;
    const size_t parts = pdd_slot_parts(slot);
    double *lu = pdd_solver_room(solver, slot, DIAGONALS * n);
    if (!lu) {
        return PDD_NO_MEMORY;
    }
    /* Entry (i, j) is number j of its diagonal, so the first upper one starts at 1. */
    if (pdd_pattern_entries(solver->pattern) < 3 * n - 2) {
        pdd_unpack(parts, solver->pattern, values, (ptrdiff_t)n, 1 - (ptrdiff_t)n,
                   lu + parts * MAIN * n);
    } else if (slot == 0) {
        unpack_full(1, n, values, lu);
    } else {
        unpack_full(2, n, values, lu);
    }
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
    unsigned exchanged = 0;
    for (size_t i = 0; i < n; i++) {
        exchanged |= pivots[i] != (lapack_int)i + 1;
    }
    tridiagonal *self = (tridiagonal *)solver;
    self->exchanged = (self->exchanged & ~(1U << slot)) | exchanged << slot;
    if (slot == 0) {
        normalise(1, n, exchanged, lu);
    } else {
        normalise(2, n, exchanged, lu);
    }
    return PDD_OK;
}

static inline void substitute(size_t parts, const double *lu, size_t n, double *x) {
    const lapack_int *pivots = (const lapack_int *)(lu + parts * DIAGONALS * n);
    for (size_t i = 0; i + 1 < n; i++) {
        pdd_exchange(parts, x, i, (size_t)pivots[i] - 1);
        pdd_eliminate(parts, lu + parts * (LOWER * n + i), 1, x + parts * i, x + parts * (i + 1));
    }
    for (size_t i = n; i-- > 0;) {
        double *row = x + parts * i;
        pdd_scale(parts, lu + parts * (MAIN * n + i), row);
        if (i + 2 < n) {
            pdd_eliminate(parts, lu + parts * (SECOND * n + i), 1, row + 2 * parts, row);
        }
        if (i + 1 < n) {
            pdd_eliminate(parts, lu + parts * (FIRST * n + 1 + i), 1, row + parts, row);
        }
    }
}

typedef double pair
    __attribute__((vector_size(2 * sizeof(double)), aligned(sizeof(double)), may_alias));

static inline pair times(pair a, pair b) {
    return a[0] * b + (pair){-a[1], a[1]} * (pair){b[1], b[0]};
}

/* Where no rows were exchanged, as in diffusion. Each row waits for the one before, so the slots go
 * side by side, where their waits overlap. */
static inline __attribute__((always_inline)) void sweep(const pdd_solver *solver, int count,
                                                        double *x) {
    const size_t n = solver->pattern->rows;
    const double *real = solver->factors[0];
    const pair *lu[PDD_SOLVER_SLOTS] = {NULL};
    pair *z[PDD_SOLVER_SLOTS] = {NULL};
    pair last[PDD_SOLVER_SLOTS] = {{0}};
    double last_real = x[0];
    for (int k = 1; k < count; k++) {
        lu[k] = solver->factors[k];
        z[k] = (pair *)(x + pdd_slot_offset(k, n));
        last[k] = z[k][0];
    }
    for (size_t i = 1; i < n; i++) {
        x[i] = last_real = x[i] - real[LOWER * n + i - 1] * last_real;
        for (int k = 1; k < count; k++) {
            z[k][i] = last[k] = z[k][i] - times(lu[k][LOWER * n + i - 1], last[k]);
        }
    }
    x[n - 1] = last_real *= real[MAIN * n + n - 1];
    for (int k = 1; k < count; k++) {
        z[k][n - 1] = last[k] = times(lu[k][MAIN * n + n - 1], last[k]);
    }
    for (size_t i = n - 1; i-- > 0;) {
        x[i] = last_real = real[MAIN * n + i] * x[i] - real[FIRST * n + 1 + i] * last_real;
        for (int k = 1; k < count; k++) {
            z[k][i] = last[k] =
                times(lu[k][MAIN * n + i], z[k][i]) - times(lu[k][FIRST * n + 1 + i], last[k]);
        }
    }
}

PDD_WIDE static void solve(pdd_solver *solver, int count, double *x) {
    const size_t n = solver->pattern->rows;
    if ((((const tridiagonal *)solver)->exchanged & ((1U << count) - 1)) == 0) {
        count == 1   ? sweep(solver, 1, x)
        : count == 2 ? sweep(solver, 2, x)
        : count == 3 ? sweep(solver, 3, x)
                     : sweep(solver, 4, x);
        return;
    }
    substitute(1, solver->factors[0], n, x);
    for (int slot = 1; slot < count; slot++) {
        substitute(2, solver->factors[slot], n, x + pdd_slot_offset(slot, n));
    }
}

const pdd_solver_type pdd_tridiagonal_solver = {.name = "tridiagonal",
                                                .size = sizeof(tridiagonal),
                                                .analyse = analyse,
                                                .factor = factor,
                                                .solve = solve};
