#include "linear/lu.h"

#include <complex.h>

bool pdd_lu_factor(double *matrix, lapack_int *pivots, size_t n) {
    const lapack_int size = (lapack_int)n;
    if (LAPACKE_dgetrf_work(LAPACK_COL_MAJOR, size, size, matrix, size, pivots) != 0) {
        return false;
    }
    for (size_t i = 0; i < n; i++) {
        matrix[i * n + i] = 1 / matrix[i * n + i];
    }
    return true;
}

bool pdd_lu_factor_complex(lapack_complex_double *matrix, lapack_int *pivots, size_t n) {
    const lapack_int size = (lapack_int)n;
    if (LAPACKE_zgetrf_work(LAPACK_COL_MAJOR, size, size, matrix, size, pivots) != 0) {
        return false;
    }
    for (size_t i = 0; i < n; i++) {
        matrix[i * n + i] = 1 / matrix[i * n + i];
    }
    return true;
}

static void permute(const lapack_int *pivots, size_t n, double *x) {
    for (size_t i = 0; i < n; i++) {
        const size_t other = (size_t)pivots[i] - 1;
        const double kept = x[i];
        x[i] = x[other];
        x[other] = kept;
    }
}

static inline void eliminate(const double *column, size_t first, size_t end, double value,
                             double *restrict x) {
    for (size_t i = first; i < end; i++) {
        x[i] -= column[i] * value;
    }
}

void pdd_lu_solve(const double *lu, const lapack_int *pivots, size_t n, double *restrict x) {
    permute(pivots, n, x);
    for (size_t j = 0; j < n; j++) {
        eliminate(lu + j * n, j + 1, n, x[j], x);
    }
    for (size_t j = n; j-- > 0;) {
        x[j] *= lu[j * n + j];
        eliminate(lu + j * n, 0, j, x[j], x);
    }
}

static inline void eliminate_complex(const lapack_complex_double *column, size_t first, size_t end,
                                     size_t j, double *restrict re, double *restrict im) {
    const double value_re = re[j];
    const double value_im = im[j];
    for (size_t i = first; i < end; i++) {
        re[i] -= creal(column[i]) * value_re - cimag(column[i]) * value_im;
        im[i] -= creal(column[i]) * value_im + cimag(column[i]) * value_re;
    }
}

void pdd_lu_solve_complex(const lapack_complex_double *lu, const lapack_int *pivots, size_t n,
                          double *restrict re, double *restrict im) {
    permute(pivots, n, re);
    permute(pivots, n, im);
    for (size_t j = 0; j < n; j++) {
        eliminate_complex(lu + j * n, j + 1, n, j, re, im);
    }
    for (size_t j = n; j-- > 0;) {
        const lapack_complex_double inverse = lu[j * n + j];
        const double old_re = re[j];
        re[j] = creal(inverse) * old_re - cimag(inverse) * im[j];
        im[j] = creal(inverse) * im[j] + cimag(inverse) * old_re;
        eliminate_complex(lu + j * n, 0, j, j, re, im);
    }
}
