#include "orbits/inverse.h"

#include <math.h>

#include "base/wide.h"

#define INLINE static inline __attribute__((always_inline))

INLINE void exchange(double *a, double *b, size_t count, size_t stride) {
    for (size_t k = 0; a != b && k < count * stride; k += stride) {
        const double kept = a[k];
        a[k] = b[k];
        b[k] = kept;
    }
}

INLINE void subtract(double *restrict column, double factor, const double *restrict other,
                     size_t order) {
    for (size_t i = 0; i < order; i++) {
        column[i] -= factor * other[i];
    }
}

/* Gauss-Jordan elimination on columns, with partial pivoting. */
INLINE bool invert(double *matrix, size_t order) {
    size_t pivots[PDD_INVERSE_MAX_ORDER];
    for (size_t k = 0; k < order; k++) {
        size_t best = k;
        for (size_t j = k + 1; j < order; j++) {
            best = fabs(matrix[k + j * order]) > fabs(matrix[k + best * order]) ? j : best;
        }
        pivots[k] = best;
        double *own = matrix + k * order;
        exchange(own, matrix + best * order, order, 1);
        const double reciprocal = 1 / own[k];
        if (!isfinite(reciprocal)) {
            return false;
        }
        own[k] = 1;
        for (size_t i = 0; i < order; i++) {
            own[i] *= reciprocal;
        }
        for (size_t j = 0; j < order; j++) {
            const double factor = matrix[k + j * order];
            if (j != k && factor != 0) {
                subtract(matrix + j * order, factor, own, order);
                matrix[k + j * order] = -factor * reciprocal;
            }
        }
    }
    for (size_t k = order; k-- > 0;) {
        exchange(matrix + k, matrix + pivots[k], order, order);
    }
    return true;
}

INLINE void multiply(const double *matrix, size_t order, double *x) {
    double product[PDD_INVERSE_MAX_ORDER];
    for (size_t i = 0; i < order; i++) {
        product[i] = 0;
    }
    for (size_t j = 0; j < order; j++) {
        subtract(product, -x[j], matrix + j * order, order);
    }
    for (size_t i = 0; i < order; i++) {
        x[i] = product[i];
    }
}

/* With one state, the loops are unrolled. */
PDD_WIDE bool pdd_inverse_find(double *matrix, size_t order) {
    return order == PDD_BASIS_DEGREE ? invert(matrix, PDD_BASIS_DEGREE) : invert(matrix, order);
}

PDD_WIDE void pdd_inverse_apply(const double *matrix, size_t order, double *x) {
    if (order == PDD_BASIS_DEGREE) {
        multiply(matrix, PDD_BASIS_DEGREE, x);
    } else {
        multiply(matrix, order, x);
    }
}
