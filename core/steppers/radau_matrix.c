#include "steppers/radau_matrix.h"

#include <complex.h>
#include <stdlib.h>

enum { STAGES = RADAU_STAGES };

pdd_status pdd_radau_matrix_init(pdd_radau_matrix *matrix, size_t size) {
    *matrix = (pdd_radau_matrix){.size = size};
    matrix->jacobian = calloc(2 * size * size, sizeof *matrix->jacobian);
    matrix->pair_lu = calloc(size * size, sizeof *matrix->pair_lu);
    matrix->pivots = calloc((1 + STAGES) * size, sizeof *matrix->pivots);
    if (!matrix->jacobian || !matrix->pair_lu || !matrix->pivots) {
        return PDD_NO_MEMORY;
    }
    matrix->real_lu = matrix->jacobian + size * size;
    return PDD_OK;
}

void pdd_radau_matrix_release(pdd_radau_matrix *matrix) {
    free(matrix->jacobian);
    free(matrix->coupling);
    free(matrix->pair_lu);
    free(matrix->pivots);
}

pdd_status pdd_radau_matrix_couple(pdd_radau_matrix *matrix) {
    const size_t whole = STAGES * matrix->size;
    if (!matrix->coupling) {
        matrix->coupling = calloc(2 * whole * whole, sizeof *matrix->coupling);
        if (!matrix->coupling) {
            return PDD_NO_MEMORY;
        }
        matrix->whole_lu = matrix->coupling + whole * whole;
    }
    matrix->coupled = true;
    return PDD_OK;
}

void pdd_radau_matrix_condense(pdd_radau_matrix *matrix) {
    const size_t n = matrix->size;
    const double *last_rows = matrix->coupling + (STAGES - 1) * n;
    for (size_t j = 0; j < n; j++) {
        for (size_t i = 0; i < n; i++) {
            double sum = 0;
            for (size_t stage = 0; stage < STAGES; stage++) {
                sum += last_rows[(stage * n + j) * STAGES * n + i];
            }
            matrix->jacobian[j * n + i] = sum;
        }
    }
}

static bool factor_real(pdd_radau_matrix *matrix, double step) {
    const size_t n = matrix->size;
    for (size_t k = 0; k < n * n; k++) {
        matrix->real_lu[k] = -matrix->jacobian[k];
    }
    for (size_t i = 0; i < n; i++) {
        matrix->real_lu[i * n + i] += RADAU_REAL / step;
    }
    return pdd_lu_factor(matrix->real_lu, matrix->pivots, n);
}

static bool factor_pair(pdd_radau_matrix *matrix, double step) {
    const size_t n = matrix->size;
    for (size_t k = 0; k < n * n; k++) {
        matrix->pair_lu[k] = -matrix->jacobian[k];
    }
    for (size_t i = 0; i < n; i++) {
        matrix->pair_lu[i * n + i] += RADAU_PAIR_RE / step + RADAU_PAIR_IM / step * I;
    }
    return pdd_lu_factor_complex(matrix->pair_lu, matrix->pivots + n, n);
}

static bool factor_whole(pdd_radau_matrix *matrix, double step) {
    const size_t n = matrix->size;
    const size_t whole = STAGES * n;
    for (size_t k = 0; k < whole * whole; k++) {
        matrix->whole_lu[k] = -matrix->coupling[k];
    }
    for (size_t column = 0; column < whole; column++) {
        for (size_t stage = 0; stage < STAGES; stage++) {
            matrix->whole_lu[column * whole + stage * n + column % n] +=
                RADAU_SLOPES[stage][column / n] / step;
        }
    }
    return pdd_lu_factor(matrix->whole_lu, matrix->pivots + n, whole);
}

pdd_status pdd_radau_matrix_factor(pdd_radau_matrix *matrix, double step) {
    const bool regular = factor_real(matrix, step) &&
                         (matrix->coupled ? factor_whole(matrix, step) : factor_pair(matrix, step));
    matrix->step = regular ? step : 0;
    return regular ? PDD_OK : PDD_NO_CONVERGENCE;
}

static void change_basis(const double basis[STAGES][STAGES], size_t n, double *stages) {
    for (size_t i = 0; i < n; i++) {
        const double old[STAGES] = {stages[i], stages[n + i], stages[2 * n + i]};
        for (size_t s = 0; s < STAGES; s++) {
            stages[s * n + i] = basis[s][0] * old[0] + basis[s][1] * old[1] + basis[s][2] * old[2];
        }
    }
}

void pdd_radau_matrix_correct(pdd_radau_matrix *matrix, double *stages) {
    const size_t n = matrix->size;
    if (matrix->coupled) {
        pdd_lu_solve(matrix->whole_lu, matrix->pivots + n, STAGES * n, stages);
        return;
    }
    change_basis(RADAU_TO_MODES, n, stages);
    pdd_radau_matrix_filter(matrix, stages);
    pdd_lu_solve_complex(matrix->pair_lu, matrix->pivots + n, n, stages + n, stages + 2 * n);
    change_basis(RADAU_FROM_MODES, n, stages);
}

void pdd_radau_matrix_filter(const pdd_radau_matrix *matrix, double *vector) {
    pdd_lu_solve(matrix->real_lu, matrix->pivots, matrix->size, vector);
}
