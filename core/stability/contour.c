#include "stability/contour.h"

#include <math.h>

enum { CIRCLE_POINTS = 8 };

static const double PI = 3.14159265358979323846;

/* A step h along a contour is accepted if |h| times the change of D' / D is below MAX_BEND, and the
 * trapezoidal rule predicts log D to within MAX_MISS. Both are far below the 2 pi of a lost turn.
 */
static const double MAX_BEND = 0.5;
static const double MAX_MISS = 0.05;
/* The first step, over slow_rate; and its factors after a success and a failure. Their powers are
 * never whole multiples of each other, so the steps cannot resonate with exp(-s lag). */
static const double FIRST_STEP = 0.1;
static const double STEP_GROWTH = 1.7;
static const double STEP_CUT = 0.37;
/* A relative step at the rounding of s: a root lies on the contour. */
static const double LEAST_STEP = 1e-14;
/* How near a whole number a count must be. The trapezoidal rule on a circle errs by
 * (radius / distance)^CIRCLE_POINTS for a root outside, so DISC_SLACK keeps them three radii off.
 */
static const double BOX_SLACK = 0.01;
static const double DISC_SLACK = 1e-4;
/* Beyond this, a count is the overflow of D and would not fit a long everywhere. */
static const double MAX_COUNT = 1e9;

static bool is_within(double complex value, double radius) {
    return creal(value) * creal(value) + cimag(value) * cimag(value) < radius * radius;
}

/* The turn of D over one step, if the step resolves it: D' / D changes little, and the trapezoidal
 * rule on it predicts log D, which settles the number of whole turns. */
static bool resolve_turn(pdd_characteristic_value from, pdd_characteristic_value to, double *turn) {
    const double complex step = to.s - from.s;
    const double complex predicted = step * (from.slope + to.slope) / 2;
    const double complex miss = to.log - from.log - predicted;
    const double phase_miss = remainder(cimag(miss), 2 * PI);
    *turn = cimag(predicted) + phase_miss;
    return !to.is_root && is_within(step * (to.slope - from.slope), MAX_BEND) &&
           is_within(creal(miss) + I * phase_miss, MAX_MISS);
}

/* Adds the change of arg D along a segment. Positions are measured from the start, which must be
 * the end that needs the finer resolution. */
static bool walk(pdd_characteristic *d, double complex start, double complex end, size_t reserve,
                 double *phase) {
    const double length = cabs(end - start);
    const double complex direction = (end - start) / length;
    pdd_characteristic_value here;
    if (!pdd_characteristic_at(d, start, &here) || here.is_root) {
        return false;
    }
    double step = fmin(FIRST_STEP * d->slow_rate, length / 2);
    for (double done = 0; done < length;) {
        const double next = fmin(done + step, length);
        pdd_characteristic_value there;
        double turn = 0;
        if (d->budget <= reserve || !pdd_characteristic_at(d, start + next * direction, &there)) {
            return false;
        }
        if (resolve_turn(here, there, &turn)) {
            *phase += turn;
            here = there;
            done = next;
            step *= STEP_GROWTH;
        } else {
            step = STEP_CUT * (next - done);
            if (step <= LEAST_STEP * fmax(cabs(here.s), done)) {
                return false;
            }
        }
    }
    return true;
}

bool pdd_count_in_box(pdd_characteristic *d, pdd_box box, long *count) {
    const size_t reserve = d->budget - d->budget / 4;
    const double complex low_left = box.left + I * box.bottom;
    const double complex low_right = box.right + I * box.bottom;
    const double complex high_left = box.left + I * box.top;
    const double complex high_right = box.right + I * box.top;
    double with = 0;
    double against = 0;
    /* On the real axis the rectangle joins its mirror image, and the edge between them goes. */
    const bool walked = walk(d, low_left, high_left, reserve, &against) &&
                        walk(d, high_left, high_right, reserve, &against) &&
                        walk(d, low_right, high_right, reserve, &with) &&
                        (box.bottom == 0 || walk(d, low_left, low_right, reserve, &with));
    const double half_turns = (with - against) / PI;
    if (!walked || !(fabs(half_turns) < MAX_COUNT)) {
        return false;
    }
    *count = lround(half_turns);
    return fabs(half_turns - (double)*count) < BOX_SLACK;
}

/* Whether the changes of log D round a circle agree with D' / D. They do not if D is rounding. */
static bool follows_slope(const pdd_characteristic_value *samples, double complex centre,
                          double tolerance) {
    for (int i = 0; i < CIRCLE_POINTS; i++) {
        const pdd_characteristic_value from = samples[i];
        const pdd_characteristic_value to = samples[(i + 1) % CIRCLE_POINTS];
        const double complex rates = (from.s - centre) * from.slope + (to.s - centre) * to.slope;
        const double complex miss = to.log - from.log - I * PI / CIRCLE_POINTS * rates;
        if (!(hypot(creal(miss), remainder(cimag(miss), 2 * PI)) < tolerance)) {
            return false;
        }
    }
    return true;
}

/* The trapezoidal rule for the integrals of D' / D and (s - centre) D' / D. */
bool pdd_count_in_disc(pdd_characteristic *d, double complex centre, double radius, long *count,
                       double complex *offsets) {
    pdd_characteristic_value samples[CIRCLE_POINTS];
    double complex total = 0;
    *offsets = 0;
    for (int i = 0; i < CIRCLE_POINTS; i++) {
        const double complex s = centre + radius * cexp(I * PI * (2 * i + 1) / CIRCLE_POINTS);
        if (!pdd_characteristic_at(d, s, &samples[i]) || samples[i].is_root) {
            return false;
        }
        const double complex share = (s - centre) * samples[i].slope / CIRCLE_POINTS;
        total += share;
        *offsets += (s - centre) * share;
    }
    if (!(cabs(total) < MAX_COUNT)) {
        return false;
    }
    *count = lround(creal(total));
    return cabs(total - (double)*count) < DISC_SLACK &&
           follows_slope(samples, centre, MAX_MISS * (1 + cabs(total)));
}
