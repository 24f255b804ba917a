#include "stability/essential.h"

#include <lapacke.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/array.h"

enum {
    POWERS = 32, /* rho(|H^m|)^(1/m) exceeds rho(H) by a factor of about n^(1/m). */
    BISECTIONS = 80,
    WORK_PER_ROW = 8
};

/* The limit is sought within this many reciprocal lags of 0, where exp(-s lag) cannot overflow. */
static const double MAX_EXPONENT = 300;
/* A limit within this many reciprocal lags of the abscissa is the abscissa. */
static const double SAME_LINE = 1e-9;

bool pdd_essential_has(const pdd_essential *self, size_t i, size_t k) {
    const pdd_delay *delay = &self->linear->problem->delays[k];
    return !delay->kernel && (delay->derivative || self->order[i] == 0);
}

/* For T >= 0, rho(T) < 1 if and only if I - T is a nonsingular M-matrix, that is, if elimination
 * without exchanges meets positive pivots only. */
static bool radius_is_below_one(double *matrix, size_t n) {
    for (size_t k = 0; k < n; k++) {
        const double pivot = 1 - matrix[k + k * n];
        if (!(pivot > 0)) {
            return false;
        }
        for (size_t j = k + 1; j < n; j++) {
            const double factor = matrix[k + j * n] / pivot;
            for (size_t i = k + 1; factor != 0 && i < n; i++) {
                matrix[i + j * n] += matrix[i + k * n] * factor;
            }
        }
    }
    return true;
}

/* Adds H_k exp(-re lag_k), or its moduli. Returns whether H_k is not 0. */
static bool add_term(const pdd_essential *self, size_t k, double re, bool absolute,
                     double *matrix) {
    const pdd_linear *linear = self->linear;
    bool any = false;
    for (size_t j = 0; j < linear->n; j++) {
        const double c = pdd_linear_c(linear, k, j);
        for (size_t i = 0; c != 0 && i < linear->n; i++) {
            if (pdd_linear_b(linear, i, k) != 0 && pdd_essential_has(self, i, k)) {
                const double term = pdd_linear_b(linear, i, k) * c * exp(-re * linear->lags[k]);
                matrix[i + j * linear->n] += absolute ? fabs(term) : term;
                any = true;
            }
        }
    }
    return any;
}

static void add_product(const double *a, const double *b, size_t n, double *sum) {
    for (size_t j = 0; j < n; j++) {
        for (size_t k = 0; k < n; k++) {
            for (size_t i = 0; b[k + j * n] != 0 && i < n; i++) {
                sum[i + j * n] += a[i + k * n] * b[k + j * n];
            }
        }
    }
}

/* With q = exp(-s lag), x = (q H)^m x + (I + q H + ... + (q H)^(m-1)) R x. */
static bool contracts_by_powers(const pdd_essential *self, double re, const double *sizes) {
    const size_t n = self->linear->n;
    const double q = exp(-re * self->longest_lag);
    double *sum = self->work;
    double *result = sum + n * n;
    for (size_t i = 0; i < n * n; i++) {
        double factor = q;
        sum[i] = i % (n + 1) == 0;
        for (size_t power = 0; power + 1 < POWERS; power++) {
            sum[i] += factor * fabs(self->powers[i + power * n * n]);
            factor *= q;
        }
        result[i] = factor * fabs(self->powers[i + (POWERS - 1) * n * n]);
    }
    add_product(sum, sizes, n, result);
    return radius_is_below_one(result, n);
}

bool pdd_essential_contracts(const pdd_essential *self, double re, double *sizes) {
    if (self->powers && contracts_by_powers(self, re, sizes)) {
        return true;
    }
    for (size_t k = 0; self->longest_lag > 0 && k < self->linear->m; k++) {
        add_term(self, k, re, true, sizes);
    }
    return radius_is_below_one(sizes, self->linear->n);
}

/* The least real part at which the difference equation alone is seen to contract. */
static double find_limit(const pdd_essential *self, double shortest_lag) {
    const size_t n = self->linear->n;
    double *zeros = self->work + 2 * n * n;
    const double leftmost = -MAX_EXPONENT / self->longest_lag;
    double left = leftmost;
    double right = MAX_EXPONENT / shortest_lag;
    for (int i = 0; i < BISECTIONS; i++) {
        const double middle = (left + right) / 2;
        memset(zeros, 0, n * n * sizeof *zeros);
        *(pdd_essential_contracts(self, middle, zeros) ? &right : &left) = middle;
    }
    return left == leftmost ? -INFINITY : right;
}

/* Of the matrix at the start of the work space, which is lost. NaN on failure. */
static double spectral_radius(const pdd_essential *self) {
    const lapack_int n = (lapack_int)self->linear->n;
    double *re = self->work + (size_t)n * (size_t)n;
    double *im = re + n;
    if (LAPACKE_dgeev_work(LAPACK_COL_MAJOR, 'N', 'N', n, self->work, n, re, im, NULL, 1, NULL, 1,
                           im + n, WORK_PER_ROW * n) != 0) {
        return NAN;
    }
    double radius = 0;
    for (lapack_int i = 0; i < n; i++) {
        radius = fmax(radius, hypot(re[i], im[i]));
    }
    return radius;
}

static void sum_terms(const pdd_essential *self, double *matrix) {
    memset(matrix, 0, self->linear->n * self->linear->n * sizeof *matrix);
    for (size_t k = 0; k < self->linear->m; k++) {
        add_term(self, k, 0, false, matrix);
    }
}

/* With one lag the chains approach Re s = log |eigenvalue of H| / lag. */
static pdd_status refine_for_one_lag(pdd_essential *self) {
    const size_t size = self->linear->n * self->linear->n;
    sum_terms(self, self->work);
    const double abscissa = log(spectral_radius(self)) / self->longest_lag;
    if (isnan(abscissa)) {
        return PDD_OK;
    }
    self->abscissa = abscissa;
    self->attained = true;
    if (self->limit - abscissa > SAME_LINE / self->longest_lag) {
        self->powers = pdd_array_new(POWERS * size, sizeof *self->powers);
        if (!self->powers) {
            return PDD_NO_MEMORY;
        }
        sum_terms(self, self->powers);
        for (size_t power = 1; power < POWERS; power++) {
            double *next = self->powers + power * size;
            add_product(self->powers, next - size, self->linear->n, next);
        }
        self->limit = find_limit(self, self->longest_lag);
    }
    self->limit = fmax(self->limit, abscissa);
    return PDD_OK;
}

pdd_status pdd_essential_init(pdd_essential *self, const pdd_linear *linear, const double *order) {
    const size_t n = linear->n;
    *self = (pdd_essential){
        .linear = linear, .order = order, .abscissa = -INFINITY, .limit = -INFINITY};
    self->work = pdd_array_new(3 * n * n + (2 + WORK_PER_ROW) * n, sizeof *self->work);
    if (!self->work) {
        return PDD_NO_MEMORY;
    }
    double *signed_sum = self->work;
    double *absolute_sum = self->work + n * n;
    double shortest_lag = INFINITY;
    for (size_t k = 0; k < linear->m; k++) {
        if (add_term(self, k, 0, false, signed_sum) && add_term(self, k, 0, true, absolute_sum)) {
            shortest_lag = fmin(shortest_lag, linear->lags[k]);
            self->longest_lag = fmax(self->longest_lag, linear->lags[k]);
        }
    }
    if (self->longest_lag == 0) {
        return PDD_OK;
    }
    /* Without negative entries, the limit is itself a root of the difference equation. */
    self->attained = memcmp(signed_sum, absolute_sum, n * n * sizeof *signed_sum) == 0;
    self->abscissa = self->limit = find_limit(self, shortest_lag);
    return shortest_lag == self->longest_lag && self->limit > -INFINITY ? refine_for_one_lag(self)
                                                                        : PDD_OK;
}

void pdd_essential_release(pdd_essential *self) {
    free(self->powers);
    free(self->work);
    *self = (pdd_essential){0};
}
