#include "solver/watches.h"

#include <stdlib.h>

#include "solver/crossing.h"

enum { SAMPLES = 8, MOST_SIGN_CHANGES = 32, SHRINKING_GAPS = 3, MOST_INSTANT_FIRINGS = 10 };

/* Firings pile up when their gaps shrink steadily to this part of the first, or so far that
 * rounding could hide the next crossing and let the run go on wrongly. */
static const double PILE_UP_RATIO = 1e-6;
static const double LEAST_CLEAR_GAP = 30; /* In blurs. */

typedef struct firing_record {
    double t;
    double gap;
    double first_gap; /* Of the run of shrinking gaps. */
    double ratio;     /* Of the gap to the one before. */
    int shrinking;
    int instant;
} firing_record;

typedef struct sign_change {
    double t;
    int sign;
} sign_change;

typedef struct pdd_watch {
    pdd_watches *owner;
    size_t event;
    pdd_function when;
    int direction;
    int sign;     /* At the step's start; 0 while the function is within `noise` of zero. */
    double noise; /* What the rounding of its last crossing's time and state amounts to. */
    bool due;
    /* Found in the trial step: */
    int search_sign;
    sign_change changes[MOST_SIGN_CHANGES]; /* Those that do not fire. */
    int change_count;
    pdd_bracket firing;
    double firing_noise;
    double firing_blur; /* The time that the function takes to move by its noise. */
    firing_record last;
} watch;

pdd_status pdd_watches_init(pdd_watches *self, pdd_system *system, const pdd_problem *problem) {
    *self = (pdd_watches){.system = system};
    if (problem->event_count == 0) {
        return PDD_OK;
    }
    self->watches = pdd_array_new(problem->event_count, sizeof *self->watches);
    self->y = pdd_array_new(2 * system->width, sizeof *self->y);
    if (!self->watches || !self->y) {
        return PDD_NO_MEMORY;
    }
    for (size_t i = 0; i < problem->event_count; i++) {
        const pdd_event *event = &problem->events[i];
        if (event->when.call) {
            self->watches[self->count++] = (watch){.owner = self,
                                                   .event = i,
                                                   .when = event->when,
                                                   .direction = event->direction,
                                                   .last = {.t = NAN, .gap = NAN}};
        }
    }
    return PDD_OK;
}

void pdd_watches_release(pdd_watches *self) {
    free(self->watches);
    free(self->y);
}

static pdd_status value_at_stage(const watch *one, const pdd_stage *stage, double *value) {
    pdd_system *system = one->owner->system;
    pdd_status status = pdd_system_delays(system, stage, one->owner->y + system->width);
    if (status == PDD_OK) {
        status = one->when.call(one->when.context, stage->t, stage->y, system->z, value);
    }
    if (status == PDD_OK && isnan(*value)) {
        system->error.detail = "the event's function is NaN";
        status = PDD_NOT_FINITE;
    }
    if (status != PDD_OK) {
        system->error.event = one->event;
    }
    return status;
}

static pdd_status value_in_step(const watch *one, double t, double *value) {
    const pdd_stage stage = pdd_system_trial_stage(one->owner->system, t, one->owner->y);
    return value_at_stage(one, &stage, value);
}

/* Negative until the function has left search_sign. */
static pdd_status progress_to_zero(void *context, double t, double *progress) {
    const watch *one = context;
    const pdd_status status = value_in_step(one, t, progress);
    *progress *= -one->search_sign;
    return status;
}

static int clear_sign(const watch *one, double value) {
    return (value > one->noise) - (value < -one->noise);
}

pdd_status pdd_watches_reset(pdd_watches *self, const pdd_stage *stage) {
    pdd_status status = PDD_OK;
    for (watch *one = self->watches; one < self->watches + self->count && status == PDD_OK; one++) {
        double value = 0;
        status = value_at_stage(one, stage, &value);
        one->sign = clear_sign(one, value);
    }
    return status;
}

/* Looks ever further from a zero at `from` for the side on which the function leaves it. */
static pdd_status depart(watch *one, double *from, double to) {
    const double origin = *from;
    double distance = pdd_max(pdd_time_resolution(origin), 1e-14 * (to - origin));
    pdd_status status = PDD_OK;
    one->search_sign = 0;
    while (status == PDD_OK && one->search_sign == 0 && *from < to) {
        double value = 0;
        *from = pdd_min(origin + distance, to);
        status = value_in_step(one, *from, &value);
        one->search_sign = clear_sign(one, value);
        distance = pdd_min(8 * distance, distance + (to - origin) / SAMPLES);
    }
    return status;
}

static void record_sign(watch *one, double from) {
    if (one->change_count < MOST_SIGN_CHANGES) {
        one->changes[one->change_count++] = (sign_change){from, one->search_sign};
    }
}

/* The function's size when the crossing's time and state move by rounding. A function that jumps
 * through zero is as large there as further off, and has no noise. */
static pdd_status measure_noise(watch *one) {
    pdd_system *system = one->owner->system;
    const double from = system->history.end;
    const double t = one->firing.x[1];
    const double rounding = 4 * pdd_time_resolution(pdd_max(fabs(t), t - from));
    const pdd_stage stage =
        pdd_system_trial_stage(system, pdd_max(t - rounding, from), one->owner->y);
    for (size_t i = 0; i < system->state_count; i++) {
        one->owner->y[i] *= 1 + 4 * DBL_EPSILON;
    }
    double near = 0;
    double far = 0;
    pdd_status status = value_at_stage(one, &stage, &near);
    if (status == PDD_OK) {
        status = value_in_step(one, 0.5 * (from + t), &far);
    }
    const double after = one->firing.value[1];
    const bool jumps = after > 0.1 * fabs(far) && t - from > 1e3 * rounding;
    one->firing_noise = jumps ? 0 : 2 * (fabs(near) + after);
    one->firing_blur = (t - from) * pdd_min(1, one->firing_noise / (2 * fabs(far) + DBL_MIN));
    return status;
}

/* Follows the function through the step, past crossings in the direction that does not fire. */
static pdd_status follow(watch *one, double from, double to) {
    pdd_status status = PDD_OK;
    one->search_sign = one->sign;
    one->change_count = 0;
    while (status == PDD_OK && one->change_count < MOST_SIGN_CHANGES - 1) {
        if (one->search_sign == 0) {
            status = depart(one, &from, to);
            record_sign(one, from);
        }
        if (status != PDD_OK || from >= to) {
            break;
        }
        status = pdd_first_crossing((pdd_residual){progress_to_zero, one}, from, to, SAMPLES,
                                    &one->firing);
        if (status != PDD_OK || isinf(one->firing.x[1])) {
            return status;
        }
        if (one->direction != one->search_sign) {
            return measure_noise(one);
        }
        from = one->firing.x[1];
        one->search_sign = 0;
        record_sign(one, from);
    }
    one->firing.x[1] = INFINITY;
    return status;
}

pdd_status pdd_watches_locate(pdd_watches *self, double *t) {
    const pdd_history *history = &self->system->history;
    const pdd_piece trial = history->pieces[history->count];
    pdd_status status = PDD_OK;
    for (watch *one = self->watches; one < self->watches + self->count && status == PDD_OK; one++) {
        status = follow(one, trial.from, trial.to);
        *t = status == PDD_OK ? pdd_min(*t, one->firing.x[1]) : *t;
    }
    return status;
}

static bool piles_up(firing_record *last, double t, double blur) {
    const double gap = t - last->t;
    const bool shrinks = gap < last->gap;
    const double ratio = gap / last->gap;
    const double steady_ratio = pdd_max(ratio, last->ratio);
    *last = (firing_record){.t = t,
                            .gap = gap,
                            .first_gap = shrinks ? last->first_gap : gap,
                            .ratio = ratio,
                            .shrinking = shrinks ? last->shrinking + 1 : 0,
                            .instant = gap <= 1e3 * pdd_time_resolution(t) ? last->instant + 1 : 0};
    const double least_gap = pdd_max(PILE_UP_RATIO * last->first_gap, 1e3 * pdd_time_resolution(t));
    /* The next excursion is both shorter and slower by the ratio. */
    const bool next_is_hidden = gap * steady_ratio * steady_ratio < LEAST_CLEAR_GAP * blur;
    return (last->shrinking >= SHRINKING_GAPS && gap < least_gap) ||
           (last->shrinking >= 2 && next_is_hidden) || last->instant >= MOST_INSTANT_FIRINGS;
}

pdd_status pdd_watches_advance(pdd_watches *self, double t) {
    for (watch *one = self->watches; one < self->watches + self->count; one++) {
        for (int k = 0; k < one->change_count && one->changes[k].t <= t; k++) {
            one->sign = one->changes[k].sign;
        }
        one->noise = one->sign != 0 ? 0 : one->noise;
        /* Crossings that differ by rounding alone are simultaneous. */
        one->due = one->firing.x[1] <= t + 4 * pdd_time_resolution(t);
        if (!one->due) {
            continue;
        }
        one->sign = 0;
        one->noise = one->firing_noise;
        if (piles_up(&one->last, t, one->firing_blur)) {
            self->system->error.event = one->event;
            return PDD_EVENTS_PILE_UP;
        }
    }
    return PDD_OK;
}

size_t pdd_watches_take(pdd_watches *self) {
    for (watch *one = self->watches; one < self->watches + self->count; one++) {
        if (one->due) {
            one->due = false;
            return one->event;
        }
    }
    return PDD_NO_INDEX;
}
