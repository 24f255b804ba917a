#include "continuation/segment.h"

#include <math.h>
#include <stdlib.h>

#include "base/array.h"
#include "base/minmax.h"
#include "continuation/equilibria.h"
#include "orbits/vector.h"
#include "polydde/root.h"

/* Parts of a segment, to which a zero is located. An orbit's is in units of the tolerance. */
static const double EQUILIBRIUM_PRECISION = 1e-10;
static const double ORBIT_PRECISION = 1;

/* A multiplier may change slowly with the parameter, so its crossing gets a finer tolerance. */
static const double SHARPER = 0.1;
static const double SHARPEST = 1e-9;

/* Parts of a segment: how near to a branch point solutions are computed. An orbit's mesh breaks its
 * symmetries a little, which bends the branches close to it. */
static const double EQUILIBRIUM_REACH = 0.03;
static const double ORBIT_REACH = 0.15;

/* A trough lies below this part of its peak. */
static const double TROUGH = 1e-3;

/* Two solutions that are nearer than this many tolerances are the same. */
static const double SAME = 100;

pdd_status pdd_sample_correct(pdd_analysis *analysis, pdd_orbit **orbit,
                              pdd_correction *correction) {
    return (*orbit)->intervals > 0 ? pdd_orbit_correct(analysis, orbit, correction)
                                   : pdd_equilibrium_correct(analysis, *orbit, correction);
}

double pdd_sample_growth(const pdd_orbit *orbit, size_t k) {
    if (k >= orbit->spectrum_count) {
        return orbit->intervals > 0 ? log(pdd_min(pdd_max(orbit->bound, 0.1), 1))
                                    : pdd_min(orbit->bound, 0);
    }
    const pdd_root entry = orbit->spectrum[k];
    return orbit->intervals > 0 ? log(hypot(entry.re, entry.im)) : entry.re;
}

double pdd_sample_distance(const pdd_equation *equation, const pdd_orbit *a, const pdd_orbit *b,
                           double period) {
    double distance =
        fabs(pdd_orbit_value(a) - pdd_orbit_value(b)) / (equation->range[1] - equation->range[0]);
    if (pdd_orbit_period(a) != period) {
        distance = pdd_max(
            fabs(pdd_orbit_period(a) - period) / pdd_max(pdd_orbit_period(a), period), distance);
    }
    for (size_t j = 0; j < a->states; j++) {
        const double gap =
            pdd_max(fabs(a->least[j] - b->least[j]), fabs(a->greatest[j] - b->greatest[j]));
        distance = pdd_max(gap / equation->size[j], distance);
    }
    return distance;
}

void pdd_sample_widen(const pdd_equation *equation, const pdd_orbit *orbit) {
    for (size_t j = 0; j < orbit->states; j++) {
        equation->size[j] =
            pdd_max(pdd_max(orbit->greatest[j], -orbit->least[j]), equation->size[j]);
    }
}

pdd_status pdd_segment_init(pdd_segment *self, pdd_analysis *analysis, const pdd_orbit *from,
                            const pdd_orbit *to) {
    const pdd_equation *equation = &analysis->equation;
    const pdd_orbit *finer = from->intervals > 2 * to->intervals ? from : to;
    *self = (pdd_segment){.analysis = analysis, .ends = {from, to}};
    for (int end = 0; end < 2; end++) {
        self->copies[end] =
            self->ends[end] == finer
                ? pdd_orbit_copy(finer)
                : pdd_orbit_transfer(self->ends[end], finer->mesh, finer->intervals, 1);
        if (!self->copies[end]) {
            return PDD_NO_MEMORY;
        }
    }
    for (int end = 0; end < 2; end++) {
        double *tangent = self->copies[end]->tangent;
        const double square = pdd_orbit_product(equation, finer, tangent, tangent);
        pdd_vector_scale(tangent, square > 0 ? 1 / sqrt(square) : 1, finer->size);
    }
    self->chord = pdd_array_copy(self->copies[1]->x, finer->size, sizeof *self->chord);
    if (!self->chord) {
        return PDD_NO_MEMORY;
    }
    pdd_vector_add(self->chord, -1, self->copies[0]->x, finer->size);
    self->length = sqrt(pdd_orbit_product(equation, finer, self->chord, self->chord));
    return PDD_OK;
}

void pdd_segment_release(pdd_segment *self) {
    pdd_orbit_free(self->copies[0]);
    pdd_orbit_free(self->copies[1]);
    free(self->chord);
}

double pdd_segment_angle(const pdd_segment *self, const double *a, const double *b) {
    const pdd_equation *equation = &self->analysis->equation;
    const pdd_orbit *orbit = self->copies[1];
    const double cosine =
        pdd_orbit_product(equation, orbit, a, b) /
        sqrt(pdd_orbit_product(equation, orbit, a, a) * pdd_orbit_product(equation, orbit, b, b));
    return acos(pdd_max(pdd_min(cosine, 1), -1));
}

/* Whether an entry lies in a trough of a state that keeps its sign, and changes there by factors
 * that its tangents agree with. */
static bool is_geometric(const pdd_segment *self, size_t k) {
    const size_t state = k % self->ends[0]->states;
    const double ratio = self->copies[1]->x[k] / self->copies[0]->x[k];
    bool geometric = k < self->copies[0]->nodes * self->copies[0]->states && ratio > 0;
    for (int end = 0; end < 2 && geometric; end++) {
        const double x = self->copies[end]->x[k];
        const double peak =
            x > 0 ? self->ends[end]->greatest[state] : self->ends[end]->least[state];
        geometric = x / peak < TROUGH && fabs(self->length * self->copies[end]->tangent[k] / x) <
                                             3 * (1 + fabs(log(ratio)));
    }
    return geometric;
}

/* Hermite's cubic through the ends, and its direction. In a trough it is that of the logarithm. */
static void interpolate(const pdd_segment *self, double s, pdd_orbit *orbit) {
    const double r = 1 - s;
    const double weights[] = {s * s * (3 - 2 * s), self->length * s * r * r,
                              -self->length * s * s * r};
    const double slopes[] = {6 * s * r, self->length * r * (1 - 3 * s),
                             self->length * s * (3 * s - 2)};
    for (size_t k = 0; k < orbit->size; k++) {
        const double from = self->copies[0]->x[k];
        const double to = self->copies[1]->x[k];
        const bool geometric = is_geometric(self, k);
        const double parts[] = {geometric ? log(to / from) : self->chord[k],
                                self->copies[0]->tangent[k] / (geometric ? from : 1),
                                self->copies[1]->tangent[k] / (geometric ? to : 1)};
        const double change = pdd_vector_dot(weights, parts, 3);
        orbit->x[k] = geometric ? from * exp(change) : from + change;
        orbit->tangent[k] = pdd_vector_dot(slopes, parts, 3) * (geometric ? orbit->x[k] : 1);
    }
    pdd_orbit_normalise_tangent(&self->analysis->equation, orbit);
}

size_t pdd_test_rank(pdd_test test, const pdd_orbit *orbit) {
    size_t rank = test.index;
    for (size_t k = 0; test.oscillating && k <= rank && k < orbit->spectrum_count; k++) {
        rank += orbit->spectrum[k].im == 0;
    }
    return rank;
}

typedef struct locator {
    const pdd_segment *segment;
    pdd_test test;
    double change; /* Of the test, along the segment. */
    double precision;
    pdd_location *best;
} locator;

/* Under a heavy tail no root left of the axis is known. One is then taken to lie as far left as the
 * other end's lies right. */
static double test_at(const locator *self, const pdd_orbit *orbit) {
    const pdd_segment *segment = self->segment;
    switch (self->test.kind) {
    case PDD_TEST_VALUE:
        return pdd_orbit_value(orbit) - self->test.value;
    case PDD_TEST_TURN:
        return orbit->tangent[orbit->size - 1];
    case PDD_TEST_DETERMINANT:
        return orbit->determinant_sign *
               exp(orbit->determinant_log - segment->ends[0]->determinant_log);
    case PDD_TEST_GROWTH:
        break;
    }
    const size_t k = pdd_test_rank(self->test, orbit);
    const double growth = pdd_sample_growth(orbit, k);
    const bool unknown = k >= orbit->spectrum_count && (growth == 0 || isinf(growth));
    return unknown ? -pdd_max(pdd_sample_growth(segment->ends[0], k),
                              pdd_sample_growth(segment->ends[1], k))
                   : growth;
}

static pdd_status evaluate(void *context, double place, double *value) {
    const locator *self = context;
    pdd_orbit *orbit = pdd_orbit_copy(self->segment->copies[1]);
    if (!orbit) {
        return PDD_NO_MEMORY;
    }
    interpolate(self->segment, place, orbit);
    orbit->unstable = self->test.index + 1;
    const pdd_test_kind kind = self->test.kind;
    pdd_correction correction = {.frozen = self->test.singular,
                                 .tangent = kind == PDD_TEST_TURN && !self->test.singular,
                                 .spectrum = kind == PDD_TEST_GROWTH};
    pdd_status status = PDD_OK;
    const pdd_orbit *before = self->best->orbit;
    if (before && before->intervals > orbit->intervals) { /* Its mesh had to be refined. */
        status = pdd_orbit_replace(&orbit,
                                   pdd_orbit_transfer(orbit, before->mesh, before->intervals, 1));
    }
    if (status == PDD_OK) {
        status = pdd_sample_correct(self->segment->analysis, &orbit, &correction);
    }
    *value = status == PDD_OK ? test_at(self, orbit) : NAN;
    const double miss = fabs(*value) / self->change;
    if (miss < self->best->miss) {
        pdd_orbit_free(self->best->orbit);
        *self->best = (pdd_location){orbit, place, miss};
    } else {
        pdd_orbit_free(orbit);
    }
    *value = miss <= self->precision ? 0 : *value;
    return status;
}

static pdd_status find_zero(const pdd_segment *self, pdd_test test, pdd_location *found) {
    const double tolerance = self->analysis->equation.options.tolerance;
    locator search = {.segment = self, .test = test, .best = found};
    search.precision =
        self->ends[1]->intervals > 0 ? ORBIT_PRECISION * tolerance : EQUILIBRIUM_PRECISION;
    pdd_bracket bracket = {
        .x = {0, 1}, .value = {test_at(&search, self->ends[0]), test_at(&search, self->ends[1])}};
    search.change = fabs(bracket.value[1] - bracket.value[0]);
    *found = (pdd_location){.miss = INFINITY};
    pdd_status status = PDD_OK;
    if (bracket.value[0] * bracket.value[1] < 0) {
        status = pdd_root_narrow((pdd_residual){evaluate, &search}, PDD_SEARCH_BRENT,
                                 search.precision, &bracket);
    } else { /* The zero is at an end, but for rounding. */
        status = evaluate(&search, fabs(bracket.value[1]) < fabs(bracket.value[0]), bracket.value);
    }
    return pdd_is_fatal(status) ? status : PDD_OK;
}

/* The solution at a place, or NULL if it strays from the segment by more than `slack`. */
static pdd_status solution_at(const pdd_segment *self, pdd_test test, double place, double slack,
                              pdd_orbit **orbit) {
    const pdd_equation *equation = &self->analysis->equation;
    pdd_correction correction = {.tangent = true, .spectrum = test.kind == PDD_TEST_GROWTH};
    pdd_orbit *guess = pdd_orbit_copy(self->copies[1]);
    if (guess) {
        interpolate(self, place, guess);
        pdd_orbit_find_extremes(guess);
    }
    *orbit = guess ? pdd_orbit_copy(guess) : NULL;
    pdd_status status =
        *orbit ? pdd_sample_correct(self->analysis, orbit, &correction) : PDD_NO_MEMORY;
    if (status == PDD_OK &&
        pdd_sample_distance(equation, *orbit, guess, pdd_orbit_period(guess)) > slack) {
        status = PDD_NO_CONVERGENCE;
    }
    pdd_orbit_free(guess);
    return status;
}

/* Where two branches cross, Newton's method may land on either. So the zero is sought on the
 * interpolant, between solutions that are near it but not too near. Each round also shows that the
 * branch is unbroken there. */
static pdd_status close_in(const pdd_segment *self, pdd_test test, int rounds,
                           pdd_location *found) {
    pdd_status status = find_zero(self, test, found);
    if (status != PDD_OK || !found->orbit || rounds == 0) {
        return status;
    }
    const double reach = self->ends[1]->intervals > 0 ? ORBIT_REACH : EQUILIBRIUM_REACH;
    const double places[] = {found->place - reach, found->place + reach};
    pdd_orbit *sides[2] = {NULL, NULL};
    for (int side = 0; side < 2 && status == PDD_OK; side++) {
        status = solution_at(self, test, places[side], reach * self->length / 2, &sides[side]);
    }
    pdd_segment inner = {0};
    pdd_location closer = {.miss = INFINITY};
    if (status == PDD_OK) {
        status = pdd_segment_init(&inner, self->analysis, sides[0], sides[1]);
    }
    if (status == PDD_OK) {
        status = close_in(&inner, test, rounds - 1, &closer);
    }
    pdd_segment_release(&inner);
    pdd_orbit_free(sides[0]);
    pdd_orbit_free(sides[1]);
    found->miss = closer.miss;
    if (closer.orbit) {
        pdd_orbit_replace(&found->orbit, closer.orbit);
    }
    return pdd_is_fatal(status) ? status : PDD_OK;
}

pdd_status pdd_segment_locate(const pdd_segment *self, pdd_test test, pdd_location *found) {
    double *tolerance = &self->analysis->equation.options.tolerance;
    const double kept = *tolerance;
    *tolerance =
        test.kind == PDD_TEST_VALUE ? kept : pdd_max(SHARPER * kept, pdd_min(kept, SHARPEST));
    const int rounds = !test.singular ? 0 : self->ends[1]->intervals > 0 ? 1 : 2;
    const pdd_status status = close_in(self, test, rounds, found);
    *tolerance = kept;
    return status;
}

/* Holding the parameter is ill-conditioned beside a fold or a Hopf point, so the search is along
 * the branch, and only the last touch holds it. */
pdd_status pdd_sample_between(pdd_analysis *analysis, const pdd_orbit *from, const pdd_orbit *to,
                              double value, pdd_correction correction, pdd_orbit **orbit) {
    pdd_segment segment;
    pdd_location found = {0};
    pdd_status status = pdd_segment_init(&segment, analysis, from, to);
    if (status == PDD_OK) {
        status = pdd_segment_locate(&segment, (pdd_test){.kind = PDD_TEST_VALUE, .value = value},
                                    &found);
    }
    pdd_segment_release(&segment);
    if (status == PDD_OK && !found.orbit) {
        status = pdd_equation_fail(&analysis->equation, PDD_NO_CONVERGENCE, NULL);
    }
    if (status == PDD_OK) {
        found.orbit->x[found.orbit->size - 1] = value;
        found.orbit->unstable = to->unstable;
        correction.fixed = true;
        status = pdd_sample_correct(analysis, &found.orbit, &correction);
    }
    *orbit = status == PDD_OK ? found.orbit : NULL;
    pdd_orbit_free(status == PDD_OK ? NULL : found.orbit);
    return status;
}

pdd_status pdd_sample_lies_between(pdd_analysis *analysis, const pdd_orbit *from,
                                   const pdd_orbit *to, const pdd_orbit *orbit, bool *lies) {
    const pdd_equation *equation = &analysis->equation;
    const double value = pdd_orbit_value(orbit);
    const double period = pdd_orbit_period(orbit);
    const double same = SAME * equation->options.tolerance;
    const double distances[] = {pdd_sample_distance(equation, from, orbit, period),
                                pdd_sample_distance(equation, to, orbit, period)};
    *lies = distances[0] < same || distances[1] < same;
    const bool brackets = (pdd_orbit_value(from) - value) * (pdd_orbit_value(to) - value) < 0;
    const double length = pdd_sample_distance(equation, from, to, pdd_orbit_period(to));
    if (*lies || !brackets || distances[0] + distances[1] > 3 * length) {
        return PDD_OK;
    }
    pdd_orbit *found = NULL;
    const pdd_status status =
        pdd_sample_between(analysis, from, to, value, (pdd_correction){0}, &found);
    *lies = found && pdd_sample_distance(equation, found, orbit, period) < same;
    pdd_orbit_free(found);
    return pdd_is_fatal(status) ? status : PDD_OK;
}
