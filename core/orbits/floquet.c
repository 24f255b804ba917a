#include "orbits/floquet.h"

#include <lapacke.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/array.h"
#include "base/minmax.h"
#include "orbits/mesh.h"
#include "orbits/ritz.h"
#include "orbits/vector.h"

enum { DEGREE = PDD_BASIS_DEGREE, FIRST_STEPS = 6 };

/* Multipliers above this modulus are always found: a step along a branch may take them outside. */
static const double WATCHED = 0.4;

/* A modulus within this of 1 is not taken to grow. */
static const double NEUTRAL = 1e-7;

/* Folding changes a multiplier mu by about tail |mu|^-reach. A tail of more than FOLDED_TAIL is
 * followed for DEEP periods first, and then leaves a ring of false multipliers below RING. */
static const double FOLDED_TAIL = 1e-11;
static const double DEEP = 32;
static const double RING = 0.9;

/* An eigenfunction may err by this many tolerances: its multiplier is far more accurate. */
static const double EIGENFUNCTION_SLACK = 2;

/* Radau's method damps what it cannot resolve, so no interval may span more radians than this of a
 * mode that does not decay. */
static const double MAX_RADIANS = 4;

typedef struct search {
    pdd_analysis *analysis;
    pdd_orbit *orbit;
    pdd_ritz ritz;
    size_t first;    /* 1 if the basis starts with the orbit's own derivative. */
    size_t wanted;   /* With the conserved, and one of each conjugate pair. */
    double floor;    /* No smaller multiplier can be trusted. */
    double accuracy; /* Of a multiplier of modulus 1. */
    size_t found;    /* How many of the Ritz values are multipliers. */
} search;

/* The operator acts on y at node -1 and the signals' pasts, each over its scale. */
static size_t state_length(const pdd_variational *variational) {
    const pdd_equation *equation = variational->collocation->equation;
    size_t length = equation->n;
    for (size_t s = 0; s < equation->signals; s++) {
        length += variational->reach[s];
    }
    return length;
}

/* Copies a state into the past (`in`), or out of what precedes a node (`out`). */
static void exchange(const pdd_variational *variational, const double *in, size_t node,
                     double *out) {
    const pdd_equation *equation = variational->collocation->equation;
    const size_t n = equation->n;
    const size_t nodes = variational->orbit->nodes;
    double *y = variational->y + node * n - n;
    size_t k = 0;
    for (; k < n; k++) {
        const double scale = variational->scales[(nodes - 1) * n + k];
        if (in) {
            y[k] = in[k] * scale;
        } else {
            out[k] = y[k] / scale;
        }
    }
    for (size_t s = 0; s < equation->signals; s++) {
        double *value = pdd_variational_track(variational, s) + node;
        const double *scales = variational->signal_scales + s * nodes;
        for (size_t back = 0, at = nodes; back < variational->reach[s]; back++, k++) {
            at = (at > 0 ? at : nodes) - 1;
            value--;
            if (in) {
                *value = in[k] * scales[at];
            } else {
                out[k] = *value / scales[at];
            }
        }
    }
}

static void monodromy(const void *context, const double *in, double *out) {
    const pdd_variational *variational = context;
    exchange(variational, in, 0, NULL);
    pdd_variational_sweep(variational, NULL);
    exchange(variational, NULL, variational->orbit->nodes, out);
}

/* An autonomous orbit's derivative has the multiplier 1. It is deflated, since at a fold a second
 * one joins it in a Jordan block, whose eigenvalues would lose half their digits. Several random
 * vectors let multipliers that symmetry or conservation repeats be seen as often as they count. */
static pdd_status start(search *self) {
    pdd_analysis *analysis = self->analysis;
    pdd_krylov *krylov = &analysis->krylov;
    const pdd_variational *variational = &analysis->variational;
    pdd_status status = pdd_krylov_reset(krylov, state_length(variational));
    if (status == PDD_OK && self->orbit->laps == 0) {
        pdd_orbit_slopes(self->orbit, analysis->work);
        pdd_variational_repeat(variational, analysis->work);
        exchange(variational, NULL, 0, pdd_krylov_vector(krylov, 0));
        status = pdd_krylov_add(krylov, 0);
    }
    self->first = krylov->count;
    if (status == PDD_OK && self->first > 0) {
        double *image = pdd_krylov_vector(krylov, 1);
        monodromy(variational, pdd_krylov_vector(krylov, 0), image);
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
            next->value.im < 0 ||
            (next->modulus > self->floor && (next->modulus > WATCHED || distinct < self->wanted));
        if (!needed) {
            return next->modulus + 2 * next->residual < pdd_max(RING, (1 + self->floor) / 2);
        }
        const double size = pdd_max(next->modulus, 1);
        if (next->error > self->accuracy * size) {
            if (next->residual > ritz->rounding) {
                return false;
            }
            if (next->modulus <= WATCHED && next->error > 1e3 * self->accuracy) {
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
    const pdd_operator map = {monodromy, &analysis->variational};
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

/* Measures the real or imaginary part of an eigenfunction against its own size in each interval. */
static void estimate_eigenfunction(const search *self, const pdd_ritz_value *value,
                                   double tolerance) {
    const pdd_analysis *analysis = self->analysis;
    const pdd_variational *variational = &analysis->variational;
    const pdd_krylov *krylov = &analysis->krylov;
    const size_t n = self->orbit->states;
    const size_t block = DEGREE * n;
    double *state =
        memset(pdd_krylov_vector(krylov, krylov->count), 0, krylov->length * sizeof *state);
    for (size_t k = 0; k < self->ritz.count; k++) {
        pdd_vector_add(state, value->vector[k], pdd_krylov_vector(krylov, self->first + k),
                       krylov->length);
    }
    exchange(variational, state, 0, NULL);
    pdd_variational_sweep(variational, NULL);
    double *scales = analysis->work;
    double greatest = 0;
    for (size_t i = 0; i < self->orbit->intervals; i++) {
        double size = 0;
        for (size_t k = i * block; k < (i + 1) * block; k++) {
            size = pdd_max(fabs(variational->y[k]) / variational->scales[k], size);
        }
        scales[i * block] = size;
        greatest = pdd_max(size, greatest);
    }
    for (size_t k = 0; greatest > 0 && k < self->orbit->nodes * n; k += block) {
        const double size =
            pdd_max(scales[k], 0.1 * greatest * pdd_min(value->modulus, 1 / value->modulus));
        for (size_t j = 0; j < n; j++) {
            scales[k + j] = size * variational->scales[k + j];
        }
    }
    for (size_t j = 0; greatest > 0 && j < n; j++) {
        pdd_mesh_estimate(&analysis->equation, self->orbit,
                          (pdd_mesh_function){variational->y + j, scales + j, n, false, tolerance});
    }
}

/* The greatest modulus among the eigenvalues of (f_y, M) that outlast a period. */
static double fastest_mode(const pdd_analysis *analysis, size_t node, double period, double *work) {
    const pdd_equation *equation = &analysis->equation;
    const size_t n = equation->n;
    const double *jacobian = analysis->collocation.jacobians + node * n * (n + equation->m);
    double *a = memcpy(pdd_vector_take(&work, n * n), jacobian, n * n * sizeof *a);
    double *b = memcpy(pdd_vector_take(&work, n * n), equation->mass, n * n * sizeof *b);
    double *parts = pdd_vector_take(&work, 3 * n);
    const lapack_int order = (lapack_int)n;
    const lapack_int info =
        LAPACKE_dggev_work(LAPACK_COL_MAJOR, 'N', 'N', order, a, order, b, order, parts, parts + n,
                           parts + 2 * n, NULL, 1, NULL, 1, work, 8 * order);
    double fastest = 0;
    for (size_t k = 0; k < n && info == 0; k++) {
        const double rate = hypot(parts[k], parts[n + k]) / fabs(parts[2 * n + k]);
        const bool lasts = parts[k] / parts[2 * n + k] * period > -10 && rate * period < 1e9;
        fastest = lasts ? pdd_max(rate, fastest) : fastest;
    }
    return fastest;
}

static pdd_status estimate_modes(const pdd_analysis *analysis, pdd_orbit *orbit) {
    const size_t n = orbit->states;
    const double period = pdd_orbit_period(orbit);
    double *work = calloc(2 * n * n + 11 * n, sizeof *work);
    for (size_t i = 0; work && i < orbit->intervals; i++) {
        const size_t node = i * DEGREE + DEGREE / 2;
        const double *jacobian =
            analysis->collocation.jacobians + node * n * (n + analysis->equation.m);
        const double *scales = analysis->variational.scales + node * n;
        const double duration = pdd_orbit_width(orbit, i) * period;
        double bound = analysis->equation.member.problem.mass ? INFINITY : 0;
        for (size_t k = 0; k < n * n; k++) {
            bound = hypot(bound, jacobian[k] * scales[k / n] / scales[k % n]);
        }
        if (bound * duration > MAX_RADIANS / 2) {
            const double radians = fastest_mode(analysis, node, period, work) * duration;
            orbit->error[i] = pdd_max(pow(radians / MAX_RADIANS, PDD_BASIS_SIZE), orbit->error[i]);
        }
    }
    const pdd_status status = work ? PDD_OK : PDD_NO_MEMORY;
    free(work);
    return status;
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
    orbit->uncertainty /= pdd_max(ritz->count > 0 ? ritz->values[0].modulus : 1, 1);
    free(orbit->spectrum);
    orbit->spectrum = pdd_array_new(self->found, sizeof *orbit->spectrum);
    orbit->spectrum_count = orbit->spectrum ? self->found : 0;
    for (size_t k = 0; k < orbit->spectrum_count; k++) {
        const pdd_ritz_value *value = &ritz->values[k];
        orbit->spectrum[k] = value->value;
        /* A small multiplier is needed to an absolute accuracy only. */
        const double reference =
            orbit->laps > 0 ? pdd_min(pdd_max(ritz->values[0].modulus, 1e-3), 1) : 1;
        estimate_eigenfunction(self, value, tolerance / pdd_min(value->modulus / reference, 1));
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
    return orbit->spectrum ? estimate_modes(self->analysis, orbit) : PDD_NO_MEMORY;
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

pdd_status pdd_floquet_find(pdd_analysis *analysis, pdd_orbit *orbit, size_t wanted) {
    const pdd_collocation *collocation = &analysis->collocation;
    const double tolerance = analysis->equation.options.tolerance;
    pdd_status status = collocation->tail > FOLDED_TAIL ? deepen(analysis, orbit) : PDD_OK;
    search self = {.analysis = analysis,
                   .orbit = orbit,
                   .wanted = wanted > 0 ? wanted + analysis->laws.count : 0,
                   .accuracy = 0.01 * tolerance};
    if (collocation->tail > 0) {
        self.floor = pdd_min(pow(collocation->tail / tolerance, 1 / collocation->reach), RING);
    }
    orbit->uncertainty = 0;
    if (status == PDD_OK) {
        status = start(&self);
    }
    if (status == PDD_OK) {
        status = iterate(&self);
    }
    if (status == PDD_OK) {
        status = record(&self);
    }
    orbit->uncertainty = pdd_max(collocation->tail, orbit->uncertainty);
    pdd_ritz_release(&self.ritz);
    return status;
}
