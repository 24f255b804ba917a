#include "steppers/radau_newton.h"

#include <stdlib.h>
#include <string.h>

#include "steppers/radau_stages.h"

enum { MOST = PDD_RADAU_MOST_STAGES, MOST_ITERATIONS = 8 };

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

/* The first correction is judged by the last measured rate, which is trusted less at each step. */
static const double DISTRUST = 4;
static const double LEAST_RATE = 1e-5;
static const double UNKNOWN_RATE = 0.5;

/* The contraction of an iteration whose Jacobian is as good as new. */
static const double FAST_RATE = 0.01;

/* Beyond this many of its own lengths, a piece's continuation is worse than its tangent. */
static const double LONGEST_EXTRAPOLATION = 4;

/* Factors serve a step that differs by this part from theirs, which slows the iteration to about
 * that rate. The wider limit is for factors that cost more than DEAR_FACTORS iterations. */
static const double NEAR_STEP = 1e-3;
static const double FAR_STEP = 0.2;
static const double DEAR_FACTORS = 8;

/* A joint Jacobian of more components than this is dear, so a few shorter steps are tried first. */
enum { CHEAP_JOINT = 12, FAILURES_FOR_JOINT = 3 };

static const double VERY_STIFF = 1e3;
enum { RADIUS_INTERVAL = 8 };

pdd_status pdd_radau_newton_init(pdd_radau_newton *self, pdd_system *system) {
    const size_t n = system->width;
    *self = (pdd_radau_newton){.system = system,

                               .has_left_side = system->mass || system->algebraic || system->order,
                               .jacobian_time = NAN,
                               .contraction = 1,
                               .stages = pdd_array_new((4 * MOST + 1) * n, sizeof(double))};
    if (!self->stages || pdd_radau_norm_init(&self->norm, n) != PDD_OK) {
        return PDD_NO_MEMORY;
    }
    self->slopes = self->stages + MOST * n;
    self->residual = self->slopes + MOST * n;
    self->kept = self->residual + MOST * n;
    self->y = self->kept + MOST * n;

    const pdd_status status = pdd_radau_matrix_init(&self->matrix, system);
    return status == PDD_OK && system->order
               ? pdd_caputo_create(&system->history, system->order, system->context.finish,
                                   system->rtol, &self->caputo)
               : status;
}

void pdd_radau_newton_release(pdd_radau_newton *self) {
    pdd_radau_matrix_release(&self->matrix);
    pdd_caputo_free(self->caputo);
    pdd_radau_norm_release(&self->norm);
    free(self->stages);
}

void pdd_radau_apply_mass(const pdd_radau_newton *self, const double *x, double *product) {
    const pdd_mass *mass = &self->matrix.jacobian.mass;
    pdd_pattern_multiply(&mass->pattern, mass->values, x, product);
    for (size_t i = 0; self->caputo && i < self->system->state_count; i++) {
        product[i] = self->system->order[i] < 1 ? 0 : product[i];
    }
}

static void write_piece(pdd_radau_newton *self, const double *stages) {
    pdd_history *history = &self->system->history;
    pdd_radau_interpolate(self->tableau, history->width, self->step->y, stages,
                          pdd_history_polynomial(history, history->count, 0));
    history->trial_version++;
    self->has_piece = true;
}

static void predict(pdd_radau_newton *self) {
    const pdd_history *history = &self->system->history;
    const pdd_step *step = self->step;
    const size_t n = history->width;
    const double h = step->to - step->from;
    const double ratio =
        history->count > 0 ? h * history->pieces[history->count - 1].inverse_length : INFINITY;
    self->is_predicted &= step->continues && history->count > 0;
    if (self->is_predicted && ratio <= LONGEST_EXTRAPOLATION) {
        pdd_radau_extrapolate(self->tableau, n,
                              pdd_history_polynomial(history, history->count - 1, 0), ratio,
                              self->stages);
        return;
    }
    /* The slope F can overshoot far in a stiff component, as that of the last piece does not. Only
     * a step that reads its own slope needs it. */
    const double reach = pdd_history_slope_has_overlapped(history) ? h : 0;
    for (size_t i = 0; i < n; i++) {
        const double change =
            self->is_predicted && reach == 0
                ? ratio * pdd_piece_slope(pdd_history_polynomial(history, history->count - 1, i), 1)
                : reach * step->slope[i];
        for (int s = 0; s < self->tableau->stages; s++) {
            self->stages[(size_t)s * n + i] = change * self->tableau->nodes[s];
        }
    }
}

static void stage_state(const pdd_radau_newton *self, size_t s, double *restrict y) {
    const size_t n = self->system->width;
    for (size_t i = 0; i < n; i++) {
        y[i] = self->step->y[i] + self->stages[s * n + i];
    }
}

static pdd_status stage_slopes(pdd_radau_newton *self) {
    pdd_status status = PDD_OK;
    for (size_t s = 0; s < (size_t)self->tableau->stages && status == PDD_OK; s++) {
        stage_state(self, s, self->y);
        status = pdd_radau_slope(self, self->tableau->nodes[s], self->y,
                                 self->slopes + s * self->system->width);
    }
    return status;
}

static void follow(void *context, const double *move) {
    pdd_radau_newton *self = context;
    for (size_t k = 0; move && k < (size_t)self->tableau->stages * self->system->width; k++) {
        self->residual[k] = self->stages[k] + move[k];
    }
    write_piece(self, move ? self->residual : self->stages);
}

/* The radius only tells when stiffness has gone, so far from that it is measured less often. */
static void measure_radius(pdd_radau_newton *self, const pdd_step *step) {
    if (self->radius * (step->to - step->from) < VERY_STIFF ||
        self->system->stats.jacobians % RADIUS_INTERVAL == 0) {
        self->radius = pdd_spectral_radius(&self->matrix.jacobian.matrix.pattern,
                                           pdd_radau_matrix_values(&self->matrix), self->residual);
    }
}

/* A single Jacobian is taken at the middle stage if that was predicted, which halves its distance
 * from the others. A joint one is taken through the trial piece, so that every kind of delay takes
 * part. */
pdd_status pdd_radau_newton_renew(pdd_radau_newton *self, const pdd_step *step) {
    const size_t count = self->wants_joint ? (size_t)self->tableau->stages : 1;
    pdd_stage stages[MOST] = {{step->from, step->y, PDD_AFTER}};
    for (size_t k = 0; k < count && (self->wants_joint || self->is_predicted); k++) {
        const size_t s = self->wants_joint ? k : (size_t)self->tableau->stages / 2;
        double *y = self->slopes + k * self->system->width;
        stage_state(self, s, y);
        stages[k] = (pdd_stage){pdd_stage_time(step, self->tableau->nodes[s]), y, PDD_BEFORE};
    }
    const pdd_jacobian_points points = {.count = count,
                                        .stages = stages,
                                        .slope = step->slope,
                                        .step = step->to - step->from,
                                        .follow = self->wants_joint ? follow : NULL,
                                        .context = self};
    const pdd_status status = pdd_radau_matrix_renew(&self->matrix, &points);
    if (status == PDD_OK) {
        self->jacobian_time = step->from;
        self->wasted = 0;
        self->work =
            pdd_radau_matrix_work(&self->matrix, self->tableau->stages, self->matrix.joint);
        measure_radius(self, step);
    }
    return status;
}

/* The Jacobian is renewed once slow convergence has cost as much as that does. */
static pdd_status prepare_matrix(pdd_radau_newton *self) {
    pdd_radau_matrix *matrix = &self->matrix;
    const double h = self->step->to - self->step->from;
    const bool dear = self->work.factors > DEAR_FACTORS * self->work.iteration;
    const bool same_stages = matrix->tableau == self->tableau;
    const bool fits = same_stages && fabs(matrix->step - h) <= (dear ? FAR_STEP : NEAR_STEP) * h;
    const bool due = self->wasted >= self->work.jacobian + (fits ? self->work.factors : 0);
    pdd_status status = PDD_OK;
    if (isnan(self->jacobian_time) || self->wants_joint != matrix->joint ||
        (matrix->joint && !same_stages) || (due && self->jacobian_time != self->step->from)) {
        status = pdd_radau_newton_renew(self, self->step);
    }
    if (status == PDD_OK && (!fits || matrix->step == 0)) {
        self->work = pdd_radau_matrix_work(matrix, self->tableau->stages, matrix->joint);
        status = pdd_radau_matrix_factor(matrix, self->tableau, h, self->step->y);
    }
    if (status == PDD_UNSUPPORTED && self->wants_joint) {
        self->refuses_joint = true;
        self->wants_joint = false;
        self->jacobian_time = NAN;
        return PDD_NO_CONVERGENCE;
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
    stage_state(self, last, step->next_y);
    self->has_piece = false;
    return pdd_radau_norm_of(&self->norm, self->system, step, self->y);
}

static bool needs_piece(const pdd_radau_newton *self) {
    return self->caputo || self->wants_joint || pdd_history_overlaps(&self->system->history);
}

static pdd_status evaluate_stages(pdd_radau_newton *self) {
    if (!self->has_piece && needs_piece(self)) {
        write_piece(self, self->stages);
    }
    const pdd_status status = stage_slopes(self);
    if (self->has_piece || !needs_piece(self) || (status != PDD_OK && status != PDD_NOT_FINITE)) {
        return status;
    }
    write_piece(self, self->stages);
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
    const double returned = status == PDD_OK ? correct(self) / wanted : 0;
    memcpy(self->stages, self->kept, count * sizeof *self->kept);
    stage_state(self, (size_t)self->tableau->stages - 1, self->step->next_y);
    self->contraction = 1;
    return status == PDD_OK && !(fabs(returned - 1) < UNKNOWN_RATE) ? PDD_NO_CONVERGENCE : status;
}

/* Components that start from 0 can get their first values one after another. Each is then corrected
 * by its whole size, which is no sign of divergence. */
static bool is_filling_in(const pdd_radau_newton *self, size_t last_worst) {
    const size_t i = self->norm.worst;
    return i != last_worst && fabs(self->step->y[i]) < FROM_ZERO * fabs(self->step->next_y[i]);
}

static pdd_status iterate(pdd_radau_newton *self) {
    const double rounding = ROUNDINGS * DBL_EPSILON / self->system->rtol;
    const double goal = pdd_max(NEWTON_TOLERANCE, rounding);
    double previous = 0;
    for (int iteration = 0; iteration < MOST_ITERATIONS; iteration++) {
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
            iteration > 0 && (rate >= 1 || size * pow(rate, MOST_ITERATIONS - iteration) > goal);
        if (!isfinite(size) || (is_hopeless && !is_filling_in(self, last_worst))) {
            break;
        }
        previous = size;
    }
    return PDD_NO_CONVERGENCE;
}

/* After a failed iteration: first a fresh Jacobian without the prediction, then a joint one, which
 * also follows a constraint that changes within the step. False if neither is left. */
static bool improve_matrix(pdd_radau_newton *self) {
    self->contraction = 1;
    if (self->jacobian_time != self->step->from || self->is_predicted) {
        self->is_predicted = false;
        self->jacobian_time = NAN;
        return true;
    }
    if (self->wants_joint) {
        self->jacobian_time = NAN; /* It depends on the step's length. */
        return false;
    }
    const bool may_help = self->overlapped || self->matrix.jacobian.mass.constraint_count > 0;
    self->failures += may_help;
    self->wants_joint =
        may_help && !self->refuses_joint &&
        (self->system->width <= CHEAP_JOINT || self->failures >= FAILURES_FOR_JOINT);
    self->is_predicted = self->wants_joint;
    return self->wants_joint;
}

pdd_status pdd_radau_newton_solve(pdd_radau_newton *self, const pdd_step *step) {
    pdd_history *history = &self->system->history;
    self->step = step;

    /* How a step depends on its own dense output changes with its length, and what a moving lag
     * reads can change at any time. */
    if (!step->continues || self->overlapped || self->matrix.jacobian.has_moving_lags) {
        self->contraction = 1;
    }
    if (self->wants_joint && !self->overlapped) {
        self->wants_joint = false;
        self->failures = 0;
    }
    self->is_predicted = true;
    pdd_status status = PDD_OK;
    do {
        predict(self);
        self->has_piece = false;
        if (self->overlapped) {
            write_piece(self, self->stages);
        }
        status = prepare_matrix(self);
        if (status == PDD_OK) {
            pdd_radau_norm_update(&self->norm, &self->matrix, step, self->y);
            pdd_history_clear_overlap(history);
            status = iterate(self);
            self->overlapped = pdd_history_overlaps(history);
        }
    } while (status == PDD_NO_CONVERGENCE && improve_matrix(self));
    if (status == PDD_OK) {
        write_piece(self, self->stages);
    }
    return status;
}
