#include "driver/onsets.h"

#include <stdlib.h>

/* If a component grew by g while its age last doubled, it is held to g^2 times its size: the size
 * expected two doublings later. But it is held at least to this part of the greatest state. */
static const double ONSET_DEPTH = 1e-6;

/* The onset is over when g falls below the first. It is also over when g, from below the second,
 * rises by the third: growth that speeds up is exponential, and carries its errors along. */
static const double LEAST_GROWTH = 1.5;
static const double RESOLVED_GROWTH = 16;
static const double ACCELERATION = 1.2;

/* A stable step does not multiply a component by this unless something else drives it. */
static const double SURGE = 1e3;

/* More tiny components than this, rising together, are a front and not in small units. Its far edge
 * is mostly error, whose growth says nothing, so their onset lasts until they are no longer tiny.
 */
enum { MOST_SMALL_UNITS = 16 };

/* A mean slope above this many final ones comes from a pole at the step's start, and is no guess.
 */
static const double MOST_SLOWING = 30;

typedef struct pdd_onset {
    bool is_under_way;
    double since; /* When it began to rise; NaN while it is 0. */
    double guess; /* Optional: the size that an attempt gave it, */
    double until; /* at this time. It counts until then, and until g is known. */
    double peak;
    double checked_age; /* At the last doubling of its age, */
    double checked_peak;
    double growth; /* and g then. */
} onset;

static pdd_status begin(pdd_onsets *self, size_t i) {
    self->onsets = self->onsets ? self->onsets : pdd_array_new(self->system->width, sizeof(onset));
    if (!self->onsets) {
        return PDD_NO_MEMORY;
    }
    self->count += !self->onsets[i].is_under_way;
    self->onsets[i] = (onset){.is_under_way = true, .since = NAN, .growth = INFINITY};
    return PDD_OK;
}

static void end(pdd_onsets *self, size_t i) {
    self->onsets[i].is_under_way = false;
    self->count--;
}

static void find_greatest(pdd_onsets *self) {
    for (size_t i = 0; i < self->system->state_count; i++) {
        self->greatest = pdd_max(self->greatest, self->system->peak[i]);
    }
}

pdd_status pdd_onsets_init(pdd_onsets *self, const pdd_system *system, const double *given,
                           const double *y) {
    *self = (pdd_onsets){.system = system, .given = given, .front_since = NAN};
    find_greatest(self);
    pdd_status status = PDD_OK;
    for (size_t i = 0; i < system->width && status == PDD_OK; i++) {
        status = y[i] == 0 && given[i] <= 0 ? begin(self, i) : PDD_OK;
    }
    return status;
}

void pdd_onsets_release(pdd_onsets *self) {
    free(self->onsets);
}

/* A component that is given a value or a slope has a scale of its own from the first step on. A
 * fractional one has not, as it leaves 0 like a root of t. */
void pdd_onsets_restart(pdd_onsets *self, const pdd_step *step) {
    const pdd_system *system = self->system;
    find_greatest(self);
    for (size_t i = 0; self->count > 0 && i < system->width; i++) {
        const bool is_root = system->order && i < system->state_count && system->order[i] < 1;
        if (self->onsets[i].is_under_way && isnan(self->onsets[i].since) &&
            (step->y[i] != 0 || (step->slope[i] != 0 && !is_root))) {
            end(self, i);
        }
    }
}

static double size_for_guess(const pdd_onsets *self, double guess) {
    return pdd_min(guess, ONSET_DEPTH * pdd_max(self->greatest, guess));
}

/* After a rejection, a guess may loosen a tolerance. After a success it may tighten that of a
 * component in small units, which could otherwise take its first step with no control; but not in a
 * front that is under way, where the components behind control the step. */
static bool is_worth_a_guess(const pdd_onsets *self, const pdd_step *step, size_t i) {
    const double size = fabs(step->next_y[i]);
    const onset *known = self->onsets && self->onsets[i].is_under_way ? &self->onsets[i] : NULL;
    const double so_far = pdd_max(fabs(step->y[i]), known ? known->guess : 0);
    if (self->given[i] > 0 || !(size > SURGE * so_far)) {
        return false;
    }
    if (step->error > 1) {
        const bool is_rising =
            size < MOST_SLOWING * (step->to - step->from) * fabs(step->next_slope[i]);
        return is_rising &&
               self->system->rtol * size_for_guess(self, size) > 2 * self->system->atol[i];
    }
    return known && isnan(known->since) && !self->front_passes &&
           size < ONSET_DEPTH * self->greatest;
}

pdd_status pdd_onsets_calibrate(pdd_onsets *self, const pdd_stepper *stepper, const pdd_step *step,
                                bool *changed) {
    if (step->error > 1 ? step->stiffness > stepper->stability_limit : self->count == 0) {
        return PDD_OK;
    }
    find_greatest(self);
    size_t candidates = 0;
    for (size_t i = 0; i < self->system->width; i++) {
        candidates += is_worth_a_guess(self, step, i);
    }
    if (candidates == 0 || (step->error <= 1 && candidates > MOST_SMALL_UNITS)) {
        return PDD_OK;
    }
    for (size_t i = 0; i < self->system->width; i++) {
        if (!is_worth_a_guess(self, step, i)) {
            continue;
        }
        if (begin(self, i) != PDD_OK) {
            return PDD_NO_MEMORY;
        }
        self->onsets[i].since = step->from;
        self->onsets[i].guess = fabs(step->next_y[i]);
        self->onsets[i].until = step->to;
        *changed = true;
    }
    return PDD_OK;
}

void pdd_onsets_note_failure(pdd_onsets *self, const pdd_step *step) {
    double greatest = 0;
    for (size_t i = 0; self->greatest == 0 && i < self->system->state_count; i++) {
        greatest = pdd_max(fabs(step->next_y[i]) / SURGE, greatest);
    }
    self->greatest = self->greatest == 0 && isfinite(greatest) ? greatest : self->greatest;
}

static bool is_in_front(const pdd_onsets *self, size_t i) {
    return self->count > MOST_SMALL_UNITS && self->onsets[i].guess == 0 && self->given[i] < 0 &&
           self->onsets[i].peak < ONSET_DEPTH * self->greatest;
}

/* False once the onset is over. */
static bool follow(pdd_onsets *self, onset *one, const pdd_step *step, double y) {
    one->peak = pdd_max(one->peak, fabs(y));
    const bool is_early = one->guess > 0 && step->to < one->until;
    if (one->peak == 0) {
        one->since = NAN;
        one->guess = is_early ? one->guess : 0;
        return true;
    }
    self->front_passes |= one->checked_age == 0;
    /* The components of one front share its age. */
    one->since = isnan(one->since) ? pdd_min(self->front_since, step->from) : one->since;
    const double age = step->to - one->since;
    if (age < 2 * one->checked_age) {
        return true;
    }
    const double growth = one->checked_age > 0
                              ? pow(one->peak / one->checked_peak, 1 / log2(age / one->checked_age))
                              : INFINITY;
    const bool accelerates = one->growth < RESOLVED_GROWTH && growth > ACCELERATION * one->growth;
    one->checked_age = age;
    one->checked_peak = one->peak;
    one->growth = growth;
    one->guess = is_early || isinf(growth) ? one->guess : 0;
    return is_early || (growth >= LEAST_GROWTH && !accelerates);
}

void pdd_onsets_accept(pdd_onsets *self, const pdd_step *step) {
    self->front_passes = false;
    find_greatest(self);
    double oldest = NAN;
    for (size_t i = 0; self->count > 0 && i < self->system->width; i++) {
        onset *one = &self->onsets[i];
        if (one->is_under_way && !follow(self, one, step, step->next_y[i]) &&
            !is_in_front(self, i)) {
            end(self, i);
        }
        oldest = one->is_under_way ? fmin(oldest, one->since) : oldest;
    }
    self->front_since = oldest;
}

void pdd_onsets_raise(const pdd_onsets *self, double *atol) {
    for (size_t i = 0; self->count > 0 && i < self->system->width; i++) {
        const onset *one = &self->onsets[i];
        double size = ONSET_DEPTH * self->greatest;
        if (one->guess > 0) {
            size = size_for_guess(self, one->guess);
        } else if (isfinite(one->growth) && !is_in_front(self, i)) {
            size = pdd_min(size, one->peak * one->growth * one->growth);
        }
        atol[i] = one->is_under_way ? pdd_max(self->system->rtol * size, atol[i]) : atol[i];
    }
}
