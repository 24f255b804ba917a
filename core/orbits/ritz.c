#include "orbits/ritz.h"

#include <complex.h>
#include <lapacke.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/array.h"
#include "base/minmax.h"
#include "orbits/vector.h"

enum { WORK_PER_ROW = 8 };

void pdd_ritz_release(pdd_ritz *self) {
    free(self->values);
    free(self->block);
    *self = (pdd_ritz){0};
}

static int largest_first(const void *a, const void *b) {
    const pdd_ritz_value *first = a;
    const pdd_ritz_value *second = b;
    if (first->modulus != second->modulus) {
        return first->modulus > second->modulus ? -1 : 1;
    }
    return (first->value.im < second->value.im) - (first->value.im > second->value.im);
}

/* LAPACK keeps a complex vector as two real columns. */
static double complex entry(const double *vector, size_t order, bool paired, size_t k) {
    return paired ? vector[k] + vector[order + k] * (double complex)I : vector[k];
}

static void assess(const pdd_ritz *self, const pdd_krylov *krylov, size_t first, const double *left,
                   const double *right, bool paired, pdd_ritz_value *value) {
    const size_t order = self->count;
    double complex overlap = 0;
    for (size_t k = 0; k < order; k++) {
        overlap += conj(entry(left, order, paired, k)) * entry(right, order, paired, k);
    }
    for (size_t row = first + order; row < krylov->count; row++) {
        double complex sum = 0;
        for (size_t k = 0; k < order; k++) {
            sum += pdd_krylov_column(krylov, first + k)[row] * entry(right, order, paired, k);
        }
        value->residual = hypot(value->residual, cabs(sum));
    }
    /* A defective double eigenvalue has no finite condition, but moves by just a square root. */
    const double change = value->residual + self->rounding;
    const double linear = change / cabs(overlap);
    value->error = value->modulus > 0.5 ? pdd_min(linear, sqrt(change * value->modulus)) : linear;
}

pdd_status pdd_ritz_find(pdd_ritz *self, const pdd_krylov *krylov, size_t first, size_t end) {
    pdd_ritz_release(self);
    const size_t order = end - first;
    self->values = pdd_array_new(order, sizeof *self->values);
    self->block = pdd_array_new((3 * order + 2 + WORK_PER_ROW) * order, sizeof *self->block);
    if (!self->values || !self->block || order == 0) {
        return self->values && self->block ? PDD_OK : PDD_NO_MEMORY;
    }
    self->count = order;
    double *block = self->block;
    double *matrix = pdd_vector_take(&block, order * order);
    double *left = pdd_vector_take(&block, order * order);
    double *right = pdd_vector_take(&block, order * order);
    double *re = pdd_vector_take(&block, order);
    double *im = pdd_vector_take(&block, order);
    for (size_t k = 0; k < order; k++) {
        memcpy(matrix + k * order, pdd_krylov_column(krylov, first + k) + first,
               order * sizeof *matrix);
    }
    self->rounding = 1e-15 * sqrt(pdd_vector_dot(matrix, matrix, order * order));
    const lapack_int rows = (lapack_int)order;
    if (LAPACKE_dgeev_work(LAPACK_COL_MAJOR, 'V', 'V', rows, matrix, rows, re, im, left, rows,
                           right, rows, block, WORK_PER_ROW * rows) != 0) {
        return PDD_NO_CONVERGENCE;
    }
    for (size_t k = 0; k < order; k++) {
        const size_t column = (im[k] < 0 ? k - 1 : k) * order;
        self->values[k] = (pdd_ritz_value){
            .value = {re[k], im[k]}, .modulus = hypot(re[k], im[k]), .vector = right + k * order};
        assess(self, krylov, first, left + column, right + column, im[k] != 0, &self->values[k]);
    }
    qsort(self->values, order, sizeof *self->values, largest_first);
    return PDD_OK;
}
