#include "steppers/radau_norm.h"

#include <stdlib.h>
#include <string.h>

/* Of a constraint's terms. Newton's iteration must get to a few hundredths of the tolerance. */
static const double ROUNDINGS = 100;

/* A state may be off by its change in this many resolutions of the time, within the tolerance of
 * its peak. A kink at 0 then passes in a step whose stages still have distinct times. */
static const double RESOLUTIONS = 1e3;

static const double DELAY_SHIFT = 1e-8; /* The part by which z is moved to see its terms. */

pdd_status pdd_radau_norm_init(pdd_radau_norm *norm, size_t width) {
    *norm = (pdd_radau_norm){.allowance = pdd_array_new(3 * width, sizeof(double))};
    norm->for_time = norm->allowance ? norm->allowance + width : NULL;
    norm->delayed = norm->allowance ? norm->allowance + 2 * width : NULL;
    return norm->allowance ? PDD_OK : PDD_NO_MEMORY;
}

void pdd_radau_norm_release(pdd_radau_norm *norm) {
    free(norm->allowance);
}

/* The slope after a step shorter than the blur is noise, so the one before it stays. */
static void allow_for_time(pdd_radau_norm *norm, const pdd_system *system, const pdd_step *step) {
    const pdd_history *history = &system->history;
    const double blur = RESOLUTIONS * pdd_time_resolution(history->end);
    if (history->count == 0 || history->end - history->pieces[history->count - 1].from < blur) {
        return;
    }
    for (size_t i = 0; i < system->width; i++) {
        norm->for_time[i] = pdd_min(blur * fabs(step->slope[i]), system->rtol * system->peak[i]);
    }
}

pdd_status pdd_radau_norm_measure(pdd_radau_norm *norm, const pdd_system_jacobian *jacobian,
                                  const pdd_stage *stage, const double *slope) {
    pdd_system *system = jacobian->system;
    for (size_t k = 0; k < system->delay_count; k++) {
        system->z[k] *= 1 - DELAY_SHIFT * pdd_generic_weight(k);
    }
    system->stats.evaluations++;
    const pdd_status status = system->rhs.call(
        system->rhs.context, pdd_system_time(system, stage->t), stage->y, system->z, norm->delayed);
    pdd_mass_reduce(&jacobian->mass, norm->delayed);
    for (size_t i = 0; i < system->state_count; i++) {
        const double size = fabs(norm->delayed[i] - slope[i]) / DELAY_SHIFT;
        norm->delayed[i] = status == PDD_OK && isfinite(size) ? size : 0;
    }
    return status == PDD_NOT_FINITE ? PDD_OK : status;
}

/* The size of each row's terms in y, taken as the sum of |J_ij y_j|. */
static void measure_terms(const pdd_radau_matrix *matrix, const double *y, double *terms) {
    const pdd_pattern *pattern = &matrix->jacobian.matrix.pattern;
    const pdd_mass *mass = &matrix->jacobian.mass;
    const double *jacobian = pdd_radau_matrix_values(matrix);
    memset(terms, 0, pattern->rows * sizeof *terms);
    for (size_t j = 0; j < pattern->columns; j++) {
        for (int p = pattern->start[j]; p < pattern->start[j + 1]; p++) {
            terms[pattern->row[p]] += fabs(jacobian[p] * y[j]);
        }
    }
    for (size_t k = 0; k < mass->combined_count; k++) {
        for (size_t i = 0; i < mass->state_count; i++) {
            terms[mass->combined[k]] += fabs(mass->weights[k * mass->state_count + i]) * terms[i];
        }
    }
}

void pdd_radau_norm_update(pdd_radau_norm *norm, const pdd_radau_matrix *matrix,
                           const pdd_step *step, double *work) {
    const pdd_system *system = matrix->jacobian.system;
    const pdd_mass *mass = &matrix->jacobian.mass;
    if (mass->constraint_count == 0) {
        return;
    }
    allow_for_time(norm, system, step);
    measure_terms(matrix, step->y, work);
    double greatest = 0;
    for (size_t i = 0; i < system->width; i++) {
        greatest = pdd_max(greatest, system->peak[i]);
        const double rounding = ROUNDINGS * DBL_EPSILON * (work[i] + norm->delayed[i]);
        work[i] = mass->is_constraint[i] ? rounding * pdd_generic_weight(i) : 0;
    }
    pdd_radau_matrix_filter(matrix, work);
    /* Next to a singular matrix, the estimate would excuse anything. */
    const double most = pdd_max(system->rtol, ROUNDINGS * DBL_EPSILON) * greatest;
    for (size_t i = 0; i < system->width; i++) {
        norm->allowance[i] = norm->for_time[i] + pdd_min(fabs(work[i]), most);
    }
}

double pdd_radau_norm_of(pdd_radau_norm *norm, const pdd_system *system, const pdd_step *step,
                         const double *vector) {
    double size = 0;
    for (size_t i = 0; i < system->width; i++) {
        const double tolerance =
            pdd_system_tolerance(system, i, step->y[i], step->next_y[i]) + norm->allowance[i];
        if (!(fabs(vector[i]) <= size * tolerance)) {
            size = fabs(vector[i]) / tolerance;
            norm->worst = i;
            if (!isfinite(size)) {
                return INFINITY;
            }
        }
    }
    return size;
}
