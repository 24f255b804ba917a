#include "orbits/floquet.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/array.h"
#include "base/minmax.h"

#include "orbits/monodromy.h"
#include "orbits/resolution.h"
#include "orbits/ritz.h"
#include "orbits/vector.h"

enum { FIRST_STEPS = 6 };

/* Multipliers above this modulus are always found: a step along a branch may take them outside.
 * They crowd closer under a lag of many periods, so it is then the decay over that lag. */
static const double WATCHED = 0.4;

/* A modulus within this of 1 is not taken to grow. */
static const double NEUTRAL = 1e-7;

/* Folding changes a multiplier mu by about tail |mu|^-reach. A tail of more than FOLDED_TAIL is
 * followed for DEEP periods first, and then leaves a ring of false multipliers below RING. */
static const double FOLDED_TAIL = 1e-11;
static const double DEEP = 32;
static const double RING = 0.9;

/* For a verdict alone the tail stays folded, if that leaves no multiplier above CLEAR and cannot
 * move one of that size by more than CLEAR_ERROR. */
static const double CLEAR = 0.6;
static const double CLEAR_ERROR = 0.02;

/* An eigenfunction may err by this many tolerances: its multiplier is far more accurate. */
static const double EIGENFUNCTION_SLACK = 2;

/* The mesh's estimates leave room for errors that grow by the first factor. Beyond the second,
 * the eigenvalues are ill-conditioned unless the past is scaled to suit, and beyond the third a
 * variation's troughs would underflow. */
static const double HARMLESS_GAIN = 30;
static const double BALANCED_GAIN = 1e4;
static const double MOST_GAIN = 1e140;

typedef struct search {
    pdd_analysis *analysis;
    pdd_orbit *orbit;
    pdd_monodromy monodromy;
    pdd_ritz ritz;
    size_t first;  /* 1 if the basis starts with the orbit's own derivative. */
    size_t wanted; /* With the conserved, and one of each conjugate pair. */
    double watched;
    double floor;    /* No smaller multiplier can be trusted. */
    double accuracy; /* Of a multiplier of modulus 1. */
    double gain;     /* Of errors within a period, over what is harmless; at least 1. */
    size_t found;    /* How many of the Ritz values are multipliers. */
} search;

/* An autonomous orbit's derivative has the multiplier 1. It is deflated, since at a fold a second
 * one joins it in a Jordan block, whose eigenvalues would lose half their digits. Several random
 * vectors let multipliers that symmetry or conservation repeats be seen as often as they count. */
static pdd_status start(search *self) {
    pdd_analysis *analysis = self->analysis;
    pdd_krylov *krylov = &analysis->krylov;
    pdd_status status = pdd_krylov_reset(krylov, self->monodromy.length);
    if (status == PDD_OK && self->orbit->laps == 0) {
        pdd_orbit_slopes(self->orbit, analysis->work);
        pdd_monodromy_state_of(&self->monodromy, analysis->work, pdd_krylov_vector(krylov, 0));
        status = pdd_krylov_add(krylov, 0);
    }
    self->first = krylov->count;
    if (status == PDD_OK && self->first > 0) {
        double *image = pdd_krylov_vector(krylov, 1);
        pdd_monodromy_apply(&self->monodromy, pdd_krylov_vector(krylov, 0), image);
        pdd_vector_add(image, -1, pdd_krylov_vector(krylov, 0), krylov->length);
        self->orbit->uncertainty = pdd_vector_normalise(image, krylov->length);
    }
    const size_t states = self->orbit->states;
    const size_t width = states < analysis->laws.count + 2 ? states : analysis->laws.count + 2;
    for (size_t k = 0; k < width && status == PDD_OK; k++) {
        double *vector = pdd_krylov_vector(krylov, krylov->count);
        for (size_t j = 0; j < krylov->length; j++) {
            vector[j] = pdd_vector_noise(k * krylov->length + j);
        }
        status = pdd_krylov_add(krylov, 0);
    }
    return status;
}

/* Counts the leading Ritz values that are right, and says whether they are all that is needed. */
static bool is_settled(search *self) {
    const pdd_ritz *ritz = &self->ritz;
    size_t distinct = 0;
    for (self->found = 0; self->found < ritz->count; self->found++) {
        const pdd_ritz_value *next = &ritz->values[self->found];
        const bool needed =
            next->value.im < 0 || (next->modulus > self->floor &&
                                   (next->modulus > self->watched || distinct < self->wanted));
        if (!needed) {
            return next->modulus + 2 * next->residual <
                   pdd_max(RING, (1 + pdd_max(self->floor, self->watched)) / 2);
        }
        const double size = pdd_max(next->modulus, 1);
        if (next->error > self->accuracy * size) {
            if (next->residual > ritz->rounding) {
                return false;
            }
            if (next->modulus <= self->watched && next->error > 1e3 * self->accuracy) {
                return true;
            }
        }
        distinct += next->value.im >= 0;
    }
    return false;
}

static pdd_status iterate(search *self) {
    pdd_analysis *analysis = self->analysis;
    pdd_krylov *krylov = &analysis->krylov;
    const pdd_operator map = {pdd_monodromy_apply, &self->monodromy};
    const size_t least = FIRST_STEPS * (krylov->count - self->first) + 2 * self->wanted;
    size_t goal = analysis->arnoldi_steps > least + 1 ? analysis->arnoldi_steps - 1 : least;
    pdd_status status = PDD_OK;
    for (size_t applied = self->first; status == PDD_OK; goal += 1 + goal / 3) {
        for (; applied < goal && applied < krylov->count && status == PDD_OK; applied++) {
            status = pdd_krylov_extend(krylov, map, applied);
        }
        if (status == PDD_OK) {
            status = pdd_ritz_find(&self->ritz, krylov, self->first, applied);
        }
        if (status == PDD_OK && (is_settled(self) || applied == krylov->count)) {
            analysis->arnoldi_steps = applied;
            return PDD_OK;
        }
    }
    return status == PDD_NO_MEMORY
               ? status
               : pdd_equation_fail(
                     &analysis->equation, PDD_NO_CONVERGENCE,
                     status == PDD_NOT_FINITE
                         ? "its multipliers overflow"
                         : "too many multipliers lie near or outside the unit circle");
}

static double leading_growth(const search *self) {
    return pdd_max(self->ritz.count > 0 ? self->ritz.values[0].modulus : 1, 1);
}

/* The real or the imaginary part of an eigenfunction, times a factor, one period on. */
static double *sweep_eigenfunction(const search *self, const pdd_ritz_value *value, double factor) {
    const pdd_krylov *krylov = &self->analysis->krylov;
    double *state =
        memset(pdd_krylov_vector(krylov, krylov->count), 0, krylov->length * sizeof *state);
    for (size_t k = 0; k < self->ritz.count; k++) {
        pdd_vector_add(state, factor * value->vector[k], pdd_krylov_vector(krylov, self->first + k),
                       krylov->length);
    }
    pdd_monodromy_apply(&self->monodromy, state, state);
    return state;
}

/* Multiples of one state are rounded differently, and so show how far rounding errors grow. */
static pdd_status measure_rounding(const search *self, const pdd_ritz_value *value) {
    static const double FACTORS[] = {0.7, 1.1, 1.3};
    const size_t length = self->monodromy.length;
    double *image = pdd_array_copy(sweep_eigenfunction(self, value, 1), length, sizeof *image);
    for (size_t k = 0; image && k < sizeof FACTORS / sizeof *FACTORS; k++) {
        double *other = sweep_eigenfunction(self, value, FACTORS[k]);
        pdd_vector_add(other, -FACTORS[k], image, length);
        const double change = sqrt(pdd_vector_dot(other, other, length));
        self->orbit->uncertainty =
            pdd_max(10 * change / leading_growth(self), self->orbit->uncertainty);
    }
    if (value->modulus >= self->ritz.values[0].modulus / 2) {
        self->orbit->uncertainty =
            pdd_max(value->error / pdd_max(value->modulus, 1), self->orbit->uncertainty);
    }
    const pdd_status status = image ? PDD_OK : PDD_NO_MEMORY;
    free(image);
    return status;
}

static pdd_status measure_gain(search *self) {
    pdd_analysis *analysis = self->analysis;
    double *state = pdd_krylov_vector(&analysis->krylov, analysis->krylov.count);
    const double gain =
        pdd_monodromy_gain(&self->monodromy, leading_growth(self), state, analysis->work);
    self->gain = pdd_max(gain / HARMLESS_GAIN, 1);
    return gain < MOST_GAIN
               ? PDD_OK
               : pdd_equation_fail(&analysis->equation, PDD_UNSUPPORTED,
                                   "disturbances swing by more than 1e140 within a period");
}

/* A variation that falls by many orders and rises again takes the errors of its trough with it. */
static pdd_status allow_for_gain(search *self) {
    pdd_status status = measure_gain(self);
    const double gain = HARMLESS_GAIN * self->gain;
    if (status != PDD_OK || gain < BALANCED_GAIN || self->analysis->variational.past == 0) {
        return status;
    }
    const double growth = leading_growth(self);
    pdd_monodromy_balance(&self->monodromy, 1 / pdd_min(gain * growth * growth, MOST_GAIN));
    status = start(self);
    status = status == PDD_OK ? iterate(self) : status;
    return status == PDD_OK ? measure_gain(self) : status;
}

/* Removes the multiplier nearest to 1. Rounding can make a complex pair of two such. */
static void remove_conserved(pdd_orbit *orbit) {
    pdd_root *all = orbit->spectrum;
    size_t nearest = 0;
    for (size_t k = 1; k < orbit->spectrum_count; k++) {
        const double distance = hypot(all[k].re - 1, all[k].im);
        nearest = distance < hypot(all[nearest].re - 1, all[nearest].im) ? k : nearest;
    }
    if (all[nearest].im > 0 && nearest + 1 < orbit->spectrum_count) {
        all[nearest + 1].im = 0;
    }
    orbit->uncertainty = pdd_max(fabs(all[nearest].re - 1), orbit->uncertainty);
    memmove(all + nearest, all + nearest + 1, (--orbit->spectrum_count - nearest) * sizeof *all);
}

static pdd_status record(const search *self) {
    pdd_orbit *orbit = self->orbit;
    const pdd_ritz *ritz = &self->ritz;
    const double tolerance = EIGENFUNCTION_SLACK * self->analysis->equation.options.tolerance;
    orbit->uncertainty /= leading_growth(self);
    orbit->uncertainty = pdd_max(10 * ritz->rounding, orbit->uncertainty);
    free(orbit->spectrum);
    orbit->spectrum = pdd_array_new(self->found, sizeof *orbit->spectrum);
    orbit->spectrum_count = orbit->spectrum ? self->found : 0;
    for (size_t k = 0; k < orbit->spectrum_count; k++) {
        const pdd_ritz_value *value = &ritz->values[k];
        orbit->spectrum[k] = value->value;
        /* A small multiplier is needed to an absolute accuracy only. */
        const double reference =
            orbit->laps > 0 ? pdd_min(pdd_max(ritz->values[0].modulus, 1e-3), 1) : 1;
        if (self->gain > 1 && measure_rounding(self, value) != PDD_OK) {
            return PDD_NO_MEMORY;
        }
        sweep_eigenfunction(self, value, 1);
        pdd_resolution_of_variation(self->analysis, orbit, value->modulus, self->gain,
                                    tolerance / pdd_min(value->modulus / reference, 1));
    }
    orbit->bound =
        pdd_max(self->found < ritz->count ? ritz->values[self->found].modulus : 0, self->floor);
    for (size_t law = 0; law < self->analysis->laws.count && orbit->spectrum_count > 0; law++) {
        remove_conserved(orbit);
    }
    orbit->unstable = 0;
    for (size_t k = 0; k < orbit->spectrum_count; k++) {
        orbit->unstable += hypot(orbit->spectrum[k].re, orbit->spectrum[k].im) > 1 + NEUTRAL;
    }
    return orbit->spectrum ? pdd_resolution_of_modes(self->analysis, orbit) : PDD_NO_MEMORY;
}

static pdd_status deepen(pdd_analysis *analysis, pdd_orbit *orbit) {
    pdd_collocation *collocation = &analysis->collocation;
    collocation->depth = DEEP;
    pdd_status status = pdd_collocation_evaluate(collocation, orbit, analysis->residual);
    if (status == PDD_OK) {
        status = pdd_collocation_differentiate(collocation, orbit);
    }
    return status == PDD_OK ? pdd_variational_factor(&analysis->variational, collocation, orbit)
                            : status;
}

/* In periods, and at least 1. A kernel's unbounded tail does not count. */
static double longest_lag(const pdd_collocation *collocation, const pdd_orbit *orbit) {
    const pdd_equation *equation = collocation->equation;
    double longest = 1;
    for (size_t k = 0; k < equation->m; k++) {
        const pdd_kernel *kernel = equation->member.problem.delays[k].kernel;
        const pdd_stencil stencil = collocation->stencils[k];
        const bool bounded = !kernel || isfinite(pdd_kernel_max(kernel));
        const double first = (double)stencil.first + (bounded ? 0 : (double)stencil.count);
        longest = pdd_max(-first / (double)orbit->nodes, longest);
    }
    return longest;
}

static pdd_status find_above(pdd_analysis *analysis, pdd_orbit *orbit, size_t wanted,
                             double floor) {
    const pdd_collocation *collocation = &analysis->collocation;
    const double tolerance = analysis->equation.options.tolerance;
    search self = {.analysis = analysis,
                   .orbit = orbit,
                   .wanted = wanted > 0 ? wanted + analysis->laws.count : 0,
                   .floor = floor,
                   .accuracy = 0.01 * tolerance};
    self.watched = pow(WATCHED, 1 / longest_lag(collocation, orbit));
    orbit->uncertainty = 0;
    pdd_status status = pdd_monodromy_init(&self.monodromy, &analysis->variational);
    if (status == PDD_OK) {
        status = start(&self);
    }
    if (status == PDD_OK) {
        status = iterate(&self);
    }
    if (status == PDD_OK) {
        status = allow_for_gain(&self);
    }
    if (status == PDD_OK) {
        status = record(&self);
    }
    pdd_ritz_release(&self.ritz);
    free(self.monodromy.scales);
    return status;
}

pdd_status pdd_floquet_find(pdd_analysis *analysis, pdd_orbit *orbit, size_t wanted) {
    const pdd_collocation *collocation = &analysis->collocation;
    const bool folded = collocation->tail > FOLDED_TAIL;
    if (folded && wanted == 0 && collocation->tail < CLEAR_ERROR * pow(CLEAR, collocation->reach)) {
        const pdd_status status = find_above(analysis, orbit, 0, CLEAR);
        if (pdd_is_fatal(status) || (status == PDD_OK && orbit->spectrum_count == 0)) {
            return status;
        }
    }
    pdd_status status = folded ? deepen(analysis, orbit) : PDD_OK;
    if (status == PDD_OK) {
        const double part = collocation->tail / analysis->equation.options.tolerance;
        status = find_above(analysis, orbit, wanted,
                            part > 0 ? pdd_min(pow(part, 1 / collocation->reach), RING) : 0);
        orbit->uncertainty = pdd_max(collocation->tail, orbit->uncertainty);
    }
    return status;
}
