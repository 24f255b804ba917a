#include "driver/scales.h"

#include <stdlib.h>

/* A state keeps its relative error down to this part of its peak. Nothing local tells a trough from
 * a decay that never ends, and following one this far takes about 150 steps at the default rtol. */
static const double FOLLOWED_DEPTH = 1e-26;

/* Keeps 0 / 0 out of the error of a state that stays at 0. */
static const double LEAST_ATOL = 1e-290;

/* A state that leaves 0 like t^k has the same relative error on every scale of time, and ahead of
 * a front k is huge. The error is harmless, as the state is about to outgrow it. So if the state
 * grew by g while its age last doubled, it is held to rtol g^2 times its size, the size expected
 * two doublings later; but at least to this part of the greatest state. */
static const double ONSET_DEPTH = 1e-6;

/* The onset is over when g falls below the first. It is also over when g, from below the second,
 * rises by the third: growth that speeds up is exponential, and carries its errors along. */
static const double LEAST_GROWTH = 1.5;
static const double RESOLVED_GROWTH = 16;
static const double ACCELERATION = 1.2;

/* While all states are 0, this part of a first attempt's result stands for the greatest. */
static const double FIRST_GUESS = 1e-3;

/* A state that reaches 0 in a finite time, as in x' = -sqrt(x), has no relative error at the end.
 * It is taken to die out when it would be gone within this many time resolutions, though its slope
 * over the whole run is below the second part of its peak. That part then sets its tolerance. */
static const double EXTINCTION_TIME = 1e5;
static const double EXTINCTION_DEPTH = 1e-3;

/* With a component below this part of its peak, or an rtol below the second, rounding is near. */
static const double FAR_BELOW_PEAK = 1e-4;
static const double TIGHT_RTOL = 1e-11;

typedef struct pdd_onset {
    size_t component;
    double since;  /* The last time at which it was 0; NaN while it still is. */
    double guess;  /* The size that a first attempt gave it, or 0. */
    double age;    /* At the last check, */
    double peak;   /* its peak then, */
    double growth; /* and g. */
} onset;

static void observe(pdd_scales *self, const double *y, size_t count) {
    double *peak = self->system->peak;
    for (size_t i = 0; i < count; i++) {
        peak[i] = pdd_max(peak[i], fabs(y[i]));
    }
    for (size_t i = 0; self->onset_count > 0 && i < self->system->state_count; i++) {
        self->greatest = pdd_max(self->greatest, peak[i]);
    }
}

static double onset_tolerance(const pdd_scales *self, const onset *one) {
    double size = ONSET_DEPTH * self->greatest;
    if (isnan(one->since)) {
        size = one->guess > 0 ? pdd_min(size, one->guess) : size;
    } else if (isfinite(one->growth)) {
        size = pdd_min(size, self->system->peak[one->component] * one->growth * one->growth);
    }
    return self->system->rtol * size;
}

static void set_tolerances(const pdd_scales *self, size_t count) {
    double *base = self->base;
    for (size_t i = 0; i < count; i++) {
        base[i] = pdd_max(pdd_scales_floor(self, i), LEAST_ATOL);
    }
    for (const onset *one = self->onsets; one < self->onsets + self->onset_count; one++) {
        base[one->component] = pdd_max(onset_tolerance(self, one), base[one->component]);
    }
    const double *floor = self->rounding.matters ? self->rounding.floor : base;
    for (size_t i = 0; i < count; i++) {
        self->system->atol[i] = pdd_max(floor[i], base[i]);
    }
}

pdd_status pdd_scales_init(pdd_scales *self, pdd_system *system, const pdd_options *options,
                           const double *y) {
    *self = (pdd_scales){.system = system, .depth = FOLLOWED_DEPTH * system->rtol};
    self->given = pdd_array_new(2 * system->width, sizeof *self->given);
    if (!self->given) {
        return PDD_NO_MEMORY;
    }
    self->base = self->given + system->width;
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
    free(self->given);
    free(self->onsets);
}

/* A tolerance of 0 leaves the onset as hard as an automatic one does. */
static bool has_onset(const pdd_scales *self, const double *y, size_t i) {
    return y[i] == 0 && self->given[i] <= LEAST_ATOL;
}

pdd_status pdd_scales_start(pdd_scales *self, const double *y) {
    const pdd_system *system = self->system;
    bool is_automatic = false;
    for (size_t i = 0; i < system->state_count; i++) {
        is_automatic |= self->given[i] == PDD_ATOL_AUTO;
    }
    size_t count = 0;
    for (size_t i = 0; i < system->width; i++) {
        if (i >= system->state_count) {
            self->given[i] = is_automatic ? PDD_ATOL_AUTO : system->atol[i];
        }
        count += has_onset(self, y, i);
    }
    self->onsets = pdd_array_new(count, sizeof *self->onsets);
    if (!self->onsets) {
        return PDD_NO_MEMORY;
    }
    for (size_t i = 0; i < system->width; i++) {
        if (has_onset(self, y, i)) {
            self->onsets[self->onset_count++] = (onset){i, .since = NAN, .growth = INFINITY};
        }
    }
    observe(self, y, system->width);
    set_tolerances(self, system->width);
    return PDD_OK;
}

/* A component that is given a value or a slope has a scale of its own from the first step on. */
void pdd_scales_restart(pdd_scales *self, const pdd_step *step) {
    observe(self, step->y, self->system->width);
    for (size_t k = self->onset_count; k-- > 0;) {
        const size_t i = self->onsets[k].component;
        if (isnan(self->onsets[k].since) && (step->y[i] != 0 || step->slope[i] != 0)) {
            self->onsets[k] = self->onsets[--self->onset_count];
        }
    }
    set_tolerances(self, self->system->width);
}

static bool guess_greatest(pdd_scales *self, const pdd_step *step) {
    for (size_t i = 0; i < self->system->width; i++) {
        self->greatest = pdd_max(self->greatest, FIRST_GUESS * fabs(step->next_y[i]));
    }
    return self->greatest > 0;
}

/* A state in small units could otherwise take its first step with no control. In a front that is
 * under way, the steps are controlled by the states behind. */
static bool guess_small_sizes(pdd_scales *self, const pdd_step *step) {
    bool found = false;
    for (onset *one = self->onsets; one < self->onsets + self->onset_count; one++) {
        const double size = fabs(step->next_y[one->component]);
        if (isnan(one->since) && one->guess == 0 && size > 0) {
            one->guess = size;
            found |= size < ONSET_DEPTH * self->greatest;
        }
    }
    return found;
}

bool pdd_scales_calibrate(pdd_scales *self, const pdd_stepper *stepper, const pdd_step *step) {
    bool changed = false;
    if (self->onset_count > 0 && self->greatest == 0) {
        changed = step->stiffness <= stepper->stability_limit && guess_greatest(self, step);
    } else if (self->onset_count > 0 && !self->front_passes && step->error <= 1) {
        changed = guess_small_sizes(self, step);
    }
    if (changed) {
        set_tolerances(self, self->system->width);
    }
    return changed;
}

/* False once the onset is over. */
static bool follow_onset(pdd_scales *self, onset *one, const pdd_step *step) {
    const double peak = self->system->peak[one->component];
    if (peak == 0) {
        return true;
    }
    if (isnan(one->since)) {
        one->since = step->from;
        self->front_passes = true;
    }
    const double age = step->to - one->since;
    if (age < 2 * one->age) {
        return true;
    }
    const double growth = one->age > 0 ? pow(peak / one->peak, 1 / log2(age / one->age)) : INFINITY;
    const bool accelerates = one->growth < RESOLVED_GROWTH && growth > ACCELERATION * one->growth;
    *one = (onset){one->component, one->since, .age = age, .peak = peak, .growth = growth};
    return growth >= LEAST_GROWTH && !accelerates;
}

static bool rounding_is_near(const pdd_scales *self, const double *y) {
    const pdd_system *system = self->system;
    bool is_near = system->rtol < TIGHT_RTOL;
    for (size_t i = 0; i < system->width; i++) {
        is_near |= fabs(y[i]) + system->atol[i] / system->rtol < FAR_BELOW_PEAK * system->peak[i];
    }
    return is_near;
}

static void notice_extinctions(pdd_scales *self, const pdd_step *step) {
    const pdd_system *system = self->system;
    const double soon = EXTINCTION_TIME * pdd_time_resolution(step->to);
    if (step->to - step->from > soon) {
        return;
    }
    const double elapsed = step->to - system->history.start;
    for (size_t i = 0; i < system->state_count; i++) {
        const double y = step->next_y[i];
        const double slope = step->next_slope[i];
        const double size = EXTINCTION_DEPTH * system->peak[i];
        if (self->given[i] <= LEAST_ATOL && y * slope < 0 && fabs(y) < soon * fabs(slope) &&
            fabs(slope) * elapsed < size) {
            self->given[i] = system->rtol * size;
        }
    }
}

pdd_status pdd_scales_reject(pdd_scales *self, pdd_stepper *stepper, const pdd_step *step,
                             int count) {
    const pdd_status status = pdd_rounding_reject(&self->rounding, stepper, step, count);
    if (self->rounding.matters) {
        set_tolerances(self, self->system->width);
    }
    return status;
}

pdd_status pdd_scales_accept(pdd_scales *self, pdd_stepper *stepper, const pdd_step *step) {
    observe(self, step->next_y, self->system->width);
    notice_extinctions(self, step);
    self->front_passes = false;
    for (size_t k = self->onset_count; k-- > 0;) {
        if (!follow_onset(self, &self->onsets[k], step)) {
            self->onsets[k] = self->onsets[--self->onset_count];
        }
    }
    pdd_status status = PDD_OK;
    if (pdd_rounding_may_be_due(&self->rounding, step)) {
        const bool is_near = rounding_is_near(self, step->next_y);
        status = pdd_rounding_accept(&self->rounding, stepper, step, is_near);
    }
    set_tolerances(self, self->system->width);
    return status;
}
