#include "driver/watch.h"

#include "driver/crossing.h"

static pdd_status value_at_stage(const pdd_watch *one, const pdd_stage *stage, double *value) {
    pdd_system *system = one->system;
    pdd_status status = pdd_system_delays(system, stage, one->y + system->width);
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

static pdd_status value_in_step(const pdd_watch *one, double t, double *value) {
    const pdd_stage stage = pdd_system_trial_stage(one->system, t, one->y);
    return value_at_stage(one, &stage, value);
}

/* Negative until the function has left search_sign. */
static pdd_status progress_to_zero(void *context, double t, double *progress) {
    const pdd_watch *one = context;
    const pdd_status status = value_in_step(one, t, progress);
    *progress *= -one->search_sign;
    return status;
}

static int sign_beyond(double value, double noise) {
    return (value > noise) - (value < -noise);
}

pdd_status pdd_watch_reset(pdd_watch *one, const pdd_stage *stage) {
    double value = 0;
    const pdd_status status = value_at_stage(one, stage, &value);
    one->sign = sign_beyond(value, one->noise);
    return status;
}

/* How far the dense output may be off at theta: it starts right, but for a slope that is rounded
 * or, in a collocation polynomial, not the equation's. */
static double uncertainty(const pdd_system *system, const pdd_step *step, size_t i, double theta) {
    const double *c = pdd_history_polynomial(&system->history, system->history.count, i);
    const double change = fabs(step->next_y[i] - step->y[i]);
    const double tolerance = pdd_system_tolerance(system, i, step->y[i], step->next_y[i]);
    const double tilt = 2 * fabs(c[1] - (step->to - step->from) * step->slope[i]) + 1e-12 * change;
    const double wiggle = 1e3 * step->error * (1 - theta) * (1 - theta);
    const double bend = (wiggle + pdd_min(10 * step->error, 1)) * tolerance + 1e-9 * change;
    return theta * (tilt + theta * bend);
}

/* Moves the stage's state by its uncertainty. Unequal weights keep a difference from cancelling. */
static pdd_status value_further_off(pdd_watch *one, const pdd_step *step, const pdd_stage *stage,
                                    double *value) {
    const double theta = (stage->t - step->from) / (step->to - step->from);
    for (size_t i = 0; i < one->system->state_count; i++) {
        one->y[i] += (1 + 0.7 * (double)(i % 4)) * uncertainty(one->system, step, i, theta);
    }
    return value_at_stage(one, stage, value);
}

/* The sign at t, or 0 if the step's error could have made it: a function that leaves zero along a
 * tangent is at first all error. */
static pdd_status sure_sign(pdd_watch *one, const pdd_step *step, double t, int *sign) {
    const pdd_stage stage = pdd_system_trial_stage(one->system, t, one->y);
    double value = 0;
    pdd_status status = value_at_stage(one, &stage, &value);
    *sign = sign_beyond(value, one->noise);
    if (status != PDD_OK || (*sign == 0 && t < step->to)) {
        return status;
    }
    double once = value;
    double twice = value;
    status = value_further_off(one, step, &stage, &once);
    if (status == PDD_OK) {
        status = value_further_off(one, step, &stage, &twice);
    }
    /* A function that jumps changes only once, and one at its domain's edge is NaN. */
    const double noise = status == PDD_OK ? pdd_min(fabs(once - value), fabs(twice - once)) : 0;
    one->resting_noise = pdd_max(one->noise, noise);
    *sign = sign_beyond(value, one->resting_noise);
    if (status == PDD_NOT_FINITE) {
        one->system->error = pdd_error_make(PDD_OK, NULL);
    }
    return status == PDD_NOT_FINITE ? PDD_OK : status;
}

static double next_distance(double distance, double whole) {
    return pdd_min(8 * distance, distance + whole / 8);
}

static double first_distance(double from, double to) {
    return pdd_max(pdd_time_resolution(from), 1e-14 * (to - from));
}

/* Looks ever further from a zero at `from` for the side on which the function leaves it. */
static pdd_status depart(pdd_watch *one, const pdd_step *step, double *from) {
    const double origin = *from;
    double distance = first_distance(origin, step->to);
    pdd_status status = PDD_OK;
    while (status == PDD_OK && one->search_sign == 0 && *from < step->to) {
        double value = 0;
        *from = pdd_min(origin + distance, step->to);
        if (origin == step->from) {
            status = sure_sign(one, step, *from, &one->search_sign);
        } else {
            status = value_in_step(one, *from, &value);
            one->search_sign = sign_beyond(value, one->noise);
        }
        distance = next_distance(distance, step->to - origin);
    }
    return status;
}

static pdd_status value_on_tangent(pdd_watch *one, const pdd_step *step, double distance,
                                   double *value) {
    for (size_t i = 0; i < one->system->width; i++) {
        one->y[i] = step->y[i] + distance * step->slope[i];
    }
    return value_at_stage(one, &(pdd_stage){step->from + distance, one->y, PDD_BEFORE}, value);
}

/* A ball that `apply` has sent upwards, and that is next seen below the floor, came down again
 * within rounding. Its tangent still shows which way it set off. */
static pdd_status check_rebound(pdd_watch *one, const pdd_step *step) {
    const double h = step->to - step->from;
    double distance = first_distance(step->from, step->to);
    double near = 0;
    double far = 0;
    pdd_status status = PDD_OK;
    while (status == PDD_OK && fabs(near) <= 8 * one->noise && 16 * distance < h) {
        distance *= 8;
        status = value_on_tangent(one, step, distance, &near);
    }
    if (status != PDD_OK || sign_beyond(near, 8 * one->noise) != -one->search_sign) {
        return status == PDD_NOT_FINITE ? PDD_OK : status;
    }
    status = value_on_tangent(one, step, 2 * distance, &far);
    if (status == PDD_OK && fabs(far - 2 * near) < 0.3 * fabs(near)) {
        one->system->error.event = one->event;
        return PDD_EVENTS_PILE_UP;
    }
    return status == PDD_NOT_FINITE ? PDD_OK : status;
}

static void record_sign(pdd_watch *one, double from) {
    if (one->change_count < PDD_MOST_SIGN_CHANGES) {
        one->changes[one->change_count++] = (pdd_sign_change){from, one->search_sign};
    }
}

/* The function's size when the crossing's time and state move by rounding. A function that jumps
 * through zero is as large there as further off, and has no noise. */
static pdd_status measure_noise(pdd_watch *one) {
    pdd_system *system = one->system;
    const double from = system->history.end;
    const double t = one->firing.x[1];
    const double rounding = 4 * pdd_time_resolution(pdd_max(fabs(t), t - from));
    const pdd_stage stage = pdd_system_trial_stage(system, pdd_max(t - rounding, from), one->y);
    for (size_t i = 0; i < system->state_count; i++) {
        one->y[i] *= 1 + 4 * DBL_EPSILON;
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
    return status;
}

static pdd_status leave_zero(pdd_watch *one, const pdd_step *step, double *from) {
    const bool after_own_event = one->applied && *from == step->from;
    const pdd_status status = depart(one, step, from);
    record_sign(one, *from);
    const bool would_fire = one->search_sign != 0 && one->direction != -one->search_sign;
    return status == PDD_OK && after_own_event && would_fire ? check_rebound(one, step) : status;
}

/* Goes on past crossings in the direction that does not fire. */
pdd_status pdd_watch_follow(pdd_watch *one, const pdd_step *step) {
    pdd_status status = PDD_OK;
    double from = step->from;
    one->search_sign = one->sign;
    one->change_count = 0;
    one->resting_noise = one->noise;
    while (one->change_count < PDD_MOST_SIGN_CHANGES - 1) {
        status = one->search_sign == 0 ? leave_zero(one, step, &from) : PDD_OK;
        if (status != PDD_OK || from >= step->to) {
            break;
        }
        status = pdd_first_crossing_by_panels((pdd_residual){progress_to_zero, one}, from, step->to,
                                              &one->panel, &one->firing);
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

bool pdd_watch_advance(pdd_watch *one, double t) {
    for (int k = 0; k < one->change_count && one->changes[k].t <= t; k++) {
        one->sign = one->changes[k].sign;
    }
    /* Crossings that differ by rounding alone are simultaneous. */
    const bool fires = one->firing.x[1] <= t + 4 * pdd_time_resolution(t);
    one->sign = fires ? 0 : one->sign;
    one->noise = fires ? one->firing_noise : one->sign == 0 ? one->resting_noise : 0;
    return fires;
}
