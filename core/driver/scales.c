#include "driver/scales.h"

#include <stdlib.h>

/* A state keeps its relative error down to this part of its peak. Nothing local tells a trough from
 * a decay that never ends, and following one this far takes about 150 steps at the default rtol. */
static const double FOLLOWED_DEPTH = 1e-26;

/* Keeps 0 / 0 out of the error of a state that stays at 0. */
static const double LEAST_ATOL = 1e-290;

/* A state that reaches 0 in a finite time, as in x' = -sqrt(x), has no relative error at the end.
 * It is taken to die out when it would be gone within this many time resolutions, though its slope
 * over the whole run is below the second part of its peak. That part then sets its tolerance. */
static const double EXTINCTION_TIME = 1e5;
static const double EXTINCTION_DEPTH = 1e-3;

/* Just after a point where the solution is like a root of t, the resolution of t is a large part of
 * the time since then. So once the steps have collapsed to this part of the longest, and to so many
 * resolutions, a component may err by what it moves in the third number of them. That is generous,
 * as a step grows only if its error is far below the tolerance. */
static const double COLLAPSE = 1e-4;
static const double COARSE_RESOLUTIONS = 5e9;
static const double SHIFT_RESOLUTIONS = 64;

/* But it errs by no more than this part of its peak, so that a pole is not stepped over. A
 * fractional or algebraic state can itself be such a root, and gets the second. */
static const double MOST_TIME_ERROR = 1e-4;
static const double MOST_TIME_ERROR_AT_ROOTS = 1e-2;

/* The allowance falls at most to this part after a failed attempt. If it fell with the step,
 * shortening the step would never help. */
static const double TIME_MEMORY = 0.8;

/* With a component below this part of its peak, or an rtol below the second, rounding is near. */
static const double FAR_BELOW_PEAK = 1e-4;
static const double TIGHT_RTOL = 1e-11;

static void observe(const pdd_scales *self, const double *y, size_t count) {
    double *peak = self->system->peak;
    for (size_t i = 0; i < count; i++) {
        peak[i] = pdd_max(peak[i], fabs(y[i]));
    }
}

static void set_tolerances(const pdd_scales *self, size_t count) {
    double *atol = self->system->atol;
    double *base = self->base;
    for (size_t i = 0; i < count; i++) {
        atol[i] = base[i] = pdd_max(pdd_scales_floor(self, i), LEAST_ATOL);
    }
    if (self->onsets.count == 0 && !self->rounding.matters && !self->is_collapsed) {
        return;
    }
    pdd_onsets_raise(&self->onsets, base);
    const double *rounding = self->rounding.matters ? self->rounding.floor : base;
    const double *time_error = self->is_collapsed ? self->time_error : base;
    for (size_t i = 0; i < count; i++) {
        atol[i] = pdd_max(pdd_max(rounding[i], time_error[i]), base[i]);
    }
}

pdd_status pdd_scales_init(pdd_scales *self, pdd_system *system, const pdd_options *options,
                           const double *y) {
    *self = (pdd_scales){.system = system, .depth = FOLLOWED_DEPTH * system->rtol};
    self->given = pdd_array_new(3 * system->width, sizeof *self->given);
    if (!self->given) {
        return PDD_NO_MEMORY;
    }
    self->base = self->given + system->width;
    self->time_error = self->base + system->width;
    for (size_t i = 0; i < system->state_count; i++) {
        self->given[i] = options->atol_by_state ? options->atol_by_state[i] : options->atol;
    }
    observe(self, y, system->state_count);
    set_tolerances(self, system->state_count);
    pdd_rounding_init(&self->rounding, system, self->base);
    return PDD_OK;
}

void pdd_scales_release(pdd_scales *self) {
    pdd_rounding_release(&self->rounding);
    pdd_onsets_release(&self->onsets);
    free(self->given);
}

pdd_status pdd_scales_start(pdd_scales *self, const double *y) {
    const pdd_system *system = self->system;
    bool is_automatic = false;
    for (size_t i = 0; i < system->state_count; i++) {
        is_automatic |= self->given[i] <= 0;
    }
    for (size_t i = system->state_count; i < system->width; i++) {
        self->given[i] = is_automatic ? PDD_ATOL_AUTO : system->atol[i];
    }
    observe(self, y, system->width);
    const pdd_status status = pdd_onsets_init(&self->onsets, system, self->given, y);
    set_tolerances(self, system->width);
    return status;
}

void pdd_scales_restart(pdd_scales *self, const pdd_step *step) {
    observe(self, step->y, self->system->width);
    pdd_onsets_restart(&self->onsets, step);
    /* A step that was forced past the tolerance restarts too, and the next needs the allowance. */
    self->is_collapsed &= step->error > 1;
    set_tolerances(self, self->system->width);
}

pdd_status pdd_scales_calibrate(pdd_scales *self, const pdd_stepper *stepper, const pdd_step *step,
                                bool *changed) {
    if (step->error <= 1 && self->onsets.count == 0) {
        return PDD_OK;
    }
    const pdd_status status = pdd_onsets_calibrate(&self->onsets, stepper, step, changed);
    if (*changed) {
        set_tolerances(self, self->system->width);
    }
    return status;
}

static void find_time_error(pdd_scales *self, const pdd_stepper *stepper, const pdd_step *step) {
    const pdd_system *system = self->system;
    const double h = step->to - step->from;
    const double resolution = pdd_system_least_step(system, step->from);
    self->longest_attempt = pdd_max(self->longest_attempt, h);
    if (h > COLLAPSE * self->longest_attempt || h > COARSE_RESOLUTIONS * resolution) {
        self->is_collapsed = false;
        return;
    }
    if (isnan(step->error) || step->stiffness > stepper->stability_limit) {
        return;
    }
    const bool has_roots = system->order || system->context.has_algebraic;
    const double most = has_roots ? MOST_TIME_ERROR_AT_ROOTS : MOST_TIME_ERROR;
    for (size_t i = 0; i < system->width; i++) {
        const double rate = fabs(step->next_y[i] - step->y[i]) / h;
        const double error = pdd_min(SHIFT_RESOLUTIONS * resolution * rate,
                                     most * pdd_max(fabs(step->next_y[i]), system->peak[i]));
        self->time_error[i] = pdd_max(
            error, self->is_collapsed && step->error > 1 ? TIME_MEMORY * self->time_error[i] : 0);
    }
    self->is_collapsed = true;
}

static void notice_extinctions(pdd_scales *self, const pdd_step *step) {
    const pdd_system *system = self->system;
    const double soon = EXTINCTION_TIME * pdd_time_resolution(step->to);
    const double elapsed = step->to - system->history.start;
    for (size_t i = 0; i < system->state_count; i++) {
        const double y = step->next_y[i];
        const double slope = step->next_slope[i];
        const double size = EXTINCTION_DEPTH * system->peak[i];
        if (self->given[i] <= 0 && y * slope < 0 && fabs(y) < soon * fabs(slope) &&
            fabs(slope) * elapsed < size) {
            self->given[i] = system->rtol * size;
        }
    }
}

static bool rounding_is_near(const pdd_scales *self, const double *y) {
    const pdd_system *system = self->system;
    bool is_near = system->rtol < TIGHT_RTOL;
    for (size_t i = 0; i < system->width; i++) {
        is_near |= fabs(y[i]) + self->base[i] / system->rtol < FAR_BELOW_PEAK * system->peak[i];
    }
    return is_near;
}

pdd_status pdd_scales_reject(pdd_scales *self, pdd_stepper *stepper, const pdd_step *step,
                             int count) {
    find_time_error(self, stepper, step);
    if (isnan(step->error)) {
        pdd_onsets_note_failure(&self->onsets, step);
    }
    const pdd_status status = pdd_rounding_reject(&self->rounding, stepper, step, count);
    set_tolerances(self, self->system->width);
    return status;
}

pdd_status pdd_scales_accept(pdd_scales *self, pdd_stepper *stepper, const pdd_step *step) {
    observe(self, step->next_y, self->system->width);
    find_time_error(self, stepper, step);
    if (self->is_collapsed) {
        notice_extinctions(self, step);
    }
    if (self->onsets.count > 0) {
        pdd_onsets_accept(&self->onsets, step);
    }
    pdd_status status = PDD_OK;
    if (pdd_rounding_may_be_due(&self->rounding, step)) {
        const bool is_near = rounding_is_near(self, step->next_y);
        status = pdd_rounding_accept(&self->rounding, stepper, step, is_near);
    }
    set_tolerances(self, self->system->width);
    return status;
}
