#include "stability/characteristic.h"

#include <lapacke.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { POWER_ITERATIONS = 60 };

/* The share of the old vector that a power iteration keeps, so that it stays positive and
 * converges for a cyclic matrix too. */
static const double POWER_DAMPING = 0.2;
/* The evaluations of D that one search may use: as many as take about this many nanoseconds by the
 * cost model of choose_scales, but enough for a few contours however large the system is. */
static const double WORK_BUDGET = 3e9;
static const double LEAST_EVALUATIONS = 2e4;

static bool has_effect(const pdd_linear *linear, size_t k) {
    bool read = false;
    bool fed = false;
    for (size_t i = 0; i < linear->n; i++) {
        read = read || pdd_linear_b(linear, i, k) != 0;
        fed = fed || pdd_linear_c(linear, k, i) != 0;
    }
    return read && fed;
}

/* |A| + |B| |K| |C|, with |K| bounded over Re s >= re and |Im s| >= im. */
static void assemble_sizes(const pdd_characteristic *d, double re, double im, bool with_diagonal) {
    const size_t n = d->linear->n;
    for (size_t i = 0; i < n * n; i++) {
        d->sizes[i] = with_diagonal || i % (n + 1) != 0 ? fabs(d->linear->rhs.entries[i]) : 0;
    }
    for (size_t k = 0; k < d->transfer_count; k++) {
        const double bound = pdd_transfer_bound(&d->transfers[k], re, im);
        pdd_linear_add_delay(d->linear, d->transfers[k].delay, bound, true, d->sizes);
    }
}

/* At least the spectral radius of d->sizes: the greatest (M x)_i / x_i, for any positive x
 * (Collatz and Wielandt). Power iteration makes it tight, whatever the units of the states. */
static double bound_radius(const pdd_characteristic *d) {
    const size_t n = d->linear->n;
    double *x = d->sizes + n * n;
    double *image = x + n;
    double bound = INFINITY;
    for (size_t i = 0; i < n; i++) {
        x[i] = 1;
    }
    for (int iteration = 0; iteration < POWER_ITERATIONS && bound > 0; iteration++) {
        double ratio = 0;
        for (size_t i = 0; i < n; i++) {
            image[i] = 0;
            for (size_t j = 0; j < n; j++) {
                image[i] += d->sizes[i + j * n] * x[j];
            }
            if (!isfinite(image[i])) {
                return bound;
            }
            ratio = fmax(ratio, image[i] / x[i]);
        }
        bound = fmin(bound, ratio);
        for (size_t i = 0; i < n && bound > 0; i++) {
            x[i] = POWER_DAMPING * x[i] + (1 - POWER_DAMPING) * image[i] / bound;
        }
    }
    return bound;
}

/* At a root, (s - A_ii) x_i is the sum of the other terms of row i, for some vector x. */
bool pdd_characteristic_excludes(const pdd_characteristic *d, double re, double im) {
    const size_t n = d->linear->n;
    assemble_sizes(d, re, im, false);
    for (size_t i = 0; i < n; i++) {
        const double distance = hypot(fmax(re - pdd_linear_a(d->linear, i, i), 0), im);
        for (size_t j = 0; j < n; j++) {
            d->sizes[i + j * n] /= distance;
        }
    }
    return bound_radius(d) < 1;
}

static void choose_scales(pdd_characteristic *d) {
    assemble_sizes(d, 0, 0, true);
    d->max_rate = bound_radius(d);
    if (!(d->max_rate > 0 && isfinite(d->max_rate))) {
        d->max_rate = 1;
    }
    d->slow_rate = d->max_rate;
    /* Nanoseconds for one evaluation: a call of LAPACK, its complex LU, and the transforms. */
    const double n = (double)d->linear->n;
    double cost = 500 + 4 * n * n * n;
    for (size_t k = 0; k < d->transfer_count; k++) {
        d->slow_rate = fmin(d->slow_rate, 1 / d->transfers[k].reach);
        cost += pdd_transfer_cost(&d->transfers[k]) + 5 * n;
    }
    d->budget = (size_t)fmax(WORK_BUDGET / cost, LEAST_EVALUATIONS);
}

pdd_status pdd_characteristic_init(pdd_characteristic *d, const pdd_linear *linear) {
    const size_t n = linear->n;
    *d = (pdd_characteristic){.linear = linear};
    d->transfers = calloc(linear->m + 1, sizeof *d->transfers);
    d->matrix = calloc(2 * n * n, sizeof *d->matrix);
    d->sizes = calloc(n * n + 2 * n, sizeof *d->sizes);
    d->pivots = calloc(n, sizeof(lapack_int));
    if (!d->transfers || !d->matrix || !d->sizes || !d->pivots) {
        return PDD_NO_MEMORY;
    }
    for (size_t k = 0; k < linear->m; k++) {
        if (has_effect(linear, k)) {
            d->transfers[d->transfer_count++] =
                pdd_transfer_make(k, linear->problem->delays[k].kernel, linear->lags[k]);
        }
    }
    choose_scales(d);
    return PDD_OK;
}

void pdd_characteristic_release(pdd_characteristic *d) {
    free(d->transfers);
    free(d->matrix);
    free(d->sizes);
    free(d->pivots);
    *d = (pdd_characteristic){0};
}

static void subtract_delay(const pdd_linear *linear, size_t k, double complex weight,
                           double complex *matrix) {
    for (size_t j = 0; j < linear->n; j++) {
        const double c = pdd_linear_c(linear, k, j);
        for (size_t i = 0; c != 0 && i < linear->n; i++) {
            matrix[i + j * linear->n] -= weight * (pdd_linear_b(linear, i, k) * c);
        }
    }
}

static bool is_finite(double complex value) {
    return isfinite(creal(value)) && isfinite(cimag(value));
}

/* The matrix M(s) whose determinant is D, followed by M'(s). */
static bool assemble(const pdd_characteristic *d, double complex s) {
    const size_t n = d->linear->n;
    double complex *derivative = d->matrix + n * n;
    for (size_t i = 0; i < n * n; i++) {
        d->matrix[i] = -d->linear->rhs.entries[i];
        derivative[i] = 0;
    }
    for (size_t i = 0; i < n; i++) {
        d->matrix[i + i * n] += s;
        derivative[i + i * n] = 1;
    }
    for (size_t k = 0; k < d->transfer_count; k++) {
        double complex value = 0;
        double complex slope = 0;
        if (pdd_transfer_at(&d->transfers[k], s, &value, &slope) != PDD_OK || !is_finite(value)) {
            return false;
        }
        subtract_delay(d->linear, d->transfers[k].delay, value, d->matrix);
        subtract_delay(d->linear, d->transfers[k].delay, slope, derivative);
    }
    return true;
}

bool pdd_characteristic_at(pdd_characteristic *d, double complex s,
                           pdd_characteristic_value *sample) {
    if (d->budget == 0 || !is_finite(s) || !assemble(d, s)) {
        return false;
    }
    d->budget--;
    const size_t n = d->linear->n;
    const lapack_int order = (lapack_int)n;
    lapack_int *pivots = d->pivots;
    double complex *quotient = d->matrix + n * n;
    *sample = (pdd_characteristic_value){.s = s};
    sample->is_root = LAPACKE_zgesv_work(LAPACK_COL_MAJOR, order, order, d->matrix, order, pivots,
                                         quotient, order) != 0;
    /* Jacobi's formula: D' / D is the trace of M^-1 M'. */
    for (size_t i = 0; i < n && !sample->is_root; i++) {
        const double complex pivot = d->matrix[i + i * n];
        sample->log += clog((size_t)pivots[i] == i + 1 ? pivot : -pivot);
        sample->slope += quotient[i + i * n];
    }
    return is_finite(sample->log) && is_finite(sample->slope);
}
