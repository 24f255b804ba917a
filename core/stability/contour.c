#include "stability/contour.h"

#include <math.h>

enum { CIRCLE_POINTS = 8 };

static const double PI = 3.14159265358979323846;

/* The turn of D over one step, if the step resolves it: D' / D changes little, and the trapezoidal
 * rule on it predicts log D, which settles the number of whole turns. */
static bool resolve_turn(pdd_characteristic_value from, pdd_characteristic_value to, double *turn) {
    const double complex step = to.s - from.s;
    const double complex predicted = step * (from.slope + to.slope) / 2;
    const double complex miss = to.log - from.log - predicted;
    const double phase_miss = remainder(cimag(miss), 2 * PI);
    *turn = cimag(predicted) + phase_miss;
    return !to.is_root && cabs(step * (to.slope - from.slope)) < 0.5 &&
           hypot(creal(miss), phase_miss) < 0.05;
}

/* Adds the turn of D along a segment. Steps start short and grow slowly, so that they cannot fall
 * in with the period of exp(-s lag). They are measured from the start, which must be the end that
 * needs the finer resolution. */
static bool walk(pdd_characteristic *d, double complex start, double complex end, size_t reserve,
                 double *phase) {
    const double length = cabs(end - start);
    const double complex direction = (end - start) / length;
    pdd_characteristic_value here;
    if (!pdd_characteristic_at(d, start, &here) || here.is_root) {
        return false;
    }
    double step = fmin(0.1 * d->slow_rate, length / 2);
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
            step *= 1.7;
        } else {
            step = 0.37 * (next - done);
            if (step <= 1e-14 * fmax(cabs(here.s), done)) {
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
    if (!walked || !(fabs(half_turns) < 1e9)) {
        return false;
    }
    *count = lround(half_turns);
    return fabs(half_turns - (double)*count) < 0.01;
}

/* Where rounding has taken D's digits, its values no longer follow its slope round a circle. */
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
    if (!(cabs(total) < 1e6)) {
        return false;
    }
    *count = lround(creal(total));
    return cabs(total - (double)*count) < 1e-4 &&
           follows_slope(samples, centre, 0.05 * (1 + cabs(total)));
}
