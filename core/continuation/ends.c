#include "continuation/ends.h"

#include <math.h>

#include "base/minmax.h"
#include "orbits/vector.h"

enum { MAX_SAMPLES = 3000 };

/* In units of the diagram's sizes. */
static const double UNBOUNDED = 1e8;

/* Lengths of branch over which a shrinking cycle is extrapolated: directly, and at all. */
static const double LAST_STRETCH = 0.015;
static const double LEAST_STRETCH = 1e-5;

/* Towards a homoclinic orbit the period grows while nothing else changes. These are the least
 * growth, and the greatest changes of the parameter and the extremes for each factor e of it. */
static const double LONG_PERIOD = 1.5;
static const double STILL_VALUE = 1e-4;
static const double STILL_EXTREMES = 1e-2;

/* The passage by the saddle magnifies errors. Once the multipliers are as uncertain as SENSITIVE, a
 * slow change of the parameter is taken as enough. */
static const double SENSITIVE = 1e-5;
static const double SLOW_VALUE = 2e-2;

/* Beside a larger multiplier, those near the unit circle are lost in rounding. */
static const double LARGEST_MULTIPLIER = 1e11;

/* The square of a deeper trough would underflow. */
static const double DEEPEST = 1e-150;

double pdd_end_shrinking(const pdd_equation *equation, const pdd_orbit *orbit, bool *direct) {
    *direct = false;
    if (orbit->intervals == 0 || orbit->laps % 2 == 1 || orbit->states > PDD_ORBIT_MAX_STATES) {
        return INFINITY;
    }
    const double square = pdd_orbit_odd_product(equation, orbit, orbit->x, orbit, orbit->x);
    const double product = pdd_orbit_odd_product(equation, orbit, orbit->x, orbit, orbit->tangent);
    *direct = product < -0.9 * sqrt(square);
    return product < 0 ? square / -product : INFINITY;
}

/* The parameter and the period are even in the amplitude, so they go half as far. */
static double arrival(const pdd_orbit *orbit, size_t k, double distance) {
    return orbit->x[k] + (k + 2 < orbit->size ? 1 : 0.5) * distance * orbit->tangent[k];
}

pdd_orbit *pdd_end_extrapolate(const pdd_equation *equation, const pdd_orbit *orbit) {
    bool direct = false;
    const double distance = pdd_end_shrinking(equation, orbit, &direct);
    pdd_orbit *end = pdd_orbit_copy(orbit);
    for (size_t k = 0; end && k < orbit->size; k++) {
        end->x[k] = arrival(orbit, k, distance);
        end->tangent[k] = k + 2 < orbit->size ? orbit->tangent[k] : 0;
    }
    if (end) {
        pdd_orbit_find_extremes(end);
    }
    return end;
}

static bool has_shrunk(const pdd_equation *equation, const pdd_orbit *orbit) {
    bool direct = false;
    const double distance = pdd_end_shrinking(equation, orbit, &direct);
    if (distance > (direct ? LAST_STRETCH : LEAST_STRETCH)) {
        return false;
    }
    const double value = arrival(orbit, orbit->size - 1, distance);
    return value >= equation->range[0] && value <= equation->range[1];
}

static bool is_unbounded(const pdd_diagram *diagram, const pdd_orbit *orbit) {
    bool beyond = false;
    for (size_t j = 0; j < orbit->states; j++) {
        beyond =
            beyond || pdd_max(orbit->greatest[j], -orbit->least[j]) > UNBOUNDED * diagram->sizes[j];
    }
    return beyond;
}

static bool underflows(const pdd_orbit *orbit) {
    bool deep = false;
    for (size_t j = 0; j < orbit->states; j++) {
        deep = deep || (orbit->least[j] > 0 && orbit->least[j] < DEEPEST * orbit->greatest[j]);
    }
    return deep;
}

bool pdd_end_nears_homoclinic(const pdd_equation *equation, const pdd_branch *branch, bool stuck) {
    const pdd_orbit *last = pdd_branch_last(branch);
    double least = INFINITY;
    for (size_t k = 0; k < branch->count; k++) {
        least = pdd_min(pdd_orbit_period(branch->samples[k].orbit), least);
    }
    if (last->intervals == 0 || last->laps > 0 || pdd_orbit_period(last) < LONG_PERIOD * least) {
        return false;
    }
    const pdd_orbit *before = branch->samples[branch->count - 2].orbit;
    const double growth = log(pdd_orbit_period(last) / pdd_orbit_period(before));
    const double allowed =
        pdd_equation_increment(equation, pdd_orbit_value(last), stuck ? SLOW_VALUE : STILL_VALUE);
    return fabs(pdd_orbit_value(last) - pdd_orbit_value(before)) < fabs(allowed) * growth &&
           pdd_sample_distance(equation, last, before, pdd_orbit_period(last)) <
               (stuck ? 10 : 1) * STILL_EXTREMES * growth;
}

bool pdd_end_is_reached(const pdd_explorer *explorer, pdd_branch *branch) {
    const pdd_equation *equation = &explorer->analysis.equation;
    const pdd_orbit *last = pdd_branch_last(branch);
    const double value = pdd_orbit_value(last);
    const double heading = last->tangent[last->size - 1];
    const bool regular = branch->samples[branch->count - 1].point == PDD_NO_INDEX;
    pdd_end_reason *reason = &branch->ends[1].reason;
    if ((value <= equation->range[0] && heading < 0) ||
        (value >= equation->range[1] && heading > 0)) {
        *reason = PDD_END_RANGE;
    } else if (is_unbounded(explorer->diagram, last)) {
        *reason = PDD_END_UNBOUNDED;
    } else if (regular && has_shrunk(equation, last)) {
        *reason = PDD_END_SHRINKS;
    } else if (pdd_end_nears_homoclinic(equation, branch, last->uncertainty > SENSITIVE)) {
        *reason = PDD_END_INFINITE_PERIOD;
    } else if (last->intervals > 0 && last->spectrum_count > 0 &&
               pdd_sample_growth(last, 0) > log(LARGEST_MULTIPLIER)) {
        *reason = PDD_END_FAILED;
        branch->ends[1].error =
            pdd_error_make(PDD_UNSUPPORTED, "the orbit is too unstable: a multiplier passes 1e11");
    } else if (underflows(last)) {
        *reason = PDD_END_UNDERFLOW;
    } else if (branch->count >= MAX_SAMPLES) {
        *reason = PDD_END_TOO_LONG;
    }
    return *reason != PDD_END_INTERRUPTED;
}
