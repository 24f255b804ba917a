#include "linear/mass.h"

#include <float.h>
#include <lapacke.h>
#include <math.h>
#include <stdlib.h>

#include "base/array.h"

/* A row this near the span of the others, in roundings for each state, lies in it. */
static const double RANK_TOLERANCE = 8;

/* Marks the rows of zeros. True if the others are diagonally dominant, and so independent. */
static bool mark_zero_rows(pdd_mass *mass, const double *matrix, const bool *algebraic) {
    const size_t n = mass->state_count;
    bool dominant = true;
    for (size_t i = 0; i < n; i++) {
        double sum = matrix ? 0 : 1;
        for (size_t j = 0; matrix && j < n; j++) {
            sum += fabs(matrix[i * n + j]);
        }
        mass->is_constraint[i] = sum == 0 || (algebraic && algebraic[i]);
        dominant &= !matrix || mass->is_constraint[i] || 1.99 * fabs(matrix[i * n + i]) > sum;
    }
    return dominant;
}

/* Copies the rows that are not constraints, with each column and then each row scaled to a greatest
 * entry of 1, so that the rank does not depend on units. */
static void equilibrate(const pdd_mass *mass, const double *matrix, double *copy, double *scales) {
    const size_t n = mass->state_count;
    for (size_t j = 0; j < n; j++) {
        double size = DBL_MIN;
        for (size_t i = 0; i < n; i++) {
            size = mass->is_constraint[i] ? size : fmax(size, fabs(matrix[i * n + j]));
        }
        for (size_t i = 0; i < n; i++) {
            copy[i * n + j] = mass->is_constraint[i] ? 0 : matrix[i * n + j] / size;
            scales[i] = fmax(fmax(scales[i], DBL_MIN), fabs(copy[i * n + j]));
        }
    }
    for (size_t k = 0; k < n * n; k++) {
        copy[k] /= scales[k / n];
    }
}

/* From the pivoted QR of M's transpose, whose last columns are R_11^-1 R_12 times the first. */
static pdd_status read_combinations(pdd_mass *mass, double *r, const lapack_int *order,
                                    const double *scales) {
    const size_t n = mass->state_count;
    const double noise = RANK_TOLERANCE * DBL_EPSILON * (double)n;
    size_t rank = 0;
    while (rank < n && fabs(r[rank * n + rank]) > noise * fabs(r[0])) {
        rank++;
    }
    mass->combined = pdd_array_new(n - rank, sizeof *mass->combined);
    mass->weights = pdd_array_new((n - rank) * n, sizeof *mass->weights);
    if (!mass->combined || !mass->weights) {
        return PDD_NO_MEMORY;
    }
    LAPACKE_dtrtrs_work(LAPACK_COL_MAJOR, 'U', 'N', 'N', (lapack_int)rank, (lapack_int)(n - rank),
                        r, (lapack_int)n, r + rank * n, (lapack_int)n);
    for (size_t k = rank; k < n; k++) {
        const size_t row = (size_t)order[k] - 1;
        if (mass->is_constraint[row]) {
            continue;
        }
        double *weights = mass->weights + mass->combined_count * n;
        for (size_t i = 0; i < rank; i++) {
            const size_t other = (size_t)order[i] - 1;
            const double weight = r[k * n + i];
            weights[other] = fabs(weight) > noise ? weight * scales[row] / scales[other] : 0;
        }
        mass->is_constraint[row] = true;
        mass->combined[mass->combined_count++] = row;
    }
    return PDD_OK;
}

static pdd_status find_combinations(pdd_mass *mass, const double *matrix) {
    const size_t n = mass->state_count;
    const lapack_int size = (lapack_int)n;
    double *copy = pdd_array_new(n * n + 5 * n + 1, sizeof *copy);
    lapack_int *order = pdd_array_new(n, sizeof *order);
    pdd_status status = PDD_NO_MEMORY;
    if (copy && order) {
        double *scales = copy + n * n;
        equilibrate(mass, matrix, copy, scales);
        LAPACKE_dgeqp3_work(LAPACK_COL_MAJOR, size, size, copy, size, order, scales + n,
                            scales + 2 * n, 3 * size + 1);
        status = read_combinations(mass, copy, order, scales);
    }
    free(copy);
    free(order);
    return status;
}

/* Gives the number of entries, and stores them once there is room. */
static size_t list_entries(pdd_mass *mass, const double *matrix, size_t width) {
    const size_t n = mass->state_count;
    size_t count = 0;
    for (size_t j = 0; j < width; j++) {
        const bool given = matrix && j < n;
        for (size_t i = given ? 0 : j; i < (given ? n : j + 1); i++) {
            const double value = mass->is_constraint[i] ? 0 : given ? matrix[i * n + j] : 1;
            if (value == 0 && i != j) {
                continue;
            }
            if (mass->values) {
                mass->values[count] = value;
                mass->pattern.row[count] = (int)i;
                mass->pattern.start[j + 1] = (int)count + 1;
            }
            count++;
        }
    }
    return count;
}

pdd_status pdd_mass_init(pdd_mass *mass, const double *matrix, const bool *algebraic,
                         size_t state_count, size_t width) {
    *mass =
        (pdd_mass){.state_count = state_count, .is_constraint = pdd_array_new(width, sizeof(bool))};
    if (!mass->is_constraint) {
        return PDD_NO_MEMORY;
    }
    pdd_status status =
        mark_zero_rows(mass, matrix, algebraic) ? PDD_OK : find_combinations(mass, matrix);
    if (status == PDD_OK) {
        const size_t entries = list_entries(mass, matrix, width);
        status = pdd_pattern_init(&mass->pattern, width, width, entries);
        mass->values = pdd_array_new(entries, sizeof(double));
    }
    if (status != PDD_OK || !mass->values) {
        return status == PDD_OK ? PDD_NO_MEMORY : status;
    }
    (void)list_entries(mass, matrix, width);
    for (size_t i = 0; i < state_count; i++) {
        mass->constraint_count += mass->is_constraint[i];
    }
    return PDD_OK;
}

void pdd_mass_release(pdd_mass *mass) {
    pdd_pattern_release(&mass->pattern);
    free(mass->values);
    free(mass->is_constraint);
    free(mass->combined);
    free(mass->weights);
}

void pdd_mass_reduce(const pdd_mass *mass, double *slope) {
    for (size_t k = 0; k < mass->combined_count; k++) {
        const double *weights = mass->weights + k * mass->state_count;
        double sum = 0;
        for (size_t i = 0; i < mass->state_count; i++) {
            sum += weights[i] != 0 ? weights[i] * slope[i] : 0;
        }
        slope[mass->combined[k]] -= sum;
    }
}
