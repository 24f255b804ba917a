#include "steppers/radau.h"

#include <stdlib.h>
#include <string.h>

#include "linearisation/jacobian.h"
#include "steppers/radau_matrix.h"

enum { STAGES = RADAU_STAGES, MOST_ITERATIONS = 8 };

/* The part of the tolerance that Newton's iteration may leave. */
static const double NEWTON_TOLERANCE = 0.005;

/* Where theta (theta - c_1) (theta - c_2) (theta - 1), the shape of a stiff component's
 * interpolation error, is greatest. */
static const double WORST_THETA = 0.86;

typedef struct radau {
    pdd_stepper base;
    pdd_system *system;
    pdd_radau_matrix matrix;
    double jacobian_time; /* NaN when the Jacobian must be renewed. */
    double radius;        /* Its spectral radius. */
    double contraction;   /* Of the last iteration. */
    double *stages;       /* Z */
    double *slopes;       /* F at the stages; then the residual; then the correction. */
    double *y;
    double *work;
    double room[];
} radau;

static double weigh(const double weights[STAGES], const double *stages, size_t n, size_t i) {
    return weights[0] * stages[i] + weights[1] * stages[n + i] + weights[2] * stages[2 * n + i];
}

/* The trial piece becomes the collocation polynomial, so lags shorter than the step see Z. */
static void write_dense_output(radau *self, const pdd_step *step) {
    pdd_history *history = &self->system->history;
    const size_t n = history->width;
    for (size_t i = 0; i < n; i++) {
        const double c[PDD_PIECE_TERMS] = {step->y[i], weigh(RADAU_POWERS[0], self->stages, n, i),
                                           weigh(RADAU_POWERS[1], self->stages, n, i),
                                           weigh(RADAU_POWERS[2], self->stages, n, i)};
        memcpy(pdd_history_polynomial(history, history->count, i), c, sizeof c);
    }
    history->trial_version++;
}

static void predict(radau *self, const pdd_step *step) {
    pdd_history *history = &self->system->history;
    const size_t n = history->width;
    /* Otherwise it is a line, which only a step that reads its own slope is better off with. */
    const bool predicted = (step->continues && pdd_history_extrapolate(history)) ||
                           pdd_history_slope_has_overlapped(history);
    for (size_t i = 0; i < n; i++) {
        const double *c = pdd_history_polynomial(history, history->count, i);
        for (size_t s = 0; s < STAGES; s++) {
            self->stages[s * n + i] = predicted ? pdd_piece_value(c, RADAU_NODES[s]) - c[0] : 0;
        }
    }
    write_dense_output(self, step);
}

static pdd_status stage_slopes(radau *self, const pdd_step *step, double *slopes) {
    const size_t n = self->system->width;
    pdd_status status = PDD_OK;
    for (size_t s = 0; s < STAGES && status == PDD_OK; s++) {
        for (size_t i = 0; i < n; i++) {
            self->y[i] = step->y[i] + self->stages[s * n + i];
        }
        const double t =
            s == STAGES - 1 ? step->to : step->from + RADAU_NODES[s] * (step->to - step->from);
        const pdd_stage stage = {t, self->y, PDD_BEFORE};
        status = pdd_system_slope(self->system, &stage, slopes + s * n);
    }
    return status;
}

/* Differences through the trial piece, so that every kind of delay term takes part. */
static pdd_status measure_coupling(radau *self, const pdd_step *step) {
    const size_t n = self->system->width;
    const size_t whole = STAGES * n;
    pdd_status status = stage_slopes(self, step, self->slopes);
    for (size_t j = 0; j < whole && status == PDD_OK; j++) {
        double *column = self->matrix.coupling + j * whole;
        const double kept = self->stages[j];
        const double size = fabs(step->y[j % n]) + fabs(kept);
        const double increment = pdd_jacobian_increment(self->system, j % n, size);
        self->stages[j] += increment;
        write_dense_output(self, step);
        status = stage_slopes(self, step, column);
        self->stages[j] = kept;
        for (size_t i = 0; i < whole; i++) {
            column[i] = (column[i] - self->slopes[i]) / increment;
        }
    }
    write_dense_output(self, step);
    pdd_radau_matrix_condense(&self->matrix);
    self->system->stats.jacobians++;
    return status;
}

static pdd_status renew_jacobian(radau *self, const pdd_step *step) {
    pdd_radau_matrix *matrix = &self->matrix;
    const pdd_stage start = {step->from, step->y, PDD_AFTER};
    const pdd_status status =
        matrix->coupled ? measure_coupling(self, step)
                        : pdd_system_jacobian(self->system, &start, matrix->jacobian, self->work);
    matrix->step = 0;
    if (status == PDD_OK) {
        self->jacobian_time = step->from;
        self->radius = pdd_spectral_radius(matrix->jacobian, matrix->size, self->work);
    }
    return status;
}

static pdd_status prepare_matrix(radau *self, const pdd_step *step) {
    const double h = step->to - step->from;
    const pdd_status status = isnan(self->jacobian_time) ? renew_jacobian(self, step) : PDD_OK;
    if (status != PDD_OK || fabs(self->matrix.step - h) <= 1e-3 * h) {
        return status;
    }
    self->system->stats.factorisations++;
    return pdd_radau_matrix_factor(&self->matrix, h);
}

/* One Newton update of Z from the slopes. Gives its size in tolerances, infinite if not finite. */
static double correct(radau *self, const pdd_step *step) {
    const size_t n = self->system->width;
    const double inverse_step = 1 / (step->to - step->from);
    for (size_t s = 0; s < STAGES; s++) {
        for (size_t i = 0; i < n; i++) {
            self->slopes[s * n + i] -= weigh(RADAU_SLOPES[s], self->stages, n, i) * inverse_step;
        }
    }
    pdd_radau_matrix_correct(&self->matrix, self->slopes);
    double size = 0;
    for (size_t i = 0; i < n; i++) {
        double greatest = 0;
        for (size_t s = 0; s < STAGES; s++) {
            self->stages[s * n + i] += self->slopes[s * n + i];
            greatest = pdd_max(greatest, fabs(self->slopes[s * n + i]));
        }
        step->next_y[i] = step->y[i] + self->stages[(STAGES - 1) * n + i];
        const double tolerance = pdd_system_tolerance(self->system, i, step->y[i], step->next_y[i]);
        size = pdd_max(size, greatest / tolerance);
    }
    write_dense_output(self, step);
    return pdd_first_not_finite(self->stages, STAGES * n) == PDD_NO_INDEX ? size : INFINITY;
}

static pdd_status newton(radau *self, const pdd_step *step) {
    const double goal = pdd_max(NEWTON_TOLERANCE, 10 * DBL_EPSILON / self->system->rtol);
    double previous = 0;
    for (int iteration = 0; iteration < MOST_ITERATIONS; iteration++) {
        const pdd_status status = stage_slopes(self, step, self->slopes);
        if (status != PDD_OK) {
            return status;
        }
        const double size = correct(self, step);
        /* An old measurement is trusted less at each step, until it is taken again. */
        const double rate = iteration > 0 ? size / previous : pdd_min(4 * self->contraction, 0.5);
        self->contraction = pdd_max(rate, 1e-5);
        if (size <= 0.01 * goal || (rate < 1 && size * rate / (1 - rate) <= goal)) {
            const bool slow = iteration > 1 || (iteration == 1 && rate > 0.01);
            self->jacobian_time = slow ? NAN : self->jacobian_time;
            return PDD_OK;
        }
        if (!isfinite(size) || rate >= 1 ||
            (iteration > 0 && size * pow(rate, MOST_ITERATIONS - iteration) > goal)) {
            break;
        }
        previous = size;
    }
    return PDD_NO_CONVERGENCE;
}

/* After a failed iteration: a fresh Jacobian first, then the coupled one. False if neither helps.
 */
static bool can_improve_matrix(radau *self, const pdd_step *step, pdd_status *status) {
    const bool stale = self->jacobian_time != step->from;
    const bool can_couple = pdd_history_overlaps(&self->system->history) && !self->matrix.coupled &&
                            self->system->width <= PDD_RADAU_MOST_COUPLED;
    self->jacobian_time = NAN;
    self->contraction = 1;
    if (!stale && can_couple && pdd_radau_matrix_couple(&self->matrix) != PDD_OK) {
        *status = PDD_NO_MEMORY;
        return false;
    }
    return stale || can_couple;
}

static pdd_status solve_stages(radau *self, const pdd_step *step) {
    pdd_status status = PDD_OK;
    do {
        predict(self, step);
        status = prepare_matrix(self, step);
        pdd_history_clear_overlap(&self->system->history);
        if (status == PDD_OK) {
            status = newton(self, step);
        }
    } while (status == PDD_NO_CONVERGENCE && can_improve_matrix(self, step, &status));
    return status;
}

/* The collocation polynomial's defect against `slope` at theta. Filtered, it is a multiple of the
 * local error in a slow component, and the distance from the slow solution in a stiff one. */
static double defect_error(radau *self, const pdd_step *step, double theta, const double *slope) {
    const pdd_history *history = &self->system->history;
    const double inverse_step = history->pieces[history->count].inverse_length;
    double *defect = self->work;
    for (size_t i = 0; i < history->width; i++) {
        const double *c = pdd_history_polynomial(history, history->count, i);
        defect[i] = slope[i] - (c[1] + theta * (2 * c[2] + theta * 3 * c[3])) * inverse_step;
    }
    pdd_radau_matrix_filter(&self->matrix, defect);
    double error = 0;
    for (size_t i = 0; i < history->width; i++) {
        const double tolerance = pdd_system_tolerance(self->system, i, step->y[i], step->next_y[i]);
        error = isfinite(defect[i]) ? pdd_max(error, fabs(defect[i]) / tolerance) : 1e100;
    }
    return error;
}

/* The usual estimate, at theta = 0, is blind to a stiff component's error between the nodes; the
 * output and the lags read just those values, so the defect is checked there too. */
static pdd_status estimate_error(radau *self, pdd_step *step) {
    const double h = step->to - step->from;
    step->stiffness = h * self->radius;
    step->error = defect_error(self, step, 0, step->slope);
    if (step->error > 1) {
        return PDD_OK;
    }
    const pdd_stage inner =
        pdd_system_trial_stage(self->system, step->from + WORST_THETA * h, self->y);
    pdd_status status = pdd_system_slope(self->system, &inner, self->slopes);
    if (status == PDD_OK) {
        const double theta = (inner.t - step->from) / h;
        step->error = pdd_max(step->error, defect_error(self, step, theta, self->slopes));
    }
    if (status == PDD_OK && step->error <= 1) {
        const pdd_stage end = {step->to, step->next_y, PDD_BEFORE};
        status = pdd_system_slope(self->system, &end, step->next_slope);
    }
    return status;
}

static pdd_status attempt(pdd_stepper *stepper, pdd_step *step) {
    radau *self = (radau *)stepper;
    /* How a step depends on its own dense output changes with its length. */
    if (!step->continues || pdd_history_overlaps(&self->system->history)) {
        self->contraction = 1;
    }
    pdd_status status = solve_stages(self, step);
    const bool overlapped = pdd_history_overlaps(&self->system->history);
    if (status == PDD_OK) {
        status = estimate_error(self, step);
    }
    if (self->matrix.coupled && !overlapped) {
        self->matrix.coupled = false;
        self->jacobian_time = NAN;
    }
    return status;
}

static void destroy(pdd_stepper *stepper) {
    pdd_radau_matrix_release(&((radau *)stepper)->matrix);
    free(stepper);
}

pdd_status pdd_radau_create(pdd_system *system, pdd_stepper **stepper) {
    const size_t n = system->width;
    if (n > PDD_RADAU_MOST_COMPONENTS) {
        system->error.detail = "radau5 takes at most 5000 states; use another integrator";
        return PDD_UNSUPPORTED;
    }
    const size_t room = (2 * STAGES + 1) * n + pdd_jacobian_work(system);
    radau *self = calloc(1, sizeof *self + room * sizeof(double));
    if (!self) {
        return PDD_NO_MEMORY;
    }
    self->base = (pdd_stepper){.attempt = attempt,
                               .destroy = destroy,
                               .order = 5,
                               .error_order = 4,
                               .safety = 0.85,
                               .stability_limit = INFINITY,
                               .least_growth = 1.2,
                               .follows_trend = true};
    self->system = system;
    self->jacobian_time = NAN;
    self->contraction = 1;
    self->stages = self->room;
    self->slopes = self->stages + STAGES * n;
    self->y = self->slopes + STAGES * n;
    self->work = self->y + n;
    if (pdd_radau_matrix_init(&self->matrix, n) != PDD_OK) {
        destroy(&self->base);
        return PDD_NO_MEMORY;
    }
    *stepper = &self->base;
    return PDD_OK;
}
