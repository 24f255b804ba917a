/* The growth rates, sorted, are continuous along a branch. So where the count of unstable ones
 * changes, each rank in between has a zero, and the root or multiplier there tells the kind. */
#include "continuation/detect.h"

#include <math.h>

#include "base/minmax.h"

/* The part of a test function's change along the step that may be left of it at a point. */
static const double LOCATED = 1e-4;

/* Multipliers that are less certain than this prove no crossing. */
static const double UNCERTAIN = 1e-3;

/* A branch is vertical if the parameter has less than this part of its unit tangent. */
static const double VERTICAL = 1e-7;

/* A multiplier this near to 1 may be on either side. */
static const double UNDECIDED = 1e-6;

static const double SAME_PLACE = 1e-5;

static double sideways(const pdd_segment *segment, const pdd_orbit *orbit) {
    const double *range = segment->analysis->equation.range;
    return orbit->tangent[orbit->size - 1] / (range[1] - range[0]);
}

static bool turns(const pdd_segment *segment) {
    const double from = sideways(segment, segment->copies[0]);
    const double to = sideways(segment, segment->copies[1]);
    return from * to < 0 && fabs(from - to) > VERTICAL;
}

static bool branches(const pdd_segment *segment) {
    return segment->ends[0]->determinant_sign * segment->ends[1]->determinant_sign < 0;
}

static size_t count_change(const pdd_segment *segment) {
    const size_t from = segment->ends[0]->unstable;
    const size_t to = segment->ends[1]->unstable;
    return from > to ? from - to : to - from;
}

/* Whether one that is unstable at the first end is nearest to a stable one at the second. */
static bool one_leaves(const pdd_orbit *from, const pdd_orbit *to) {
    bool leaves = false;
    for (size_t k = 0; k < from->unstable && !leaves; k++) {
        const pdd_root own = from->spectrum[k];
        double least = INFINITY;
        for (size_t other = 0; other < to->spectrum_count; other++) {
            const double distance =
                hypot(to->spectrum[other].re - own.re, to->spectrum[other].im - own.im);
            leaves = distance < least ? other >= to->unstable : leaves;
            least = pdd_min(distance, least);
        }
    }
    return leaves;
}

/* Whether a cycle's real multipliers pass 1, or -1, an odd number of times. */
static bool passes(const pdd_segment *segment, double unit) {
    bool odd = false;
    for (int end = 0; end < 2; end++) {
        const pdd_orbit *orbit = segment->ends[end];
        for (size_t k = 0; orbit->intervals > 0 && k < orbit->unstable; k++) {
            odd ^= orbit->spectrum[k].im == 0 && orbit->spectrum[k].re * unit > 0;
        }
    }
    return odd;
}

/* Crossings in opposite directions, which the count does not show. */
static bool cancel(const pdd_segment *segment) {
    return one_leaves(segment->ends[0], segment->ends[1]) &&
           one_leaves(segment->ends[1], segment->ends[0]);
}

/* How many of an equilibrium's growing roots are not real. */
static size_t count_oscillating(const pdd_orbit *orbit) {
    size_t count = 0;
    for (size_t k = 0; k < orbit->unstable && k < orbit->spectrum_count; k++) {
        count += orbit->spectrum[k].im != 0;
    }
    return count;
}

/* Whether a pair of roots crosses in the same step as the real one of a fold or a branch point. */
static bool is_zero_hopf(const pdd_segment *segment) {
    const size_t from = count_oscillating(segment->ends[0]);
    const size_t to = count_oscillating(segment->ends[1]);
    const size_t real[] = {segment->ends[0]->unstable - from, segment->ends[1]->unstable - to};
    return segment->ends[1]->intervals == 0 && turns(segment) != branches(segment) &&
           (from == to + 2 || to == from + 2) && (real[0] == real[1] + 1 || real[1] == real[0] + 1);
}

pdd_doubt pdd_detect_doubt(const pdd_segment *segment, pdd_witness witness) {
    const pdd_orbit *to = segment->ends[1];
    const size_t change = count_change(segment);
    if (is_zero_hopf(segment)) {
        return PDD_DOUBT_NONE;
    }
    if (change > PDD_MAX_CROSSINGS / 2 || cancel(segment)) {
        return PDD_DOUBT_STEP;
    }
    if (turns(segment) || branches(segment)) {
        const bool pitchfork = turns(segment) && (to->intervals > 0 || branches(segment));
        return change == 1 || (pitchfork && change == 0) ? PDD_DOUBT_NONE : PDD_DOUBT_STEP;
    }
    return pdd_approach_doubt(segment, witness);
}

void pdd_crossings_release(pdd_crossings *found) {
    for (; found->count > 0; found->count--) {
        pdd_orbit_free(found->list[found->count - 1].location.orbit);
    }
}

static void add(const pdd_segment *segment, pdd_crossings *found, pdd_crossing_point crossing) {
    crossing.point.between[0] = pdd_orbit_value(segment->ends[0]);
    crossing.point.between[1] = pdd_orbit_value(segment->ends[1]);
    crossing.point.l1 = NAN;
    crossing.point.multiplicity = 1;
    for (size_t k = 0; k < found->count; k++) {
        pdd_crossing_point *other = &found->list[k];
        const bool same = other->point.kind == crossing.point.kind && other->point.located &&
                          crossing.point.located &&
                          fabs(other->location.place - crossing.location.place) < SAME_PLACE &&
                          fabs(other->point.frequency - crossing.point.frequency) <=
                              SAME_PLACE * other->point.frequency;
        if (same || k + 1 == PDD_MAX_CROSSINGS) {
            other->point.multiplicity++;
            other->point.located = same;
            pdd_orbit_free(crossing.location.orbit);
            return;
        }
    }
    size_t k = found->count++;
    for (; k > 0 && found->list[k - 1].location.place > crossing.location.place; k--) {
        found->list[k] = found->list[k - 1];
    }
    found->list[k] = crossing;
}

static double distance_from_one(const pdd_orbit *orbit) {
    double least = INFINITY;
    for (size_t k = 0; k < orbit->spectrum_count; k++) {
        least = pdd_min(hypot(orbit->spectrum[k].re - 1, orbit->spectrum[k].im), least);
    }
    return least;
}

/* A fold, or a branch point that the determinant or the tangent shows. A cycle that turns back with
 * no multiplier passing 1 is the side branch of a pitchfork. */
static pdd_status find_singular(const pdd_segment *segment, size_t unstable, pdd_crossings *found) {
    const bool periodic = segment->ends[1]->intervals > 0;
    const bool touches = periodic && !passes(segment, 1) &&
                         pdd_max(distance_from_one(segment->ends[0]),
                                 distance_from_one(segment->ends[1])) > UNDECIDED;
    const bool crosses = branches(segment) || touches;
    pdd_crossing_point crossing = {.point.kind = crosses    ? PDD_POINT_BRANCH
                                                 : periodic ? PDD_POINT_CYCLE_FOLD
                                                            : PDD_POINT_FOLD};
    const pdd_test test = {.kind = branches(segment) ? PDD_TEST_DETERMINANT : PDD_TEST_TURN,
                           .singular = crosses};
    const pdd_status status = pdd_segment_locate(segment, test, &crossing.location);
    crossing.point.located = crossing.location.miss <= LOCATED;
    if (crossing.location.orbit) {
        crossing.location.orbit->unstable = unstable;
    }
    add(segment, found, crossing);
    return status;
}

/* Whether it is a root on the real axis, or a multiplier on its positive half. */
static bool is_steady(const pdd_orbit *orbit, size_t k) {
    return orbit->spectrum[k].im == 0 && (orbit->intervals == 0 || orbit->spectrum[k].re > 0);
}

static pdd_point classify(const pdd_segment *segment, const pdd_orbit *orbit, size_t k) {
    const pdd_root entry = orbit->spectrum[k];
    if (orbit->intervals == 0) {
        return (pdd_point){.kind = entry.im != 0 ? PDD_POINT_HOPF : PDD_POINT_BRANCH,
                           .frequency = fabs(entry.im)};
    }
    if (fabs(entry.im) > UNDECIDED) {
        return (pdd_point){.kind = PDD_POINT_TORUS, .frequency = atan2(fabs(entry.im), entry.re)};
    }
    const bool vertical = fabs(sideways(segment, orbit)) < 10 * VERTICAL;
    return (pdd_point){.kind = entry.re < 0 ? PDD_POINT_DOUBLING
                               : vertical   ? PDD_POINT_CYCLE_FOLD
                                            : PDD_POINT_BRANCH};
}

/* Sets *taken to how many ranks cross there. A real one is passed over while *accounted, which it
 * then clears. */
static pdd_status find_rank(const pdd_segment *segment, const pdd_orbit *unstable_end, size_t k,
                            bool *accounted, pdd_crossings *found, size_t *taken) {
    const pdd_test test = {.kind = PDD_TEST_GROWTH,
                           .index = k,
                           .singular = unstable_end->intervals > 0 && is_steady(unstable_end, k) &&
                                       fabs(sideways(segment, unstable_end)) > 10 * VERTICAL};
    pdd_location location;
    const pdd_status status = pdd_segment_locate(segment, test, &location);
    /* If the rank is the second of a pair, the first has crossed back and forth. */
    const bool located =
        location.orbit && location.miss <= LOCATED && k < location.orbit->spectrum_count &&
        location.orbit->spectrum[k].im > -UNDECIDED * fabs(location.orbit->spectrum[k].re) &&
        location.orbit->uncertainty < UNCERTAIN;
    const pdd_orbit *witness = located ? location.orbit : unstable_end;
    pdd_crossing_point crossing = {.point = classify(segment, witness, k), .location = location};
    crossing.point.located = located;
    *taken = crossing.point.frequency > 0 ? 2 : 1;
    if (*accounted && is_steady(witness, k)) {
        *accounted = false;
        pdd_orbit_free(location.orbit);
        return status;
    }
    if (located) {
        location.orbit->unstable = k;
    }
    add(segment, found, crossing);
    return status;
}

/* On a new branch, what crossed at its start may not yet have left the edge of stability. */
static bool is_on_edge(const pdd_orbit *orbit, size_t k) {
    return k < orbit->spectrum_count && is_steady(orbit, k) &&
           fabs(pdd_sample_growth(orbit, k)) <= (orbit->intervals > 0 ? UNDECIDED : 0);
}

/* An entry for a crossing that the ends prove and the search has not met. */
static void add_hidden(const pdd_segment *segment, const pdd_orbit *low, const pdd_orbit *high,
                       pdd_crossings *found) {
    size_t doublings = 0;
    for (size_t k = 0; k < found->count; k++) {
        const pdd_point *point = &found->list[k].point;
        doublings += point->kind == PDD_POINT_DOUBLING ? point->multiplicity : 0;
    }
    pdd_crossing_point hidden = {.point.kind = PDD_POINT_DOUBLING, .location.place = 0.5};
    if ((doublings % 2 == 1) != passes(segment, -1)) {
        add(segment, found, hidden);
    } else if (cancel(segment)) {
        const pdd_orbit *witness = is_steady(high, high->unstable - 1) ? low : high;
        hidden.point = classify(segment, witness, witness->unstable - 1);
        add(segment, found, hidden);
    }
}

/* The pair is ranked among the roots that are not real. It counts as located only where the real
 * one crosses too, since otherwise shorter steps part them. */
static pdd_status find_zero_hopf(const pdd_segment *segment, size_t unstable,
                                 pdd_crossings *found) {
    const size_t from = count_oscillating(segment->ends[0]);
    const size_t to = count_oscillating(segment->ends[1]);
    const pdd_test test = {.kind = PDD_TEST_GROWTH,
                           .index = from < to ? from : to,
                           .oscillating = true,
                           .singular = branches(segment)};
    pdd_crossing_point crossing = {.point.kind = PDD_POINT_HOPF, .degenerate = true};
    const pdd_status status = pdd_segment_locate(segment, test, &crossing.location);
    pdd_orbit *orbit = crossing.location.orbit;
    const size_t k = orbit ? pdd_test_rank(test, orbit) : 0;
    crossing.point.located =
        orbit && k < orbit->spectrum_count && crossing.location.miss <= LOCATED &&
        fabs(crossing.location.place - found->list[0].location.place) < SAME_PLACE;
    const pdd_orbit *witness = crossing.point.located ? orbit : segment->ends[to > from];
    crossing.point.frequency = fabs(witness->spectrum[pdd_test_rank(test, witness)].im);
    if (orbit) {
        orbit->unstable = unstable;
    }
    add(segment, found, crossing);
    return status;
}

pdd_status pdd_detect(const pdd_segment *segment, pdd_crossings *found) {
    const bool rises = segment->ends[1]->unstable > segment->ends[0]->unstable;
    const pdd_orbit *high = segment->ends[rises];
    const pdd_orbit *low = segment->ends[!rises];
    bool accounted = turns(segment) || branches(segment);
    found->count = 0;
    pdd_status status = accounted ? find_singular(segment, low->unstable, found) : PDD_OK;
    if (status == PDD_OK && is_zero_hopf(segment)) {
        return find_zero_hopf(segment, low->unstable, found);
    }
    for (size_t k = low->unstable, taken = 1; k < high->unstable && status == PDD_OK; k += taken) {
        taken = 1;
        if ((accounted && count_change(segment) == 1) ||
            (is_steady(high, k) && (accounted || is_on_edge(low, k)))) {
            accounted = false;
        } else {
            status = find_rank(segment, high, k, &accounted, found, &taken);
        }
    }
    add_hidden(segment, low, high, found);
    return status;
}
