#include "stability/characteristic.h"

#include <lapacke.h>
#include <math.h>
#include <stdlib.h>

#include "stability/normal_form.h"

enum {
    POWER_ITERATIONS = 60,
    SMALL_ORDER = 8 /* Up to this many states, calling LAPACK costs more than the elimination. */
};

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

/* |A| + |B| |K| |C|, with |K| bounded over Re s >= 0. */
static void assemble_sizes(const pdd_characteristic *d) {
    const size_t n = d->linear->n;
    for (size_t i = 0; i < n * n; i++) {
        d->sizes[i] = fabs(d->linear->rhs.entries[i]);
    }
    for (size_t k = 0; k < d->transfer_count; k++) {
        const double bound = pdd_transfer_bound(&d->transfers[k], 0, 0);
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

/* At most |s^order - A_ii|, over the region. A fractional order is analysed for re > 0 only. */
static double diagonal_distance(const pdd_characteristic *d, size_t i, double re, double im) {
    const double a = pdd_linear_a(d->linear, i, i);
    if (d->order[i] == 1) {
        return hypot(fmax(re - a, 0), im);
    }
    return d->order[i] == 0 ? fabs(a) : fmax(pow(hypot(re, im), d->order[i]) - fmax(a, 0), 0);
}

/* What multiplies |B K C| in row i, beside the difference equation's share.
 * For a delayed slope, s / (s - A_ii) = 1 + A_ii / (s - A_ii). */
static double row_weight(const pdd_characteristic *d, const pdd_transfer *transfer, size_t i,
                         double distance) {
    const double own = pdd_essential_has(&d->essential, i, transfer->delay) ? 0 : 1;
    if (transfer->derivative) {
        return own + fabs(pdd_linear_a(d->linear, i, i)) / distance;
    }
    return own / distance;
}

/* At a root, (s^order - A_ii) x_i is the sum of the other terms of row i, for some x other than 0.
 */
bool pdd_characteristic_excludes(const pdd_characteristic *d, double re, double im) {
    const pdd_linear *linear = d->linear;
    const size_t n = linear->n;
    double *distances = d->sizes + n * n;
    for (size_t i = 0; i < n; i++) {
        distances[i] = diagonal_distance(d, i, re, im);
        if (distances[i] == 0) {
            return false;
        }
        for (size_t j = 0; j < n; j++) {
            d->sizes[i + j * n] = i == j ? 0 : fabs(pdd_linear_a(linear, i, j)) / distances[i];
        }
    }
    for (size_t k = 0; k < d->transfer_count; k++) {
        const pdd_transfer *transfer = &d->transfers[k];
        const double bound = d->retarded ? pdd_transfer_bound(transfer, re, im)
                                         : pdd_transfer_falling_bound(transfer, re, im);
        for (size_t j = 0; j < n; j++) {
            const double c = pdd_linear_c(linear, transfer->delay, j);
            for (size_t i = 0; c != 0 && i < n; i++) {
                const double term = fabs(pdd_linear_b(linear, i, transfer->delay) * c) *
                                    row_weight(d, transfer, i, distances[i]);
                d->sizes[i + j * n] += term != 0 ? term * bound : 0;
            }
        }
    }
    return pdd_essential_contracts(&d->essential, re, d->sizes);
}

/* For an equation that is not retarded: twice a rate R that is at least each |A_ii|, in the units
 * of s, and has no root on its right. */
static double find_max_rate(const pdd_characteristic *d, double longest_reach) {
    double rate = longest_reach > 0 ? 1 / longest_reach : 0;
    for (size_t i = 0; i < d->linear->n; i++) {
        const double diagonal = fabs(pdd_linear_a(d->linear, i, i));
        rate = fmax(rate, d->order[i] > 0 ? pow(diagonal, 1 / d->order[i]) : 0);
    }
    rate = rate > 0 ? rate : 1;
    while (isfinite(rate) && !pdd_characteristic_excludes(d, rate, 0)) {
        rate *= 2;
    }
    return 2 * rate;
}

static void choose_scales(pdd_characteristic *d) {
    /* Nanoseconds for one evaluation: a call of LAPACK, its complex LU, and the transforms. */
    const double n = (double)d->linear->n;
    double cost = 500 + 4 * n * n * n;
    double longest_reach = 0;
    for (size_t k = 0; k < d->transfer_count; k++) {
        longest_reach = fmax(longest_reach, d->transfers[k].reach);
        cost += pdd_transfer_cost(&d->transfers[k]) + 5 * n;
    }
    d->budget = (size_t)fmax(WORK_BUDGET / cost, LEAST_EVALUATIONS);
    if (d->retarded) {
        assemble_sizes(d);
        const double radius = bound_radius(d);
        d->max_rate = radius > 0 && isfinite(radius) ? radius : 1;
    } else {
        d->max_rate = find_max_rate(d, longest_reach);
    }
    d->slow_rate = fmin(d->max_rate, 1 / longest_reach);
}

static void collect_transfers(pdd_characteristic *d) {
    const pdd_linear *linear = d->linear;
    d->retarded = true;
    for (size_t i = 0; i < linear->n; i++) {
        d->retarded = d->retarded && d->order[i] == 1;
    }
    for (size_t k = 0; k < linear->m; k++) {
        const pdd_delay *delay = &linear->problem->delays[k];
        if (has_effect(linear, k)) {
            pdd_transfer *transfer = &d->transfers[d->transfer_count++];
            *transfer = pdd_transfer_make(k, delay->kernel, linear->lags[k]);
            transfer->derivative = delay->derivative;
            if (transfer->kernel) {
                transfer->table = pdd_laplace_table_make(transfer->kernel);
            }
            d->retarded = d->retarded && !delay->derivative;
        }
    }
}

pdd_status pdd_characteristic_init(pdd_characteristic *d, const pdd_linear *linear,
                                   pdd_error *error) {
    const size_t n = linear->n;
    *d = (pdd_characteristic){.linear = calloc(1, sizeof *linear)};
    d->order = calloc(n, sizeof *d->order);
    d->transfers = calloc(linear->m + 1, sizeof *d->transfers);
    d->matrix = calloc(2 * n * n, sizeof *d->matrix);
    d->sizes = calloc(n * n + 2 * n, sizeof *d->sizes);
    d->pivots = calloc(n, sizeof(lapack_int));
    if (!d->linear || !d->order || !d->transfers || !d->matrix || !d->sizes || !d->pivots) {
        return PDD_NO_MEMORY;
    }
    pdd_status status = pdd_normal_form(linear, d->linear, d->order, error);
    if (status == PDD_OK) {
        status = pdd_essential_init(&d->essential, d->linear, d->order);
    }
    if (status == PDD_OK) {
        collect_transfers(d);
        choose_scales(d);
    }
    return status == PDD_OK && !isfinite(d->max_rate) ? PDD_NO_CONVERGENCE : status;
}

void pdd_characteristic_release(pdd_characteristic *d) {
    if (d->linear) {
        pdd_linear_release(d->linear);
    }
    for (size_t k = 0; k < d->transfer_count; k++) {
        free(d->transfers[k].table.spans);
    }
    pdd_essential_release(&d->essential);
    free(d->linear);
    free(d->order);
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
        const double order = d->order[i];
        if (order > 0) {
            const double complex power = order == 1 ? s : cpow(s, order);
            d->matrix[i + i * n] += power;
            derivative[i + i * n] = order == 1 ? 1 : order * power / s;
        }
    }
    for (size_t k = 0; k < d->transfer_count; k++) {
        double complex value = 0;
        double complex slope = 0;
        if (pdd_transfer_at(&d->transfers[k], s, &value, &slope) != PDD_OK || !is_finite(value)) {
            return false;
        }
        if (d->transfers[k].derivative) {
            slope = value + s * slope;
            value *= s;
        }
        subtract_delay(d->linear, d->transfers[k].delay, value, d->matrix);
        subtract_delay(d->linear, d->transfers[k].delay, slope, derivative);
    }
    return true;
}

static double taxicab(double complex value) {
    return fabs(creal(value)) + fabs(cimag(value));
}

/* Gauss-Jordan elimination on [M M']. Like zgesv, it leaves the pivots on the diagonal of M, and
 * M^-1 M' beside it. False if M is singular. */
static bool solve_small(double complex *matrix, size_t n, lapack_int *pivots) {
    for (size_t k = 0; k < n; k++) {
        const double complex *column = matrix + k * n;
        size_t row = k;
        for (size_t i = k + 1; i < n; i++) {
            row = taxicab(column[i]) > taxicab(column[row]) ? i : row;
        }
        if (column[row] == 0) {
            return false;
        }
        pivots[k] = (lapack_int)row + 1;
        for (size_t j = k; j < 2 * n; j++) {
            const double complex entry = matrix[row + j * n];
            matrix[row + j * n] = matrix[k + j * n];
            matrix[k + j * n] = entry;
        }
        const double complex inverse = 1 / column[k];
        for (size_t j = k + 1; j < 2 * n; j++) {
            const double complex entry = matrix[k + j * n] * inverse;
            for (size_t i = 0; i < n; i++) {
                matrix[i + j * n] = i == k ? entry : matrix[i + j * n] - column[i] * entry;
            }
        }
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
    sample->is_root = n <= SMALL_ORDER
                          ? !solve_small(d->matrix, n, pivots)
                          : LAPACKE_zgesv_work(LAPACK_COL_MAJOR, order, order, d->matrix, order,
                                               pivots, quotient, order) != 0;
    /* Jacobi's formula: D' / D is the trace of M^-1 M'. */
    double complex phase = 1;
    for (size_t i = 0; i < n && !sample->is_root; i++) {
        const double complex pivot = d->matrix[i + i * n];
        const double size = taxicab(pivot);
        phase *= ((size_t)pivots[i] == i + 1 ? pivot : -pivot) / size;
        sample->log += log(size);
        sample->slope += quotient[i + i * n];
    }
    sample->log += log(creal(phase * conj(phase))) / 2 + I * carg(phase);
    return is_finite(sample->log) && is_finite(sample->slope);
}
