#include "steppers/radau_iteration.h"

#include <string.h>

#include "base/wide.h"
#include "steppers/radau_stages.h"

/* A shorter step does not speed up the iteration of a fractional state, so that gets the second. */
enum { MOST_ITERATIONS = 8, MOST_FRACTIONAL_ITERATIONS = 24 };

/* The part of the tolerance that the iteration may leave. */
static const double NEWTON_TOLERANCE = 0.005;

static const double ROUNDINGS = 10; /* It is never asked to leave fewer. */

/* The ratio of the first two corrections understates the rate, and no later step damps what is left
 * in a constraint. There the second correction is the last only if it is this small. */
static const double LAST_CORRECTION = 0.1;

static const double FROM_ZERO = 0.01; /* A start below this part of the result. */

/* The part that noise in F may leave. The driver keeps the tolerance above that noise. */
static const double MOST_NOISE = 0.3;
static const double LEAST_MAGNIFICATION = 10;
static const double MOST_LEFT = 0.3; /* Of a magnified correction, once it has been taken back. */

/* The first correction is judged by the last measured rate, which is trusted less at each step. */
static const double DISTRUST = 4;
static const double LEAST_RATE = 1e-5;
static const double UNKNOWN_RATE = 0.5;

/* The contraction of an iteration whose Jacobian is as good as new. */
static const double FAST_RATE = 0.01;

void pdd_radau_apply_mass(const pdd_radau_newton *self, const double *x, double *product) {
    const pdd_mass *mass = &self->matrix.jacobian.mass;
    pdd_pattern_multiply(&mass->pattern, mass->values, x, product);
    for (size_t i = 0; self->caputo && i < self->system->state_count; i++) {
        product[i] = self->system->order[i] < 1 ? 0 : product[i];
    }
}

void pdd_radau_write_piece(pdd_radau_newton *self, const double *stages) {
    pdd_history *history = &self->system->history;
    pdd_radau_interpolate(self->tableau, history->width, self->step->y, stages,
                          pdd_history_polynomial(history, history->count, 0));
    history->trial_version++;
    self->has_piece = true;
}

PDD_WIDE void pdd_radau_stage_state(const pdd_radau_newton *self, size_t s, double *restrict y) {
    const size_t n = self->system->width;
    for (size_t i = 0; i < n; i++) {
        y[i] = self->step->y[i] + self->stages[s * n + i];
    }
}

static pdd_status stage_slopes(pdd_radau_newton *self) {
    pdd_status status = PDD_OK;
    for (size_t s = 0; s < (size_t)self->tableau->stages && status == PDD_OK; s++) {
        pdd_radau_stage_state(self, s, self->y);
        status = pdd_radau_slope(self, self->tableau->nodes[s], self->y,
                                 self->slopes + s * self->system->width);
    }
    return status;
}

/* One update of Z from the slopes. Gives its size in tolerances, infinite if not finite. */
static double correct(pdd_radau_newton *self) {
    const pdd_step *step = self->step;
    const pdd_radau_tableau *tableau = self->tableau;
    const size_t n = self->system->width;
    const size_t last = (size_t)tableau->stages - 1;
    const double h = step->to - step->from;
    for (size_t s = 0; s <= last && self->has_left_side; s++) {
        pdd_radau_weigh(tableau, n, tableau->slopes[s], self->stages, 1 / h, NULL, self->y);
        pdd_radau_apply_mass(self, self->y, self->residual);
        for (size_t i = 0; i < n; i++) {
            self->slopes[s * n + i] -= self->residual[i];
        }
    }
    pdd_radau_residual(tableau, n, self->matrix.coupled, self->has_left_side ? 0 : 1 / h,
                       self->slopes, self->stages, self->residual);
    pdd_radau_matrix_solve(&self->matrix, self->residual);
    pdd_radau_correct(tableau, n, self->matrix.coupled, self->residual, self->stages, self->y);
    pdd_radau_stage_state(self, last, step->next_y);
    self->has_piece = false;
    return pdd_radau_norm_of(&self->norm, self->system, step, self->y);
}

static bool needs_piece(const pdd_radau_newton *self) {
    return self->caputo || self->wants_joint || pdd_history_overlaps(&self->system->history);
}

static pdd_status evaluate_stages(pdd_radau_newton *self) {
    if (!self->has_piece && needs_piece(self)) {
        pdd_radau_write_piece(self, self->stages);
    }
    const pdd_status status = stage_slopes(self);
    if (self->has_piece || !needs_piece(self) || (status != PDD_OK && status != PDD_NOT_FINITE)) {
        return status;
    }
    pdd_radau_write_piece(self, self->stages);
    return stage_slopes(self);
}

/* Corrections that are small but do not fall are either noise in F, or come from a Jacobian that is
 * far too large, which would hide the error too. So the last one is magnified: with a true
 * Jacobian, the next takes it back. */
static pdd_status confirm_stall(pdd_radau_newton *self, double size) {
    const size_t n = self->system->width;
    const size_t count = (size_t)self->tableau->stages * n;
    const double wanted = pdd_max(1, LEAST_MAGNIFICATION * size);
    memcpy(self->kept, self->stages, count * sizeof *self->kept);
    for (size_t k = 0; k < count; k++) {
        self->residual[k] *= wanted / size;
    }
    pdd_radau_correct(self->tableau, n, self->matrix.coupled, self->residual, self->stages,
                      self->y);
    self->has_piece = false;
    const pdd_status status = evaluate_stages(self);
    if (status == PDD_OK) {
        (void)correct(self);
    }
    memset(self->y, 0, n * sizeof *self->y);
    for (size_t k = 0; k < count; k++) {
        self->y[k % n] = pdd_max(self->y[k % n], fabs(self->stages[k] - self->kept[k]));
    }
    memcpy(self->stages, self->kept, count * sizeof *self->kept);
    pdd_radau_stage_state(self, (size_t)self->tableau->stages - 1, self->step->next_y);
    self->contraction = 1;
    const double left = pdd_radau_norm_of(&self->norm, self->system, self->step, self->y);
    return status == PDD_OK && left > MOST_LEFT * wanted ? PDD_NO_CONVERGENCE : status;
}

/* Components that start from 0 can get their first values one after another. Each is then corrected
 * by its whole size, which is no sign of divergence. */
static bool is_filling_in(const pdd_radau_newton *self, size_t last_worst) {
    const size_t i = self->norm.worst;
    return i != last_worst && fabs(self->step->y[i]) < FROM_ZERO * fabs(self->step->next_y[i]);
}

pdd_status pdd_radau_iterate(pdd_radau_newton *self) {
    const double rounding = ROUNDINGS * DBL_EPSILON / self->system->rtol;
    const double goal = pdd_max(NEWTON_TOLERANCE, rounding);
    double previous = 0;
    const int most = self->caputo ? MOST_FRACTIONAL_ITERATIONS : MOST_ITERATIONS;
    for (int iteration = 0; iteration < most; iteration++) {
        const pdd_status status = evaluate_stages(self);
        if (status != PDD_OK) {
            return status;
        }
        const size_t last_worst = self->norm.worst;
        const double size = correct(self);
        const double rate =
            iteration > 0 ? size / previous : pdd_min(DISTRUST * self->contraction, UNKNOWN_RATE);
        self->contraction = pdd_max(rate, LEAST_RATE);
        self->iterations = iteration + 1;
        const bool is_early = self->has_left_side && iteration == 1 && size > LAST_CORRECTION;
        if (size <= rounding ||
            (rate < UNKNOWN_RATE && size * rate / (1 - rate) <= goal && !is_early)) {
            const int extra = iteration - 1 + (rate > FAST_RATE);
            self->wasted += iteration > 0 ? extra * self->work.iteration : 0;
            return PDD_OK;
        }
        if (iteration > 0 && rate >= UNKNOWN_RATE && size <= MOST_NOISE) {
            return confirm_stall(self, size);
        }
        const bool is_hopeless =
            iteration > 0 && (rate >= 1 || size * pow(rate, most - iteration) > goal);
        if (!isfinite(size) || (is_hopeless && !is_filling_in(self, last_worst))) {
            break;
        }
        previous = size;
    }
    return PDD_NO_CONVERGENCE;
}
