#include "steppers/explicit.h"

#include <stdlib.h>
#include <string.h>

enum { LANES = 4, MOST_PASSES = 8, SUM_ROWS = PDD_DENSE_ROWS };

/* The part of the tolerance that an unfinished iteration may leave. */
static const double ITERATION_TOLERANCE = 0.03;

typedef struct explicit_stepper {
    pdd_stepper base;
    const pdd_tableau *tableau;
    pdd_system *system;
    size_t stride;      /* The width, rounded up to whole vectors. */
    bool overlapped;    /* The last step read its own dense output. */
    double contraction; /* Of that iteration, as last measured. */
    double *k;          /* [stage][component] */
    double *stage_y;
    double *increment; /* next_y - y, free of cancellation. */
    double *sums;      /* [SUM_ROWS][component] */
    double room[];
} explicit_stepper;

/* out = h * sum of weights[j] k_j over j < count. */
static inline void combine(const explicit_stepper *self, const double *weights, int count, double h,
                           double *restrict out) {
    for (size_t i = 0; i < self->stride; i += LANES) {
        double sum[LANES] = {0};
        const double *k = self->k + i;
        for (int j = 0; j < count; j++, k += self->stride) {
            for (int lane = 0; lane < LANES; lane++) {
                sum[lane] += weights[j] * k[lane];
            }
        }
        for (size_t lane = 0; lane < LANES; lane++) {
            out[i + lane] = h * sum[lane];
        }
    }
}

static double *stage_slope(const explicit_stepper *self, int stage) {
    return self->k + (size_t)stage * self->stride;
}

static pdd_status run_stages(explicit_stepper *self, pdd_step *step, int first, int end) {
    const pdd_tableau *tableau = self->tableau;
    const double h = step->to - step->from;
    for (int s = first; s < end; s++) {
        const bool is_result = s == tableau->result_stage;
        double *increment = is_result ? self->increment : self->sums;
        double *y = is_result ? step->next_y : self->stage_y;
        combine(self, tableau->a[s], s, h, increment);
        for (size_t i = 0; i < self->system->width; i++) {
            y[i] = step->y[i] + increment[i];
        }
        const double t = tableau->c[s] == 1 ? step->to : step->from + tableau->c[s] * h;
        const pdd_stage stage = {t, y, PDD_BEFORE};
        const pdd_status status = pdd_system_slope(self->system, &stage, stage_slope(self, s));
        if (status != PDD_OK) {
            return status;
        }
    }
    return PDD_OK;
}

/* Also estimates the stiffness, from the last two stages' differences in slope and in state. */
static void estimate_error(explicit_stepper *self, pdd_step *step) {
    const pdd_tableau *tableau = self->tableau;
    const double h = step->to - step->from;
    double *fine = self->sums;
    double *coarse = self->sums + self->stride;
    combine(self, tableau->error, tableau->error_stages, h, fine);
    combine(self, tableau->coarse_error, tableau->has_coarse_error ? tableau->error_stages : 0, h,
            coarse);
    const double *last = stage_slope(self, tableau->result_stage);
    const double *before = stage_slope(self, tableau->result_stage - 1);
    double error = 0;
    double slope_gap = 0;
    double state_gap = DBL_MIN;
    for (size_t i = 0; i < self->system->width; i++) {
        const double weight =
            1 / pdd_system_tolerance(self->system, i, step->y[i], step->next_y[i]);
        const double e = fabs(fine[i]) * weight;
        const double c = 0.1 * coarse[i] * weight;
        error = pdd_max(error, e < 1e100 ? e * e / sqrt(e * e + c * c + DBL_MIN) : 1e100);
        slope_gap = pdd_max(slope_gap, fabs(last[i] - before[i]) * weight);
        state_gap = pdd_max(state_gap, fabs(step->next_y[i] - self->stage_y[i]) * weight);
    }
    step->error = error;
    step->stiffness = h * slope_gap / state_gap;
}

/* The tableau's nested form, in powers of theta. */
static void dense_polynomial(const explicit_stepper *self, const pdd_step *step, size_t i,
                             double *c) {
    const double h = step->to - step->from;
    const double start = h * step->slope[i];
    const double lag_behind = self->increment[i] - start;
    const double cubic = h * step->next_slope[i] - start - 2 * lag_behind;
    const double *d = self->sums + i;
    const size_t row = self->stride;
    const double q[] = {d[0], d[row] + d[2 * row], d[3 * row] - d[2 * row], -d[3 * row]};
    c[0] = step->y[i];
    c[1] = start;
    c[2] = lag_behind - cubic + q[0];
    c[3] = cubic + q[1] - 2 * q[0];
    c[4] = q[2] - 2 * q[1] + q[0];
    c[5] = q[3] - 2 * q[2] + q[1];
    c[6] = q[2] - 2 * q[3];
    c[7] = q[3];
}

static double piece_distance(const double *a, const double *b) {
    double difference[PDD_PIECE_TERMS];
    for (int k = 0; k < PDD_PIECE_TERMS; k++) {
        difference[k] = a[k] - b[k];
    }
    return pdd_max(fabs(pdd_piece_value(difference, 0.6)), fabs(pdd_piece_value(difference, 1)));
}

/* Replaces the trial piece. If that was read, gives how far it moved, in tolerances. */
static double write_dense_output(explicit_stepper *self, const pdd_step *step) {
    const pdd_tableau *tableau = self->tableau;
    pdd_history *history = &self->system->history;
    for (int row = 0; row < PDD_DENSE_ROWS; row++) {
        const int stages = row + 3 < tableau->dense_order ? tableau->stage_count : 0;
        combine(self, tableau->dense[row], stages, step->to - step->from,
                self->sums + (size_t)row * self->stride);
    }
    double change = 0;
    for (size_t i = 0; i < history->width; i++) {
        double *stored = pdd_history_polynomial(history, history->count, i);
        double c[PDD_PIECE_TERMS];
        dense_polynomial(self, step, i, c);
        if (history->trial_read) {
            const double tolerance =
                pdd_system_tolerance(self->system, i, step->y[i], step->next_y[i]);
            change = pdd_max(change, piece_distance(c, stored) / tolerance);
        }
        memcpy(stored, c, sizeof c);
    }
    history->trial_version++;
    return change;
}

/* One sweep of the stages. `change` stays 0 if the error is already too great to go on. */
static pdd_status run_pass(explicit_stepper *self, pdd_step *step, bool first, double *change) {
    const pdd_tableau *tableau = self->tableau;
    const size_t width = self->system->width;
    pdd_status status = run_stages(self, step, 1, tableau->result_stage + 1);
    if (status != PDD_OK || pdd_first_not_finite(step->next_y, width) != PDD_NO_INDEX) {
        return status != PDD_OK ? status : PDD_NOT_FINITE;
    }
    estimate_error(self, step);
    /* A poor first guess of the trial piece inflates the estimate. */
    if (step->error > (first && self->system->history.trial_read ? 1e3 : 1)) {
        return PDD_OK;
    }
    memcpy(step->next_slope, stage_slope(self, tableau->result_stage), width * sizeof(double));
    status = run_stages(self, step, tableau->result_stage + 1, tableau->stage_count);
    if (status == PDD_OK) {
        *change = write_dense_output(self, step);
    }
    return status;
}

static pdd_status iterate(explicit_stepper *self, pdd_step *step) {
    double previous = 0;
    for (int pass = 0; pass < MOST_PASSES; pass++) {
        double change = 0;
        const pdd_status status = run_pass(self, step, pass == 0, &change);
        if (status != PDD_OK || change == 0) {
            return status;
        }
        /* An old measurement is trusted less at each step, until it is taken again. */
        self->contraction =
            pass > 0 ? pdd_max(change / previous, 1e-12) : pdd_min(4 * self->contraction, 1);
        const double left = change * pdd_min(1, 2 * self->contraction);
        if (left <= ITERATION_TOLERANCE) {
            return PDD_OK;
        }
        if (pass > 1 && self->contraction > 0.7) {
            break;
        }
        previous = change;
    }
    return PDD_NO_CONVERGENCE;
}

static pdd_status attempt(pdd_stepper *stepper, pdd_step *step) {
    explicit_stepper *self = (explicit_stepper *)stepper;
    pdd_history *history = &self->system->history;
    if (!self->overlapped || !step->continues || !pdd_history_extrapolate(history)) {
        self->contraction = 1;
    }
    memcpy(self->k, step->slope, history->width * sizeof(double));
    history->trial_read = false;
    const pdd_status status = iterate(self, step);
    self->overlapped = history->trial_read;
    return status;
}

static void destroy(pdd_stepper *stepper) {
    free(stepper);
}

pdd_status pdd_explicit_create(const pdd_tableau *tableau, pdd_system *system,
                               pdd_stepper **stepper) {
    const size_t stride = (system->width + LANES - 1) / LANES * LANES;
    const size_t rows = (size_t)tableau->stage_count + 2 + SUM_ROWS;
    explicit_stepper *self = calloc(1, sizeof *self + rows * stride * sizeof(double));
    if (!self) {
        return PDD_NO_MEMORY;
    }
    self->base = (pdd_stepper){.attempt = attempt,
                               .destroy = destroy,
                               .order = tableau->order,
                               .error_order = tableau->error_order,
                               .safety = tableau->safety,
                               .stability_limit = tableau->stability_limit,
                               .least_growth = 1};
    self->tableau = tableau;
    self->system = system;
    self->stride = stride;
    self->stage_y = self->room;
    self->increment = self->stage_y + stride;
    self->sums = self->increment + stride;
    self->k = self->sums + SUM_ROWS * stride;
    *stepper = &self->base;
    return PDD_OK;
}
