/* What the solvers that use LAPACK share: room, and substitution for numbers of 1 part (real) or 2
 * (complex). LAPACK factors, but its own solvers call the BLAS for each column and divide by each
 * pivot, which for small or narrow matrices takes several times as long. */
#ifndef POLYDDE_SUBSTITUTION_H
#define POLYDDE_SUBSTITUTION_H

#include <lapacke.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "linear/solver.h"

/* A slot's room, made on first use, for this many real or complex numbers, all 0, and then a pivot
 * for each row. NULL when memory has run out. */
static inline void *pdd_solver_room(pdd_solver *solver, int slot, size_t numbers) {
    const size_t bytes = numbers * pdd_slot_parts(slot) * sizeof(double);
    if (!solver->factors[slot]) {
        solver->factors[slot] = malloc(bytes + solver->pattern->rows * sizeof(lapack_int));
    }
    return solver->factors[slot] ? memset(solver->factors[slot], 0, bytes) : NULL;
}

/* How far the entries reach below and above the diagonal. */
static inline void pdd_solver_bandwidths(const pdd_solver *solver, size_t *lower, size_t *upper) {
    const pdd_pattern *pattern = solver->pattern;
    *lower = *upper = 0;
    for (size_t j = 0; j < pattern->columns; j++) {
        const size_t below = (size_t)pattern->row[pattern->start[j + 1] - 1] - j;
        const size_t above = j - (size_t)pattern->row[pattern->start[j]];
        *lower = below > *lower ? below : *lower;
        *upper = above > *upper ? above : *upper;
    }
}

/* x[i] -= column[i] * value for i < count. */
static inline void pdd_eliminate(size_t parts, const double *restrict column, size_t count,
                                 const double *value, double *x) {
    const double re = value[0];
    const double im = value[parts - 1];
    for (size_t i = 0; i < count; i++) {
        if (parts == 1) {
            x[i] -= column[i] * re;
        } else {
            x[2 * i] -= column[2 * i] * re - column[2 * i + 1] * im;
            x[2 * i + 1] -= column[2 * i] * im + column[2 * i + 1] * re;
        }
    }
}

static inline void pdd_scale(size_t parts, const double *factor, double *x) {
    const double re = x[0];
    if (parts == 1) {
        x[0] = factor[0] * re;
    } else {
        x[0] = factor[0] * re - factor[1] * x[1];
        x[1] = factor[0] * x[1] + factor[1] * re;
    }
}

static inline void pdd_invert(size_t parts, double *x) {
    if (parts == 1) {
        x[0] = 1 / x[0];
        return;
    }
    /* Scaled first, as the squares could overflow. */
    const double scale = 1 / (fabs(x[0]) + fabs(x[1]));
    const double re = x[0] * scale;
    const double im = x[1] * scale;
    const double factor = scale / (re * re + im * im);
    x[0] = re * factor;
    x[1] = -im * factor;
}

static inline void pdd_exchange(size_t parts, double *x, size_t i, size_t j) {
    for (size_t k = 0; k < parts; k++) {
        const double kept = x[i * parts + k];
        x[i * parts + k] = x[j * parts + k];
        x[j * parts + k] = kept;
    }
}

/* Writes entry (i, j) to number i * row_stride + j * column_stride of `to`. */
static inline void pdd_unpack(size_t parts, const pdd_pattern *pattern, const double *values,
                              ptrdiff_t row_stride, ptrdiff_t column_stride, double *to) {
    for (size_t j = 0; j < pattern->columns; j++) {
        for (int p = pattern->start[j]; p < pattern->start[j + 1]; p++) {
            double *entry = to + (pattern->row[p] * row_stride + (ptrdiff_t)j * column_stride) *
                                     (ptrdiff_t)parts;
            entry[0] = values[(size_t)p * parts];
            entry[parts - 1] = values[(size_t)p * parts + parts - 1];
        }
    }
}

#endif
