/* Newton's method, damped by the natural monotonicity test (Deuflhard, Newton Methods for Nonlinear
 * Problems). Its matrix has the rows of M, and those of -J for the constraints. It is regular
 * exactly where the index is 1. */
#include "linearisation/consistent.h"

#include <stdlib.h>
#include <string.h>

#include "linear/solver.h"
#include "linearisation/jacobian.h"

/* From far up an exponential, an iteration descends by only one of its 709 e-folds. */
enum { MOST_ITERATIONS = 750, MOST_HALVINGS = 100 };

static const double GOAL = 1e-3;    /* A correction this small, in tolerances, is the last. */
static const double ROUNDINGS = 16; /* Of its terms: a residual below this is as good as 0. */

/* A guess may be a singular point, as 0 is for x^3 = 1, or outside the domain. These are added to
 * it in turn. */
static const double SHIFTS[] = {0, 1e-3, 1, -1, 1e3, -1e3};

struct pdd_consistency {
    pdd_system_jacobian jacobian;
    pdd_solver *solver;
    size_t version; /* Of the solver's pattern. */
    double *entries;
    bool was_regular; /* At some iterate of this solve. */
    size_t culprit;
    pdd_stage stage; /* At `y`. */
    double *y;
    double *slope;
    double *correction;
    double *tried;
    double *work;
    double room[];
};

pdd_status pdd_consistency_create(pdd_system *system, pdd_consistency **self) {
    const size_t n = system->width;
    *self = calloc(1, sizeof **self + 5 * n * sizeof(double));
    if (!*self) {
        return PDD_NO_MEMORY;
    }
    (*self)->y = (*self)->room;
    (*self)->slope = (*self)->y + n;
    (*self)->correction = (*self)->slope + n;
    (*self)->tried = (*self)->correction + n;
    (*self)->work = (*self)->tried + n;
    return pdd_system_jacobian_init(&(*self)->jacobian, system);
}

void pdd_consistency_free(pdd_consistency *self) {
    if (self) {
        pdd_solver_free(self->solver);
        pdd_system_jacobian_release(&self->jacobian);
        free(self->entries);
        free(self);
    }
}

/* A state whose row of M has only its diagonal entry gets 0: it must keep its very bits. */
static void mark_free_states(const pdd_mass *mass, double *is_free) {
    const pdd_pattern *pattern = &mass->pattern;
    for (size_t i = 0; i < pattern->rows; i++) {
        is_free[i] = mass->is_constraint[i];
    }
    for (size_t j = 0; j < pattern->columns; j++) {
        for (int p = pattern->start[j]; p < pattern->start[j + 1]; p++) {
            is_free[pattern->row[p]] += (size_t)pattern->row[p] != j;
        }
    }
}

static pdd_status factor(pdd_consistency *self) {
    pdd_system_jacobian *jacobian = &self->jacobian;
    const pdd_pattern *pattern = &jacobian->matrix.pattern;
    pdd_status status = pdd_system_jacobian_renew(
        jacobian, &(pdd_jacobian_points){.count = 1, .stages = &self->stage});
    if (status == PDD_OK && self->version != jacobian->matrix.version) {
        pdd_solver_free(self->solver);
        free(self->entries);
        self->version = jacobian->matrix.version;
        self->entries = pdd_array_new(pdd_pattern_entries(pattern), sizeof(double));
        status = pdd_solver_create(NULL, pattern, &self->solver);
    }
    if (status != PDD_OK || !self->entries) {
        return status == PDD_OK ? PDD_NO_MEMORY : status;
    }
    for (size_t p = 0; p < pdd_pattern_entries(pattern); p++) {
        self->entries[p] = jacobian->mass.is_constraint[pattern->row[p]]
                               ? -jacobian->matrix.values[p]
                               : jacobian->mass_values[p];
    }
    jacobian->system->stats.factorisations++;
    status = self->solver->type->factor(self->solver, 0, self->entries);
    self->was_regular |= status == PDD_OK;
    return status;
}

/* Newton's correction for the residuals in `slope`, and its size in tolerances. */
static double find_correction(pdd_consistency *self, double *correction) {
    const pdd_system *system = self->jacobian.system;
    const pdd_mass *mass = &self->jacobian.mass;
    for (size_t i = 0; i < system->width; i++) {
        correction[i] = mass->is_constraint[i] ? self->slope[i] : 0;
    }
    self->solver->type->solve(self->solver, 1, correction);
    mark_free_states(mass, self->work);
    double size = 0;
    for (size_t i = 0; i < system->width; i++) {
        correction[i] = self->work[i] > 0 ? correction[i] : 0;
        const double next = self->y[i] + self->correction[i];
        const double part = fabs(correction[i]) / pdd_system_tolerance(system, i, self->y[i], next);
        size = isfinite(part) ? pdd_max(size, part) : INFINITY;
    }
    return size;
}

/* Whether the constraints hold up to rounding. If not, `culprit` is the one furthest from it. */
static bool residuals_vanish(pdd_consistency *self) {
    const pdd_coloured *matrix = &self->jacobian.matrix;
    const pdd_pattern *pattern = &matrix->pattern;
    double *terms = memset(self->work, 0, pattern->rows * sizeof(double));
    for (size_t j = 0; j < pattern->columns; j++) {
        for (int p = pattern->start[j]; p < pattern->start[j + 1]; p++) {
            terms[pattern->row[p]] += fabs(matrix->values[p] * self->y[j]);
        }
    }
    double worst = ROUNDINGS * DBL_EPSILON;
    for (size_t i = 0; i < pattern->rows; i++) {
        const double part = fabs(self->slope[i]) / (terms[i] + fabs(self->slope[i]) + DBL_MIN);
        if (self->jacobian.mass.is_constraint[i] && part > worst) {
            worst = part;
            self->culprit = i;
        }
    }
    return worst == ROUNDINGS * DBL_EPSILON;
}

/* Takes the longest part of the correction after which the next one would be smaller. */
static pdd_status take_damped_step(pdd_consistency *self, double size) {
    const size_t n = self->jacobian.system->width;
    const pdd_stage tried = {self->stage.t, self->tried, self->stage.side};
    for (int halvings = 0; halvings < (size > 1 ? MOST_HALVINGS : 1); halvings++) {
        const double part = ldexp(1, -halvings);
        for (size_t i = 0; i < n; i++) {
            self->tried[i] = self->y[i] + part * self->correction[i];
        }
        const pdd_status status = pdd_system_jacobian_slope(&self->jacobian, &tried, self->slope);
        if (status != PDD_OK && status != PDD_NOT_FINITE) {
            return status;
        }
        if (status == PDD_OK && (size <= GOAL || find_correction(self, self->tried) < size)) {
            for (size_t i = 0; i < n; i++) {
                self->y[i] += part * self->correction[i];
            }
            return PDD_OK;
        }
    }
    return PDD_NO_CONVERGENCE;
}

/* On success `slope` is F at y, and the factors are those of a point nearby. */
static pdd_status iterate(pdd_consistency *self) {
    pdd_status status = pdd_system_jacobian_slope(&self->jacobian, &self->stage, self->slope);
    for (int iteration = 0; iteration < MOST_ITERATIONS && status == PDD_OK; iteration++) {
        status = factor(self);
        if (status != PDD_OK || residuals_vanish(self)) {
            return status;
        }
        const double size = find_correction(self, self->correction);
        status = isfinite(size) ? take_damped_step(self, size) : PDD_NO_CONVERGENCE;
        if (status == PDD_NO_CONVERGENCE && size <= 1) { /* Noise, within the tolerance. */
            return pdd_system_jacobian_slope(&self->jacobian, &self->stage, self->slope);
        }
        if (size <= GOAL) {
            return status;
        }
    }
    return status == PDD_OK ? PDD_NO_CONVERGENCE : status;
}

/* The first constraint in which no free state occurs, or else the first. */
static size_t unsolvable_constraint(pdd_consistency *self) {
    const pdd_mass *mass = &self->jacobian.mass;
    const pdd_pattern *pattern = &self->jacobian.matrix.pattern;
    double *occurs = memset(self->tried, 0, pattern->rows * sizeof(double));
    mark_free_states(mass, self->work);
    for (size_t j = 0; j < pattern->columns; j++) {
        for (int p = pattern->start[j]; p < pattern->start[j + 1]; p++) {
            occurs[pattern->row[p]] += self->work[j] > 0 && self->entries[p] != 0;
        }
    }
    size_t found = PDD_NO_INDEX;
    for (size_t i = mass->state_count; i-- > 0;) {
        if (mass->is_constraint[i] &&
            (found == PDD_NO_INDEX || occurs[i] == 0 || occurs[found] > 0)) {
            found = i;
        }
    }
    return found;
}

static pdd_status explain(pdd_consistency *self) {
    pdd_error *error = &self->jacobian.system->error;
    if (self->was_regular) {
        *error = pdd_error_make(PDD_NO_CONVERGENCE, "no solution of the constraint was found");
        error->state = self->culprit;
    } else {
        *error = pdd_error_make(PDD_UNSUPPORTED,
                                "the constraint does not determine the present value of its state: "
                                "the index is above 1, so differentiate it");
        error->state = unsolvable_constraint(self);
    }
    return error->status;
}

static pdd_status search(pdd_consistency *self, const double *guess) {
    pdd_system *system = self->jacobian.system;
    const pdd_mass *mass = &self->jacobian.mass;
    pdd_error first = pdd_error_make(PDD_OK, NULL);
    bool was_finite = false;
    self->was_regular = false;
    for (size_t k = 0; k < sizeof SHIFTS / sizeof *SHIFTS; k++) {
        for (size_t j = 0; j < system->width; j++) {
            const int p = mass->pattern.start[j];
            const bool is_algebraic = mass->pattern.start[j + 1] == p + 1 && mass->values[p] == 0;
            self->y[j] = guess[j] + (is_algebraic ? SHIFTS[k] * pdd_generic_weight(j) : 0);
        }
        const pdd_status status = iterate(self);
        if (status != PDD_NO_CONVERGENCE && status != PDD_NOT_FINITE) {
            system->error = status == PDD_OK ? pdd_error_make(PDD_OK, NULL) : system->error;
            return status;
        }
        first = k == 0 ? system->error : first;
        was_finite |= status == PDD_NO_CONVERGENCE;
    }
    system->error = first;
    return was_finite ? explain(self) : PDD_NOT_FINITE;
}

pdd_status pdd_consistency_solve(pdd_consistency *self, const pdd_stage *stage, double *y,
                                 double *slope, bool *changed) {
    const pdd_system *system = self->jacobian.system;
    self->stage = (pdd_stage){stage->t, self->y, stage->side};
    *changed = false;
    const pdd_status status = search(self, y);
    if (status != PDD_OK) {
        return status;
    }
    for (size_t i = 0; i < system->width; i++) {
        *changed |= fabs(self->y[i] - y[i]) > pdd_system_tolerance(system, i, y[i], self->y[i]);
        y[i] = self->y[i];
        slope[i] = self->jacobian.mass.is_constraint[i] ? 0 : self->slope[i];
    }
    self->solver->type->solve(self->solver, 1, slope);
    return PDD_OK;
}
