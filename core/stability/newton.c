#include "stability/newton.h"

#include "polydde/kernel.h"
#include <lapacke.h>
#include <math.h>
#include <stdlib.h>

enum { WORK_PER_STATE = 8, BALANCING_SWEEPS = 20 };

/* A singular value of the scaled J below this is the error of its entries. */
static const double NEGLIGIBLE = 1e-10;

/* Two values of a conserved row agree to this share of their terms, if the law is linear. */
static const double SAME_LAW = 1e-8;

static double *take(double **memory, size_t count) {
    double *start = *memory;
    *memory += count;
    return start;
}

static pdd_svd take_svd(double **memory, size_t n) {
    double *u = take(memory, 2 * n * n + n);
    return (pdd_svd){u, u + n * n, u + n * n + n};
}

pdd_status pdd_newton_init(pdd_newton *newton, size_t n) {
    double *memory = calloc(6 * n * n + (5 + WORK_PER_STATE) * n, sizeof *memory);
    *newton = (pdd_newton){.n = n};
    if (!memory) {
        return PDD_NO_MEMORY;
    }
    newton->row_scale = take(&memory, n);
    newton->column_scale = take(&memory, n);
    newton->row_norm = take(&memory, n);
    newton->jacobian = take_svd(&memory, n);
    newton->completed = take_svd(&memory, n);
    newton->matrix = take(&memory, n * n);
    newton->storage = take(&memory, n * n);
    newton->work = memory;
    return PDD_OK;
}

void pdd_newton_release(pdd_newton *newton) {
    free(newton->row_scale);
    newton->row_scale = NULL;
}

/* Of newton->matrix, which is lost. */
static pdd_status decompose(pdd_newton *newton, pdd_svd svd) {
    const lapack_int n = (lapack_int)newton->n;
    for (size_t i = 0; i < newton->n * newton->n; i++) {
        if (!isfinite(newton->matrix[i])) {
            return PDD_NOT_FINITE;
        }
    }
    const lapack_int info =
        LAPACKE_dgesvd_work(LAPACK_COL_MAJOR, 'A', 'A', n, n, newton->matrix, n, svd.s, svd.u, n,
                            svd.vt, n, newton->work, WORK_PER_STATE * n);
    return info == 0 ? PDD_OK : PDD_NO_CONVERGENCE;
}

/* J, or the sum of the sizes of its terms. */
static void assemble(const pdd_linear *linear, bool absolute, double *matrix) {
    for (size_t i = 0; i < linear->n * linear->n; i++) {
        matrix[i] = absolute ? fabs(linear->rhs.entries[i]) : linear->rhs.entries[i];
    }
    for (size_t k = 0; k < linear->m; k++) {
        pdd_linear_add_delay(linear, k, pdd_linear_gain(linear, k), absolute, matrix);
    }
}

/* Ruiz's equilibration (Rutherford Appleton report RAL-TR-2001-034). It scales the sizes of J's
 * terms, not J: where they cancel, an entry of J is only rounding and must stay small. */
static void balance(pdd_newton *newton, const double *sizes) {
    const size_t n = newton->n;
    double *rows = newton->row_scale;
    double *columns = newton->column_scale;
    for (size_t i = 0; i < n; i++) {
        rows[i] = columns[i] = 1;
    }
    for (int sweep = 0; sweep < BALANCING_SWEEPS; sweep++) {
        for (size_t i = 0; i < n; i++) {
            double row = 0;
            double column = 0;
            for (size_t j = 0; j < n; j++) {
                row = fmax(row, rows[i] * sizes[i + j * n] * columns[j]);
                column = fmax(column, rows[j] * sizes[j + i * n] * columns[i]);
            }
            rows[i] /= row > 0 ? sqrt(row) : 1;
            columns[i] /= column > 0 ? sqrt(column) : 1;
        }
    }
}

/* A left singular vector of the scaled J, times a vector in the model's units. */
static double project(const pdd_newton *newton, size_t row, const double *vector) {
    double sum = 0;
    for (size_t i = 0; i < newton->n; i++) {
        sum += newton->jacobian.u[i + row * newton->n] * newton->row_scale[i] * vector[i];
    }
    return sum;
}

static void complete_row(pdd_newton *newton, size_t row) {
    const size_t n = newton->n;
    double norm = 0;
    for (size_t j = 0; j < n; j++) {
        double *entry = &newton->matrix[row + j * n];
        *entry = row < newton->rank
                     ? newton->jacobian.vt[row + j * n]
                     : project(newton, row, newton->storage + j * n) * newton->column_scale[j];
        norm = hypot(norm, *entry);
    }
    newton->row_norm[row] = norm > 0 ? norm : 1;
    for (size_t j = 0; j < n; j++) {
        newton->matrix[row + j * n] /= newton->row_norm[row];
    }
}

/* -K'(0): what a unit of constant signal has on its way through delay k. Beside a fractional
 * derivative, which falls more slowly than s as s goes to 0, it does not count. */
static double in_transit(const pdd_linear *linear, size_t k) {
    const pdd_delay *delay = &linear->problem->delays[k];
    if (pdd_linear_is_fractional(linear)) {
        return 0;
    }
    if (delay->derivative) {
        return delay->kernel ? -pdd_kernel_mass(delay->kernel) : -1;
    }
    return pdd_linear_gain(linear, k) * linear->lags[k];
}

static pdd_status complete(pdd_newton *newton, const pdd_linear *linear) {
    const size_t n = newton->n;
    for (size_t i = 0; i < n * n; i++) {
        newton->storage[i] = pdd_linear_mass(linear, i % n, i / n);
    }
    for (size_t k = 0; k < linear->m; k++) {
        pdd_linear_add_delay(linear, k, in_transit(linear, k), false, newton->storage);
    }
    for (size_t row = 0; row < n; row++) {
        complete_row(newton, row);
    }
    return decompose(newton, newton->completed);
}

pdd_status pdd_newton_factor(pdd_newton *newton, const pdd_linear *linear) {
    const size_t n = newton->n;
    assemble(linear, true, newton->matrix);
    balance(newton, newton->matrix);
    assemble(linear, false, newton->matrix);
    for (size_t j = 0; j < n; j++) {
        for (size_t i = 0; i < n; i++) {
            newton->matrix[i + j * n] *= newton->row_scale[i] * newton->column_scale[j];
        }
    }
    const pdd_status status = decompose(newton, newton->jacobian);
    newton->rank = 0;
    while (newton->rank < n && newton->jacobian.s[newton->rank] > NEGLIGIBLE) {
        newton->rank++;
    }
    return status == PDD_OK ? complete(newton, linear) : status;
}

static void find_shortfall(const pdd_linear *linear, const pdd_linear *initial, double *shortfall) {
    const bool transit_counts = initial && !pdd_linear_is_fractional(linear);
    for (size_t i = 0; i < linear->n; i++) {
        shortfall[i] = 0;
        for (size_t j = 0; initial && j < linear->n; j++) {
            shortfall[i] += pdd_linear_mass(linear, i, j) * (initial->y[j] - linear->y[j]);
        }
        for (size_t k = 0; transit_counts && k < linear->m; k++) {
            shortfall[i] +=
                pdd_linear_b(linear, i, k) * linear->lags[k] * (initial->z[k] - linear->z[k]);
        }
    }
}

void pdd_newton_correct(const pdd_newton *newton, const pdd_linear *linear,
                        const pdd_linear *initial, double *correction) {
    const size_t n = newton->n;
    const pdd_svd svd = newton->completed;
    double *shortfall = newton->work;
    double *target = newton->work + n;
    find_shortfall(linear, initial, shortfall);
    for (size_t row = 0; row < n; row++) {
        target[row] = row < newton->rank
                          ? -project(newton, row, linear->f) / newton->jacobian.s[row]
                          : project(newton, row, shortfall);
        target[row] /= newton->row_norm[row];
        correction[row] = 0;
    }
    for (size_t mode = 0; mode < n && svd.s[mode] > NEGLIGIBLE; mode++) {
        double amount = 0;
        for (size_t row = 0; row < n; row++) {
            amount += svd.u[row + mode * n] * target[row];
        }
        for (size_t j = 0; j < n; j++) {
            correction[j] += svd.vt[mode + j * n] * amount / svd.s[mode];
        }
    }
}

/* Whether every conserved row gives a and b the same value, up to the errors of their terms. */
static bool project_alike(const pdd_newton *newton, const double *a, const double *b) {
    double size = 0;
    for (size_t i = 0; i < newton->n; i++) {
        size += newton->row_scale[i] * (fabs(a[i]) + fabs(b[i]));
    }
    for (size_t row = newton->rank; row < newton->n; row++) {
        if (!(fabs(project(newton, row, a) - project(newton, row, b)) <= SAME_LAW * size)) {
            return false;
        }
    }
    return true;
}

bool pdd_newton_conserves_at(const pdd_newton *newton, const pdd_linear *linear,
                             const pdd_linear *initial) {
    const size_t n = newton->n;
    bool alike = true;
    for (size_t k = 0; k < linear->m; k++) {
        const pdd_delay *delay = &linear->problem->delays[k];
        const bool no_mean = delay->kernel && linear->lags[k] == 0;
        alike = alike && !no_mean && !delay->derivative && !delay->moving_lag.call &&
                project_alike(newton, linear->rhs.entries + (n + k) * n,
                              initial->rhs.entries + (n + k) * n);
    }
    assemble(linear, false, newton->matrix);
    assemble(initial, false, newton->storage);
    for (size_t j = 0; j < n; j++) {
        alike = alike && project_alike(newton, newton->matrix + j * n, newton->storage + j * n);
    }
    return alike;
}
