#include "driver/event_function.h"

#include "driver/crossing.h"

/* The error of the dense output, as a polynomial in theta. Rounding tilts and bends it by these
 * parts of the step's change. Its own error reaches ten estimates, at most the tolerance, and near
 * the start its curvature can be off by a thousand. */
static const double ROUNDING_TILT = 1e-12;
static const double ROUNDING_BEND = 1e-9;
static const double DENSE_ERROR = 10;
static const double EARLY_DENSE_ERROR = 1e3;

/* The search for the side on which a function leaves zero starts at this part of the step. Its
 * distance then grows by the factor, up to strides of the step over that factor. */
static const double FIRST_DISTANCE = 1e-14;
static const double DISTANCE_FACTOR = 8;

/* A value on the tangent counts if it is this many times the noise, and if doubling the distance
 * doubles it, to within the second. */
static const double CLEAR_OF_NOISE = 8;
static const double LINEARITY = 0.3;

/* A function jumps through zero if, at the crossing, it has this part of its size half-way back,
 * provided that the way back is many roundings of the time. */
static const double JUMP_RATIO = 0.1;
static const double MANY_ROUNDINGS = 1e3;

static pdd_status value_at_stage(const pdd_event_function *self, const pdd_stage *stage,
                                 double *value) {
    pdd_system *system = self->system;
    pdd_status status = pdd_system_delays(system, stage, self->y + system->width);
    if (status == PDD_OK) {
        status = self->when.call(self->when.context, stage->t, stage->y, system->z, value);
    }
    if (status == PDD_OK && isnan(*value)) {
        system->error.detail = "the event's function is NaN";
        status = PDD_NOT_FINITE;
    }
    if (status != PDD_OK) {
        system->error.event = self->event;
    }
    return status;
}

static pdd_status value_in_step(const pdd_event_function *self, double t, double *value) {
    const pdd_stage stage = pdd_system_trial_stage(self->system, t, self->y);
    return value_at_stage(self, &stage, value);
}

/* Negative until the function has left search_sign. */
static pdd_status progress_to_zero(void *context, double t, double *progress) {
    const pdd_event_function *self = context;
    const pdd_status status = value_in_step(self, t, progress);
    *progress *= -self->search_sign;
    return status;
}

static int sign_beyond(double value, double noise) {
    return (value > noise) - (value < -noise);
}

pdd_status pdd_event_function_reset(pdd_event_function *self, const pdd_stage *stage) {
    double value = 0;
    const pdd_status status = value_at_stage(self, stage, &value);
    self->sign = sign_beyond(value, self->noise);
    return status;
}

/* How far the dense output may be off at theta. It is exact at 0. Its slope there is off by
 * rounding, and in a collocation polynomial also by the defect. */
static double uncertainty(const pdd_system *system, const pdd_step *step, size_t i, double theta) {
    const double *c = pdd_history_polynomial(&system->history, system->history.count, i);
    const double change = fabs(step->next_y[i] - step->y[i]);
    const double tolerance = pdd_system_tolerance(system, i, step->y[i], step->next_y[i]);
    const double tilt =
        2 * fabs(c[1] - (step->to - step->from) * step->slope[i]) + ROUNDING_TILT * change;
    const double wiggle = EARLY_DENSE_ERROR * step->error * (1 - theta) * (1 - theta);
    const double bend =
        (wiggle + pdd_min(DENSE_ERROR * step->error, 1)) * tolerance + ROUNDING_BEND * change;
    return theta * (tilt + theta * bend);
}

/* Moves the stage's state by its uncertainty. Unequal weights keep a difference from cancelling. */
static pdd_status value_further_off(pdd_event_function *self, const pdd_step *step,
                                    const pdd_stage *stage, double *value) {
    const double theta = (stage->t - step->from) / (step->to - step->from);
    for (size_t i = 0; i < self->system->state_count; i++) {
        self->y[i] += (1 + 0.7 * (double)(i % 4)) * uncertainty(self->system, step, i, theta);
    }
    return value_at_stage(self, stage, value);
}

/* The sign at t, or 0 if the step's error could have made it: a function that leaves zero along a
 * tangent is at first all error. */
static pdd_status sure_sign(pdd_event_function *self, const pdd_step *step, double t, int *sign) {
    const pdd_stage stage = pdd_system_trial_stage(self->system, t, self->y);
    double value = 0;
    pdd_status status = value_at_stage(self, &stage, &value);
    *sign = sign_beyond(value, self->noise);
    if (status != PDD_OK || (*sign == 0 && t < step->to)) {
        return status;
    }
    double once = value;
    double twice = value;
    status = value_further_off(self, step, &stage, &once);
    if (status == PDD_OK) {
        status = value_further_off(self, step, &stage, &twice);
    }
    /* The lesser of two changes is taken, so that a jump in the function does not count as noise.
     * Outside the function's domain the noise is taken as 0. */
    const double noise = status == PDD_OK ? pdd_min(fabs(once - value), fabs(twice - once)) : 0;
    self->resting_noise = pdd_max(self->noise, noise);
    *sign = sign_beyond(value, self->resting_noise);
    if (status == PDD_NOT_FINITE) {
        self->system->error = pdd_error_make(PDD_OK, NULL);
    }
    return status == PDD_NOT_FINITE ? PDD_OK : status;
}

static double next_distance(double distance, double whole) {
    return pdd_min(DISTANCE_FACTOR * distance, distance + whole / DISTANCE_FACTOR);
}

static double first_distance(double from, double to) {
    return pdd_max(pdd_time_resolution(from), FIRST_DISTANCE * (to - from));
}

/* Looks ever further from a zero at `from` for the side on which the function leaves it. */
static pdd_status depart(pdd_event_function *self, const pdd_step *step, double *from) {
    const double origin = *from;
    double distance = first_distance(origin, step->to);
    pdd_status status = PDD_OK;
    while (status == PDD_OK && self->search_sign == 0 && *from < step->to) {
        double value = 0;
        *from = pdd_min(origin + distance, step->to);
        if (origin == step->from) {
            status = sure_sign(self, step, *from, &self->search_sign);
        } else {
            status = value_in_step(self, *from, &value);
            self->search_sign = sign_beyond(value, self->noise);
        }
        distance = next_distance(distance, step->to - origin);
    }
    return status;
}

static pdd_status value_on_tangent(pdd_event_function *self, const pdd_step *step, double distance,
                                   double *value) {
    for (size_t i = 0; i < self->system->width; i++) {
        self->y[i] = step->y[i] + distance * step->slope[i];
    }
    return value_at_stage(self, &(pdd_stage){step->from + distance, self->y, PDD_BEFORE}, value);
}

/* After its own `apply`, a function may leave zero on one side and cross back within rounding, as
 * in the last bounces of a ball. The tangent shows this: it points to the other side. */
static pdd_status check_rebound(pdd_event_function *self, const pdd_step *step) {
    const double h = step->to - step->from;
    double distance = first_distance(step->from, step->to);
    double near = 0;
    double far = 0;
    pdd_status status = PDD_OK;
    while (status == PDD_OK && fabs(near) <= CLEAR_OF_NOISE * self->noise &&
           2 * DISTANCE_FACTOR * distance < h) {
        distance *= DISTANCE_FACTOR;
        status = value_on_tangent(self, step, distance, &near);
    }
    if (status != PDD_OK || sign_beyond(near, CLEAR_OF_NOISE * self->noise) != -self->search_sign) {
        return status == PDD_NOT_FINITE ? PDD_OK : status;
    }
    status = value_on_tangent(self, step, 2 * distance, &far);
    if (status == PDD_OK && fabs(far - 2 * near) < LINEARITY * fabs(near)) {
        self->system->error.event = self->event;
        return PDD_EVENTS_PILE_UP;
    }
    return status == PDD_NOT_FINITE ? PDD_OK : status;
}

static void record_sign(pdd_event_function *self, double from) {
    if (self->change_count < PDD_MOST_SIGN_CHANGES) {
        self->changes[self->change_count++] = (pdd_sign_change){from, self->search_sign};
    }
}

/* The function's size when the crossing's time and state move by rounding. A function that jumps
 * through zero is as large there as further off, and has no noise. */
static pdd_status measure_noise(pdd_event_function *self) {
    pdd_system *system = self->system;
    const double from = system->history.end;
    const double t = self->firing.x[1];
    const double rounding = 4 * pdd_time_resolution(pdd_max(fabs(t), t - from));
    const pdd_stage stage = pdd_system_trial_stage(system, pdd_max(t - rounding, from), self->y);
    for (size_t i = 0; i < system->state_count; i++) {
        self->y[i] *= 1 + 4 * DBL_EPSILON;
    }
    double near = 0;
    double far = 0;
    pdd_status status = value_at_stage(self, &stage, &near);
    if (status == PDD_OK) {
        status = value_in_step(self, 0.5 * (from + t), &far);
    }
    const double after = self->firing.value[1];
    const bool jumps = after > JUMP_RATIO * fabs(far) && t - from > MANY_ROUNDINGS * rounding;
    self->firing_noise = jumps ? 0 : 2 * (fabs(near) + after);
    return status;
}

static pdd_status leave_zero(pdd_event_function *self, const pdd_step *step, double *from) {
    const bool after_own_event = self->applied && *from == step->from;
    const pdd_status status = depart(self, step, from);
    record_sign(self, *from);
    const bool would_fire = self->search_sign != 0 && self->direction != -self->search_sign;
    return status == PDD_OK && after_own_event && would_fire ? check_rebound(self, step) : status;
}

/* Goes on past crossings in the direction that does not fire. */
pdd_status pdd_event_function_follow(pdd_event_function *self, const pdd_step *step) {
    pdd_status status = PDD_OK;
    double from = step->from;
    self->search_sign = self->sign;
    self->change_count = 0;
    self->resting_noise = self->noise;
    while (self->change_count < PDD_MOST_SIGN_CHANGES - 1) {
        status = self->search_sign == 0 ? leave_zero(self, step, &from) : PDD_OK;
        if (status != PDD_OK || from >= step->to) {
            break;
        }
        status = pdd_first_crossing_by_panels((pdd_residual){progress_to_zero, self}, from,
                                              step->to, &self->panel, &self->firing);
        if (status != PDD_OK || isinf(self->firing.x[1])) {
            return status;
        }
        if (self->direction != self->search_sign) {
            return measure_noise(self);
        }
        from = self->firing.x[1];
        self->search_sign = 0;
        record_sign(self, from);
    }
    self->firing.x[1] = INFINITY;
    return status;
}

bool pdd_event_function_advance(pdd_event_function *self, double t) {
    for (int k = 0; k < self->change_count && self->changes[k].t <= t; k++) {
        self->sign = self->changes[k].sign;
    }
    /* Crossings that differ by rounding alone are simultaneous. */
    const bool fires = self->firing.x[1] <= t + 4 * pdd_time_resolution(t);
    self->sign = fires ? 0 : self->sign;
    self->noise = fires ? self->firing_noise : self->sign == 0 ? self->resting_noise : 0;
    return fires;
}
