#include "steppers/explicit.h"

#include <stdlib.h>
#include <string.h>

/* An overlapping step is iterated as in Shampine and Thompson, Solving DDEs in MATLAB (2001): each
 * pass reads the dense output of the last. Beyond this many passes, or at a slower contraction, a
 * shorter step is cheaper. */
enum { MOST_PASSES = 8 };
static const double SLOWEST_CONTRACTION = 0.7;

/* The part of the tolerance that an unfinished iteration may leave. */
static const double ITERATION_TOLERANCE = 0.03;

/* A poor first guess of the trial piece inflates the first estimate by up to this. */
static const double FIRST_PASS_INFLATION = 1e3;

/* A measured contraction lets later steps stop after one pass. It is multiplied by the first at
 * each step that does not measure it, and is void once the step has grown by the second. */
static const double CONTRACTION_AGEING = 4;
static const double CONTRACTION_RANGE = 1.2;
static const double LEAST_CONTRACTION = 1e-12;

/* Two dense outputs are compared at the end, and at this point, which is no stage's node. */
static const double INNER_THETA = 0.6;

typedef struct explicit_stepper {
    pdd_stepper base;
    const pdd_tableau *tableau;
    pdd_stages stages;
    pdd_stage_function *advance;
    pdd_stage_function *interpolate;
    bool overlapped;    /* The last step read its own dense output. */
    double contraction; /* Of that iteration, as last measured, */
    double measured_at; /* and the step's length then. It grows like a high power of that. */
    double *guess;      /* The trial piece that the last pass read. */
    double room[];
} explicit_stepper;

static double piece_distance(const double *a, const double *b) {
    double difference[PDD_PIECE_TERMS];
    for (int k = 0; k < PDD_PIECE_TERMS; k++) {
        difference[k] = a[k] - b[k];
    }
    return pdd_max(fabs(pdd_piece_value(difference, INNER_THETA)),
                   fabs(pdd_piece_value(difference, 1)));
}

/* Replaces a trial piece that was read, and gives how far it moved, in tolerances. */
static pdd_status revise(explicit_stepper *self, pdd_step *step, double *change) {
    const pdd_system *system = self->stages.system;
    const double *piece = pdd_history_polynomial(&system->history, system->history.count, 0);
    memcpy(self->guess, piece, system->width * PDD_PIECE_TERMS * sizeof *piece);
    const pdd_status status = self->interpolate(&self->stages, step);
    for (size_t i = 0; i < system->width; i++) {
        const size_t at = i * PDD_PIECE_TERMS;
        const double tolerance = pdd_system_tolerance(system, i, step->y[i], step->next_y[i]);
        *change = pdd_max(*change, piece_distance(piece + at, self->guess + at) / tolerance);
    }
    return status;
}

/* One sweep of the stages. `change` stays 0 if the error is already too great to go on. */
static pdd_status run_pass(explicit_stepper *self, pdd_step *step, bool first, double *change) {
    const pdd_history *history = &self->stages.system->history;
    pdd_status status = self->advance(&self->stages, step);
    if (status != PDD_OK ||
        step->error > (first && pdd_history_overlaps(history) ? FIRST_PASS_INFLATION : 1)) {
        return status;
    }
    if (pdd_history_overlaps(history)) {
        return revise(self, step, change);
    }
    status = self->interpolate(&self->stages, step);
    /* A moving lag may reach into the step from a stage of the dense output alone. */
    *change = pdd_history_overlaps(history) ? 1 : 0;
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
        self->contraction = pass > 0 ? pdd_max(change / previous, LEAST_CONTRACTION)
                                     : pdd_min(CONTRACTION_AGEING * self->contraction, 1);
        self->measured_at = pass > 0 ? step->to - step->from : self->measured_at;
        const double left = change * pdd_min(1, 2 * self->contraction);
        if (left <= ITERATION_TOLERANCE) {
            return PDD_OK;
        }
        if (pass > 1 && self->contraction > SLOWEST_CONTRACTION) {
            break;
        }
        previous = change;
    }
    return PDD_NO_CONVERGENCE;
}

/* Beyond the stability limit a step can pass where the solution rests, and yet the stages of its
 * dense output magnify rounding without bound. A true piece moves no further than its ends imply.
 */
static void check_unstable_piece(const pdd_system *system, pdd_step *step) {
    const double h = step->to - step->from;
    for (size_t i = 0; i < system->width; i++) {
        const double *c = pdd_history_polynomial(&system->history, system->history.count, i);
        const double reach = fabs(step->next_y[i] - step->y[i]) +
                             h * (fabs(step->slope[i]) + fabs(step->next_slope[i])) +
                             pdd_system_tolerance(system, i, step->y[i], step->next_y[i]);
        const double excess = fabs(pdd_piece_value(c, INNER_THETA) - step->y[i]) / reach;
        step->error = excess <= 1 ? step->error : fmin(excess, PDD_GREATEST_ERROR);
    }
}

static void announce(const explicit_stepper *self, const pdd_step *step) {
    double times[PDD_MOST_STAGES];
    for (int s = 1; s < self->tableau->stage_count; s++) {
        times[s - 1] = pdd_stage_time(step, self->tableau->c[s]);
    }
    pdd_system_announce(self->stages.system, times, (size_t)self->tableau->stage_count - 1);
}

static pdd_status attempt(pdd_stepper *stepper, pdd_step *step) {
    explicit_stepper *self = (explicit_stepper *)stepper;
    pdd_history *history = &self->stages.system->history;
    const bool predicted = self->overlapped && step->continues && pdd_history_extrapolate(history);
    if (!predicted || step->to - step->from > CONTRACTION_RANGE * self->measured_at) {
        self->contraction = 1;
    }
    if (self->stages.system->announces) {
        announce(self, step);
    }
    pdd_history_clear_overlap(history);
    const pdd_status status = iterate(self, step);
    if (status == PDD_OK && step->error <= 1 && step->stiffness > stepper->stability_limit) {
        check_unstable_piece(self->stages.system, step);
    }
    self->overlapped = pdd_history_overlaps(history);
    return status;
}

static void destroy(pdd_stepper *stepper) {
    free(stepper);
}

pdd_status pdd_explicit_create(const pdd_pair *pair, pdd_system *system, pdd_stepper **stepper) {
    const pdd_tableau *tableau = pair->tableau;
    const bool wide = system->width > PDD_NARROW;
    const size_t stride = wide ? system->width : PDD_NARROW;
    const size_t rows = 1 + PDD_PIECE_TERMS + (size_t)tableau->stage_count;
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
    for (int s = 0; s < tableau->error_stages; s++) {
        self->base.noise_gain += fabs(tableau->error[s]) / tableau->error_stages;
    }
    self->tableau = tableau;
    self->advance = pair->advance[wide];
    self->interpolate = pair->interpolate[wide];
    self->guess = self->room + stride;
    self->stages = (pdd_stages){.system = system,
                                .stride = stride,
                                .y = self->room,
                                .k = self->guess + PDD_PIECE_TERMS * stride};
    *stepper = &self->base;
    return PDD_OK;
}
