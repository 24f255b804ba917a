#include "steppers/radau_newton.h"

#include <stdlib.h>

#include "steppers/radau_stages.h"

enum { MOST = PDD_RADAU_MOST_STAGES };

/* Beyond this many of its own lengths, a piece's continuation is worse than its tangent. */
static const double LONGEST_EXTRAPOLATION = 4;

/* Factors serve a step that differs by this part from theirs, which slows the iteration to about
 * that rate. The wider limit is for factors that cost more than DEAR_FACTORS iterations. */
static const double NEAR_STEP = 1e-3;
static const double FAR_STEP = 0.2;
static const double DEAR_FACTORS = 8;

/* A joint Jacobian of more components than this is dear, so a few shorter steps are tried first. */
enum { CHEAP_JOINT = 12, FAILURES_FOR_JOINT = 3 };

/* While h times the spectral radius is above this, only one Jacobian in so many has it measured. */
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

static void follow(void *context, const double *move) {
    pdd_radau_newton *self = context;
    for (size_t k = 0; move && k < (size_t)self->tableau->stages * self->system->width; k++) {
        self->residual[k] = self->stages[k] + move[k];
    }
    pdd_radau_write_piece(self, move ? self->residual : self->stages);
}

/* The radius only tells when stiffness has gone. */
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
        pdd_radau_stage_state(self, s, y);
        stages[k] = (pdd_stage){pdd_stage_time(step, self->tableau->nodes[s]), y, PDD_BEFORE};
    }
    const pdd_jacobian_points points = {.count = count,
                                        .stages = stages,
                                        .slope = step->slope,
                                        .step = step->to - step->from,
                                        .follow = self->wants_joint ? follow : NULL,
                                        .context = self};
    const pdd_status status = pdd_radau_matrix_renew(&self->matrix, &points);
    self->jacobian_time = status == PDD_OK ? step->from : NAN;
    if (status == PDD_OK) {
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
            pdd_radau_write_piece(self, self->stages);
        }
        status = prepare_matrix(self);
        if (status == PDD_OK) {
            pdd_radau_norm_update(&self->norm, &self->matrix, step, self->y);
            pdd_history_clear_overlap(history);
            status = pdd_radau_iterate(self);
            self->overlapped = pdd_history_overlaps(history);
        }
    } while (status == PDD_NO_CONVERGENCE && improve_matrix(self));
    if (status == PDD_OK) {
        pdd_radau_write_piece(self, self->stages);
    }
    return status;
}
