/* KLU's sparse LU (Davis and Palamadai Natarajan, ACM TOMS 37, 2010), where the build has it. */
#include "linear/solver.h"

#ifdef PDD_HAS_KLU

#include <klu.h>

/* Pivots are used again until their ratio has fallen by this much from when they were chosen. */
static const double PIVOT_DECAY = 1e-4;

typedef struct sparse {
    pdd_solver base;
    klu_common common;
    klu_symbolic *symbolic;
    klu_numeric *numeric[PDD_SOLVER_SLOTS];
    double pivot_ratio[PDD_SOLVER_SLOTS];
} sparse;

static pdd_status analyse(pdd_solver *solver) {
    sparse *self = (sparse *)solver;
    const pdd_pattern *pattern = solver->pattern;
    klu_defaults(&self->common);
    self->symbolic = klu_analyze((int)pattern->rows, pattern->start, pattern->row, &self->common);
    if (!self->symbolic) {
        return self->common.status == KLU_OUT_OF_MEMORY ? PDD_NO_MEMORY : PDD_UNSUPPORTED;
    }
    /* Indexed access costs about twice a plain loop's. */
    const double n = (double)pattern->rows;
    const double entries = self->symbolic->lnz + self->symbolic->unz + self->symbolic->nzoff;
    solver->cost = (pdd_solver_cost){.factor = self->symbolic->est_flops + 10 * entries + 30 * n,
                                     .solve = 2 * entries + 15 * n};
    return entries <= 2.0 * PDD_MOST_ENTRIES ? PDD_OK : PDD_UNSUPPORTED;
}

/* The least pivot over the greatest. */
static double pivot_ratio(sparse *self, int slot) {
    (slot == 0 ? klu_rcond : klu_z_rcond)(self->symbolic, self->numeric[slot], &self->common);
    return self->common.rcond;
}

static void free_factors(sparse *self, int slot) {
    (slot == 0 ? klu_free_numeric : klu_z_free_numeric)(&self->numeric[slot], &self->common);
}

static pdd_status factor(pdd_solver *solver, int slot, const double *values) {
    sparse *self = (sparse *)solver;
    const pdd_pattern *pattern = solver->pattern;
    double *entries = (double *)values; /* KLU only reads them. */
    if (self->numeric[slot] &&
        (slot == 0 ? klu_refactor : klu_z_refactor)(pattern->start, pattern->row, entries,
                                                    self->symbolic, self->numeric[slot],
                                                    &self->common) &&
        pivot_ratio(self, slot) > PIVOT_DECAY * self->pivot_ratio[slot]) {
        return PDD_OK;
    }
    free_factors(self, slot);
    self->numeric[slot] = (slot == 0 ? klu_factor : klu_z_factor)(
        pattern->start, pattern->row, entries, self->symbolic, &self->common);
    if (!self->numeric[slot]) {
        return self->common.status == KLU_SINGULAR ? PDD_NO_CONVERGENCE : PDD_NO_MEMORY;
    }
    self->pivot_ratio[slot] = pivot_ratio(self, slot);
    return PDD_OK;
}

static void solve(pdd_solver *solver, int count, double *x) {
    sparse *self = (sparse *)solver;
    const size_t n = solver->pattern->rows;
    for (int slot = 0; slot < count; slot++) {
        (slot == 0 ? klu_solve : klu_z_solve)(self->symbolic, self->numeric[slot], (int)n, 1,
                                              x + pdd_slot_offset(slot, n), &self->common);
    }
}

static void release(pdd_solver *solver) {
    sparse *self = (sparse *)solver;
    for (int slot = 0; slot < PDD_SOLVER_SLOTS; slot++) {
        free_factors(self, slot);
    }
    klu_free_symbolic(&self->symbolic, &self->common);
}

const pdd_solver_type pdd_sparse_solver = {.name = "sparse",
                                           .size = sizeof(sparse),
                                           .analyse = analyse,
                                           .factor = factor,
                                           .solve = solve,
                                           .release = release};

#else

static pdd_status analyse(pdd_solver *solver) {
    (void)solver;
    return PDD_UNSUPPORTED;
}

const pdd_solver_type pdd_sparse_solver = {
    .name = "sparse", .size = sizeof(pdd_solver), .analyse = analyse};

#endif
