/* Each LU solver, on matrices that need pivoting, by the residual of its answers. */
#include <complex.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "linear/solver.h"

enum { SIZE = 60 };

static int failures = 0;

static void expect(bool holds, const char *name, const char *what) {
    if (!holds) {
        printf("%s: %s\n", name, what);
        failures++;
    }
}

/* A band, whose ends meet if `wraps`. */
static pdd_pattern band(int size, int lower, int upper, bool wraps) {
    pdd_pattern pattern;
    (void)pdd_pattern_init(&pattern, (size_t)size, (size_t)size, (size_t)size * (size_t)size);
    int count = 0;
    for (int j = 0; j < size; j++) {
        for (int i = 0; i < size; i++) {
            if ((i - j <= lower && j - i <= upper) || (wraps && abs(i - j) == size - 1)) {
                pattern.row[count++] = i;
            }
        }
        pattern.start[j + 1] = count;
    }
    return pattern;
}

/* In the last round every third entry is large: the diagonal of a tridiagonal matrix. */
static double complex entry(int p, int slot, int round) {
    return (round == 2 && p % 3 == 0 ? 5 : 0) + sin(p * (p + 1.3 + round) + slot + 1) +
           (slot > 0 ? cos(0.7 * p * p + slot) : 0) * I;
}

/* Against the size of the terms, so that it does not depend on the condition. */
static double residual(const pdd_pattern *pattern, int slot, int round, const double *x) {
    double complex sums[SIZE] = {0};
    double size = 0;
    for (size_t j = 0; j < pattern->columns; j++) {
        const double complex value = slot == 0 ? x[j] : x[2 * j] + x[2 * j + 1] * I;
        size += cabs(value);
        for (int p = pattern->start[j]; p < pattern->start[j + 1]; p++) {
            sums[pattern->row[p]] += entry(p, slot, round) * value;
        }
    }
    double total = 0;
    for (size_t i = 0; i < pattern->rows; i++) {
        total += cabs(sums[i] - (slot == 0 ? 1 : 1 + I));
    }
    return total / size;
}

static void check(const pdd_solver_type *type, pdd_pattern pattern) {
    static double values[2 * SIZE * SIZE];
    const size_t n = pattern.rows;
    pdd_solver *solver = NULL;
    expect(pdd_solver_create(type, &pattern, &solver) == PDD_OK, type->name, "refused");
    for (int round = 0; round < 3 && solver; round++) {
        for (int slot = 0; slot < PDD_SOLVER_SLOTS; slot++) {
            for (size_t p = 0; p < pdd_pattern_entries(&pattern); p++) {
                values[(p + 1) * pdd_slot_parts(slot) - 1] = cimag(entry((int)p, slot, round));
                values[p * pdd_slot_parts(slot)] = creal(entry((int)p, slot, round));
            }
            expect(type->factor(solver, slot, values) == PDD_OK, type->name, "not factored");
        }
        double x[7 * SIZE];
        for (size_t k = 0; k < 7 * n; k++) {
            x[k] = 1;
        }
        type->solve(solver, PDD_SOLVER_SLOTS, x);
        for (int slot = 0; slot < PDD_SOLVER_SLOTS; slot++) {
            expect(residual(&pattern, slot, round, x + pdd_slot_offset(slot, n)) < 1e-9, type->name,
                   "wrong answer");
        }
    }
    for (int p = 0; p < pattern.start[1]; p++) {
        values[p] = 0;
    }
    expect(solver && type->factor(solver, 0, values) == PDD_NO_CONVERGENCE, type->name,
           "a column of zeros passed");
    pdd_solver_free(solver);
    pdd_pattern_release(&pattern);
}

static void check_choice(const pdd_solver_type *wanted, pdd_pattern pattern) {
    pdd_solver *solver = NULL;
    (void)pdd_solver_create(NULL, &pattern, &solver);
    expect(solver && solver->type == wanted, wanted->name, "not chosen");
    pdd_solver_free(solver);
    pdd_pattern_release(&pattern);
}

int main(void) {
    for (int size = 1; size <= SIZE; size += size < 4 ? 1 : SIZE - 4) {
        check(&pdd_dense_solver, band(size, size, size, false));
        check(&pdd_tridiagonal_solver, band(size, 1, 1, false));
        check(&pdd_banded_solver, band(size, 3, 2, false));
    }
    check_choice(&pdd_dense_solver, band(SIZE, SIZE, SIZE, false));
    check_choice(&pdd_tridiagonal_solver, band(SIZE, 1, 1, false));
    check_choice(&pdd_banded_solver, band(SIZE, 4, 4, false));
    if (pdd_sparse_solver.factor) {
        check(&pdd_sparse_solver, band(SIZE, 2, 1, true));
        check_choice(&pdd_sparse_solver, band(SIZE, 1, 1, true));
    }
    return failures > 0;
}
