#include "steppers/radau_matrix.h"

#include <stdlib.h>

#include "base/wide.h"
#include "state/caputo.h"

/* Guesses, in the solvers' unit of cost, at an evaluation of the slope: for the call, for each
 * component or delay, and for each entry of J. A clock would make runs unrepeatable. */
static const double PER_CALL = 60;
static const double PER_VALUE = 6;
static const double PER_ENTRY = 2;

/* A complex matrix against a real one. */
static const double COMPLEX_FACTOR = 3;
static const double COMPLEX_SOLVE = 2;

/* Pivoting can add a large component's rounding to a small one. Once their tolerances differ by
 * this factor, the matrix is taken in units of the tolerances, bounded so that no entry overflows.
 */
static const double WIDE_RANGE = 1e6;
static const double LEAST_SCALE = 1e-130;

pdd_status pdd_radau_matrix_init(pdd_radau_matrix *matrix, pdd_system *system) {
    *matrix = (pdd_radau_matrix){.scales = pdd_array_new(2 * system->width, sizeof(double))};
    if (!matrix->scales) {
        return PDD_NO_MEMORY;
    }
    matrix->inverse_scales = matrix->scales + system->width;
    return pdd_system_jacobian_init(&matrix->jacobian, system);
}

static void release_whole(pdd_radau_matrix *matrix) {
    pdd_solver_free(matrix->whole);
    pdd_pattern_release(&matrix->whole_pattern);
    free(matrix->whole_entries);
    matrix->whole = NULL;
    matrix->whole_entries = NULL;
}

static void release_solvers(pdd_radau_matrix *matrix) {
    release_whole(matrix);
    pdd_solver_free(matrix->solver);
    free(matrix->entries);
}

void pdd_radau_matrix_release(pdd_radau_matrix *matrix) {
    release_solvers(matrix);
    pdd_system_jacobian_release(&matrix->jacobian);
    free(matrix->scales);
}

static pdd_status create_solver(pdd_radau_matrix *matrix) {
    const pdd_pattern *pattern = &matrix->jacobian.matrix.pattern;
    release_solvers(matrix);
    matrix->entries = pdd_array_new(3 * pdd_pattern_entries(pattern), sizeof(double));
    const pdd_status status = pdd_solver_create(NULL, pattern, &matrix->solver);
    if (status != PDD_OK || !matrix->entries) {
        return status == PDD_OK ? PDD_NO_MEMORY : status;
    }
    matrix->condensed = matrix->entries + 2 * pdd_pattern_entries(pattern);
    matrix->version = matrix->jacobian.matrix.version;
    return PDD_OK;
}

static pdd_status create_whole(pdd_radau_matrix *matrix, size_t stages) {
    release_whole(matrix);
    pdd_status status =
        pdd_pattern_expand(&matrix->jacobian.matrix.pattern, stages, &matrix->whole_pattern);
    if (status == PDD_OK) {
        matrix->whole_entries =
            pdd_array_new(pdd_pattern_entries(&matrix->whole_pattern), sizeof(double));
        status = matrix->whole_entries
                     ? pdd_solver_create(NULL, &matrix->whole_pattern, &matrix->whole)
                     : PDD_NO_MEMORY;
    }
    return status;
}

static void condense(pdd_radau_matrix *matrix, size_t stages) {
    const pdd_coloured *coupling = &matrix->jacobian.matrix;
    const pdd_pattern *pattern = &coupling->pattern;
    for (size_t j = 0; j < pattern->columns; j++) {
        for (int p = pattern->start[j]; p < pattern->start[j + 1]; p++) {
            matrix->condensed[p] = 0;
            for (size_t b = 0; b < stages; b++) {
                matrix->condensed[p] +=
                    coupling->values[pdd_coloured_index(pattern, stages, j, p, stages - 1, b)];
            }
        }
    }
}

pdd_status pdd_radau_matrix_renew(pdd_radau_matrix *matrix, const pdd_jacobian_points *points) {
    matrix->step = 0;
    pdd_status status = pdd_system_jacobian_renew(&matrix->jacobian, points);
    if (status == PDD_OK && matrix->version != matrix->jacobian.matrix.version) {
        status = create_solver(matrix);
    }
    matrix->joint = points->count > 1;
    matrix->coupled = matrix->joint || matrix->jacobian.system->order;
    if (status == PDD_OK && matrix->joint) {
        condense(matrix, points->count);
    }
    return status;
}

pdd_radau_work pdd_radau_matrix_work(const pdd_radau_matrix *matrix, int stages, bool joint) {
    const pdd_system *system = matrix->jacobian.system;
    const pdd_coloured *jacobian = &matrix->jacobian.matrix;
    const pdd_solver_cost cost = matrix->solver->cost;
    const double evaluation = PER_CALL + PER_VALUE * (double)(system->width + system->delay_count) +
                              PER_ENTRY * (double)pdd_pattern_entries(&jacobian->pattern);
    const bool coupled = joint || system->order;
    const double s = stages;
    const double pairs = (s - 1) / 2;
    const double solves = coupled ? s * s : 1 + COMPLEX_SOLVE * pairs;
    const double factors = 1 + (coupled ? s * s * s : COMPLEX_FACTOR * pairs);
    return (pdd_radau_work){.iteration = s + solves * cost.solve / evaluation,
                            .jacobian = (joint ? s * s : 1) * (jacobian->colour_count + 1),
                            .factors = factors * cost.factor / evaluation};
}

static void choose_scales(pdd_radau_matrix *matrix, const double *y) {
    const pdd_system *system = matrix->jacobian.system;
    double least = INFINITY;
    double most = 0;
    for (size_t i = 0; i < system->width; i++) {
        matrix->scales[i] = pdd_system_tolerance(system, i, y[i], y[i]);
        least = pdd_min(least, matrix->scales[i]);
        most = pdd_max(most, matrix->scales[i]);
    }
    matrix->is_scaled = most > WIDE_RANGE * least;
    for (size_t i = 0; i < system->width && matrix->is_scaled; i++) {
        matrix->scales[i] = pdd_max(matrix->scales[i] / most, LEAST_SCALE);
        matrix->inverse_scales[i] = 1 / matrix->scales[i];
    }
}

/* Factors entries whose rows and columns come in blocks of `block` for each component. */
static pdd_status factor_scaled(const pdd_radau_matrix *matrix, pdd_solver *solver, int slot,
                                size_t block, double *entries) {
    const pdd_pattern *pattern = solver->pattern;
    const size_t parts = pdd_slot_parts(slot);
    for (size_t j = 0; j < pattern->columns && matrix->is_scaled; j++) {
        for (size_t p = (size_t)pattern->start[j]; p < (size_t)pattern->start[j + 1]; p++) {
            const double ratio =
                matrix->scales[j / block] * matrix->inverse_scales[(size_t)pattern->row[p] / block];
            for (size_t k = p * parts; k < (p + 1) * parts; k++) {
                entries[k] *= ratio;
            }
        }
    }
    return solver->type->factor(solver, slot, entries);
}

static double order_of(const pdd_radau_matrix *matrix, size_t j) {
    const pdd_system *system = matrix->jacobian.system;
    return system->order && j < system->state_count ? system->order[j] : 1;
}

PDD_WIDE static pdd_status factor_mode(pdd_radau_matrix *matrix, int slot, double step) {
    const double *eigenvalue = matrix->tableau->eigenvalues + pdd_slot_offset(slot, 1);
    const double *jacobian = pdd_radau_matrix_values(matrix);
    const double *mass = matrix->jacobian.mass_values;
    const size_t count = pdd_pattern_entries(matrix->solver->pattern);
    const double re = eigenvalue[0] / step;
    const double im = eigenvalue[1] / step;
    for (size_t p = 0; p < count && slot == 0; p++) {
        matrix->entries[p] = re * mass[p] - jacobian[p];
    }
    /* For a fractional derivative, this matrix only filters the error. */
    const pdd_pattern *pattern = matrix->solver->pattern;
    for (size_t j = 0; j < pattern->columns && matrix->jacobian.system->order; j++) {
        for (int p = pattern->start[j]; p < pattern->start[j + 1]; p++) {
            matrix->entries[p] = pow(re, order_of(matrix, j)) * mass[p] - jacobian[p];
        }
    }
    for (size_t p = 0; p < count && slot > 0; p++) {
        matrix->entries[2 * p] = re * mass[p] - jacobian[p];
        matrix->entries[2 * p + 1] = im * mass[p];
    }
    return factor_scaled(matrix, matrix->solver, slot, 1, matrix->entries);
}

/* The derivative of this order at node a, from Z_b, is block[a][b]. */
static void fill_derivatives(const pdd_radau_tableau *tableau, double order, double step,
                             pdd_stage_matrix block) {
    const double scale = order < 1 ? pow(step, -order) : 1 / step;
    for (int a = 0; a < tableau->stages; a++) {
        double weights[PDD_PIECE_TERMS] = {0};
        if (order < 1) {
            pdd_caputo_weights(order, tableau->nodes[a], weights);
        }
        for (int b = 0; b < tableau->stages; b++) {
            double sum = order < 1 ? 0 : tableau->slopes[a][b];
            for (int k = 1; k < PDD_PIECE_TERMS; k++) {
                sum += weights[k] * tableau->powers[b][k];
            }
            block[a][b] = scale * sum;
        }
    }
}

static pdd_status factor_whole(pdd_radau_matrix *matrix, double step) {
    const pdd_coloured *jacobian = &matrix->jacobian.matrix;
    const pdd_pattern *pattern = &jacobian->pattern;
    const size_t stages = (size_t)matrix->tableau->stages;
    const bool fits = matrix->whole && matrix->whole_pattern.rows == stages * pattern->rows;
    const pdd_status status = fits ? PDD_OK : create_whole(matrix, stages);
    pdd_stage_matrix block = {{0}};
    double order = NAN;
    size_t k = 0;
    for (size_t column = 0; column < stages * pattern->columns && status == PDD_OK; column++) {
        const size_t j = column / stages;
        const size_t b = column % stages;
        if (order_of(matrix, j) != order) {
            order = order_of(matrix, j);
            fill_derivatives(matrix->tableau, order, step, block);
        }
        for (int p = pattern->start[j]; p < pattern->start[j + 1]; p++) {
            for (size_t a = 0; a < stages; a++, k++) {
                const double single = a == b ? jacobian->values[p] : 0;
                matrix->whole_entries[k] = block[a][b] * matrix->jacobian.mass_values[p] -
                                           (matrix->joint ? jacobian->values[k] : single);
            }
        }
    }
    return status == PDD_OK ? factor_scaled(matrix, matrix->whole, 0, stages, matrix->whole_entries)
                            : status;
}

pdd_status pdd_radau_matrix_factor(pdd_radau_matrix *matrix, const pdd_radau_tableau *tableau,
                                   double step, const double *y) {
    matrix->tableau = tableau;
    choose_scales(matrix, y);
    pdd_status status = matrix->coupled ? factor_whole(matrix, step) : PDD_OK;
    const int slots = matrix->coupled ? 1 : (tableau->stages + 1) / 2;
    for (int slot = 0; slot < slots && status == PDD_OK; slot++) {
        status = factor_mode(matrix, slot, step);
    }
    matrix->step = status == PDD_OK ? step : 0;
    matrix->jacobian.system->stats.factorisations++;
    return status;
}

static void scale_slots(const double *scales, size_t n, int slots, size_t block, double *x) {
    for (int slot = 0; slot < slots; slot++) {
        const size_t run = block * pdd_slot_parts(slot);
        for (size_t i = 0; i < n; i++) {
            for (size_t k = 0; k < run; k++) {
                *x++ *= scales[i];
            }
        }
    }
}

static void solve_scaled(const pdd_radau_matrix *matrix, pdd_solver *solver, int slots,
                         size_t block, double *x) {
    const size_t n = matrix->jacobian.system->width;
    if (matrix->is_scaled) {
        scale_slots(matrix->inverse_scales, n, slots, block, x);
    }
    solver->type->solve(solver, slots, x);
    if (matrix->is_scaled) {
        scale_slots(matrix->scales, n, slots, block, x);
    }
}

void pdd_radau_matrix_solve(const pdd_radau_matrix *matrix, double *residual) {
    const int stages = matrix->tableau->stages;
    if (matrix->coupled) {
        solve_scaled(matrix, matrix->whole, 1, (size_t)stages, residual);
    } else {
        solve_scaled(matrix, matrix->solver, (stages + 1) / 2, 1, residual);
    }
}

void pdd_radau_matrix_filter(const pdd_radau_matrix *matrix, double *vector) {
    solve_scaled(matrix, matrix->solver, 1, 1, vector);
}
