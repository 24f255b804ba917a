/* LAPACK's banded LU. Pivoting widens U by the lower bandwidth, so a column of the factors has
 * lower + upper entries of U, the reciprocal of its diagonal, and then `lower` of L. */
#include "linear/substitution.h"

typedef struct banded {
    pdd_solver base;
    size_t lower;
    size_t upper;
    size_t height;
} banded;

static pdd_status analyse(pdd_solver *solver) {
    banded *self = (banded *)solver;
    pdd_solver_bandwidths(solver, &self->lower, &self->upper);
    self->height = 2 * self->lower + self->upper + 1;
    const double n = (double)solver->pattern->rows;
    const double height = (double)self->height;
    solver->cost =
        (pdd_solver_cost){.factor = n * ((double)(self->lower * self->upper) + height + 100),
                          .solve = n * (height + 10)};
    return n * height <= 2.0 * PDD_MOST_ENTRIES ? PDD_OK : PDD_UNSUPPORTED;
}

static pdd_status factor(pdd_solver *solver, int slot, const double *values) {
    const banded *self = (const banded *)solver;
    const size_t n = solver->pattern->rows;
    const size_t parts = pdd_slot_parts(slot);
    double *lu = pdd_solver_room(solver, slot, n * self->height);
    if (!lu) {
        return PDD_NO_MEMORY;
    }
    double *diagonal = lu + parts * (self->lower + self->upper);
    pdd_unpack(parts, solver->pattern, values, 1, (ptrdiff_t)self->height - 1, diagonal);
    lapack_int *pivots = (lapack_int *)(lu + parts * n * self->height);
    const lapack_int size = (lapack_int)n;
    const lapack_int lower = (lapack_int)self->lower;
    const lapack_int upper = (lapack_int)self->upper;
    const lapack_int height = (lapack_int)self->height;
    const lapack_int info =
        slot == 0
            ? LAPACKE_dgbtrf_work(LAPACK_COL_MAJOR, size, size, lower, upper, lu, height, pivots)
            : LAPACKE_zgbtrf_work(LAPACK_COL_MAJOR, size, size, lower, upper,
                                  (lapack_complex_double *)lu, height, pivots);
    for (size_t j = 0; j < n && info == 0; j++) {
        pdd_invert(parts, diagonal + parts * j * self->height);
    }
    return info == 0 ? PDD_OK : PDD_NO_CONVERGENCE;
}

static inline void substitute(size_t parts, const banded *self, const double *lu, double *x) {
    const size_t n = self->base.pattern->rows;
    const size_t reach = self->lower + self->upper;
    const size_t stride = parts * self->height;
    const double *diagonal = lu + parts * reach;
    const lapack_int *pivots = (const lapack_int *)(lu + n * stride);
    for (size_t j = 0; j + 1 < n; j++) {
        pdd_exchange(parts, x, j, (size_t)pivots[j] - 1);
        pdd_eliminate(parts, diagonal + j * stride + parts,
                      self->lower < n - j ? self->lower : n - j - 1, x + parts * j,
                      x + parts * (j + 1));
    }
    for (size_t j = n; j-- > 0;) {
        const size_t count = reach < j ? reach : j;
        pdd_scale(parts, diagonal + j * stride, x + parts * j);
        pdd_eliminate(parts, diagonal + j * stride - parts * count, count, x + parts * j,
                      x + parts * (j - count));
    }
}

static void solve(pdd_solver *solver, int count, double *x) {
    const banded *self = (const banded *)solver;
    substitute(1, self, solver->factors[0], x);
    for (int slot = 1; slot < count; slot++) {
        substitute(2, self, solver->factors[slot],
                   x + pdd_slot_offset(slot, solver->pattern->rows));
    }
}

const pdd_solver_type pdd_banded_solver = {
    .name = "banded", .size = sizeof(banded), .analyse = analyse, .factor = factor, .solve = solve};
