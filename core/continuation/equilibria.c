#include "continuation/equilibria.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/array.h"
#include "base/minmax.h"
#include "orbits/vector.h"
#include "stability/roots.h"

enum { MAX_ITERATIONS = 9 };

/* Roots, or pairs, that are sought left of the axis. A slow one must not hide another's approach.
 */
enum { WATCHED = 3 };

/* Relative, for a difference of second order. */
static const double INCREMENT = 4e-6;

/* Newton's steps, over the states' sizes: the last one, and one that may be rounding. */
static const double LAST_STEP = 1e-10;
static const double STAGNANT = 1e-7;

/* Of a root's modulus: a smaller real part is rounding. */
static const double NEUTRAL = 1e-10;

/* It stands in for a pivot of 0, since the matrix is singular at a branch point. */
static const double TINY_PIVOT = 1e-20;

pdd_status pdd_equilibrium_system_init(pdd_equilibrium_system *self, pdd_analysis *analysis) {
    const pdd_equation *equation = &analysis->equation;
    const size_t n = equation->n;
    const size_t size = n + analysis->laws.count + 2;
    const size_t inputs = n + equation->m;
    double *block =
        calloc((1 + n) * inputs + n * equation->signals + (2 * size + 3) * size, sizeof *block);
    *self = (pdd_equilibrium_system){.analysis = analysis, .size = size, .point = block};
    self->pivots = pdd_array_new(size, sizeof *self->pivots);
    if (!block || !self->pivots) {
        return PDD_NO_MEMORY;
    }
    self->point = pdd_vector_take(&block, inputs);
    self->jacobian = pdd_vector_take(&block, n * inputs);
    self->gradients = pdd_vector_take(&block, n * equation->signals);
    self->residual = pdd_vector_take(&block, size);
    self->plane = pdd_vector_take(&block, size);
    self->row_scales = pdd_vector_take(&block, size);
    self->matrix = pdd_vector_take(&block, size * size);
    self->work = block;
    self->plane[size - 1] = 1;
    return PDD_OK;
}

void pdd_equilibrium_system_release(pdd_equilibrium_system *self) {
    free(self->point);
    free(self->pivots);
}

static pdd_status evaluate(const pdd_equilibrium_system *self, const pdd_orbit *orbit, double value,
                           double *residual) {
    pdd_laws *laws = &self->analysis->laws;
    const pdd_equation *equation = laws->equation;
    memcpy(self->point, orbit->x, equation->n * sizeof *self->point);
    memset(residual, 0, self->size * sizeof *residual);
    pdd_status status = pdd_laws_set(laws, value);
    const double t = equation->member.problem.start;
    if (status == PDD_OK) {
        status = pdd_equation_hold(equation, t, self->point);
    }
    if (status == PDD_OK) {
        status = pdd_equation_rhs(equation, t, self->point, residual);
    }
    pdd_laws_unfold(laws, orbit->x + equation->n, residual);
    return status == PDD_OK ? pdd_laws_excess(laws, t, orbit->x, residual + equation->n) : status;
}

/* The residual, and the parameter's column by a one-sided difference. */
static pdd_status find_difference(const pdd_equilibrium_system *self, const pdd_orbit *orbit) {
    static const double weights[] = {-1.5, 2, -0.5};
    const double value = pdd_orbit_value(orbit);
    const double step = pdd_equation_increment(&self->analysis->equation, value, INCREMENT);
    double *column = self->matrix + (self->size - 1) * self->size;
    pdd_status status = PDD_OK;
    for (size_t k = 3; k-- > 0 && status == PDD_OK;) {
        status = evaluate(self, orbit, value + (double)k * step, self->residual);
        pdd_vector_add(column, weights[k], self->residual, self->size);
    }
    pdd_vector_scale(column, 1 / step, self->size);
    return status;
}

static void assemble(const pdd_equilibrium_system *self) {
    const pdd_laws *laws = &self->analysis->laws;
    const pdd_equation *equation = laws->equation;
    const size_t n = equation->n;
    const size_t size = self->size;
    for (size_t j = 0; j < n; j++) {
        double *column =
            memcpy(self->matrix + j * size, self->jacobian + j * n, n * sizeof *column);
        for (size_t k = 0; k < equation->m; k++) {
            const double slope = self->gradients[equation->signal_of[k] * n + j];
            if (slope != 0) {
                pdd_vector_add(column, slope * pdd_equation_gain(equation, k),
                               self->jacobian + (n + k) * n, n);
            }
        }
        for (size_t law = 0; law < laws->count; law++) {
            column[n + law] = self->work[law * n + j];
            self->matrix[j + (n + law) * size] = laws->unfolding[law * n + j];
        }
    }
    self->matrix[(size - 2) * (size + 1)] = 1;
    for (size_t j = 0; j < size; j++) {
        self->matrix[size - 1 + j * size] = self->plane[j];
    }
}

static void factor(pdd_equilibrium_system *self, pdd_orbit *orbit) {
    const pdd_equation *equation = &self->analysis->equation;
    const size_t size = self->size;
    orbit->determinant_sign = 1;
    orbit->determinant_log = 0;
    for (size_t i = 0; i < size; i++) {
        double scale =
            fabs(self->matrix[i + (size - 1) * size]) * (equation->range[1] - equation->range[0]);
        for (size_t j = 0; j < equation->n; j++) {
            scale = pdd_max(fabs(self->matrix[i + j * size]) * equation->size[j], scale);
        }
        self->row_scales[i] = scale > 0 ? scale : 1;
        for (size_t j = 0; j < size; j++) {
            self->matrix[i + j * size] /= self->row_scales[i];
        }
    }
    const lapack_int order = (lapack_int)size;
    self->singular =
        LAPACKE_dgetrf_work(LAPACK_COL_MAJOR, order, order, self->matrix, order, self->pivots) != 0;
    for (size_t i = 0; i < size; i++) {
        double *pivot = &self->matrix[i * (size + 1)];
        orbit->determinant_sign *= *pivot == 0                                          ? 0
                                   : (*pivot < 0) == ((size_t)self->pivots[i] == i + 1) ? -1
                                                                                        : 1;
        *pivot = *pivot == 0 ? TINY_PIVOT : *pivot;
        orbit->determinant_log += log(fabs(*pivot)) + log(self->row_scales[i]);
    }
}

pdd_status pdd_equilibrium_system_linearise(pdd_equilibrium_system *self, pdd_orbit *orbit) {
    const pdd_equation *equation = &self->analysis->equation;
    memset(self->matrix, 0, self->size * self->size * sizeof *self->matrix);
    pdd_status status = find_difference(self, orbit);
    const double t = equation->member.problem.start;
    if (status == PDD_OK) {
        status = pdd_equation_jacobian(equation, t, self->point, self->jacobian);
    }
    if (status == PDD_OK) {
        status = pdd_equation_signal_gradients(equation, t, orbit->x, self->gradients);
    }
    if (status == PDD_OK) {
        status = pdd_laws_gradients(&self->analysis->laws, t, orbit->x, self->work);
    }
    if (status == PDD_OK) {
        assemble(self);
        factor(self, orbit);
    }
    return status;
}

void pdd_equilibrium_system_solve(const pdd_equilibrium_system *self, double *side) {
    const lapack_int order = (lapack_int)self->size;
    for (size_t i = 0; i < self->size; i++) {
        side[i] /= self->row_scales[i];
    }
    LAPACKE_dgetrs_work(LAPACK_COL_MAJOR, 'N', order, 1, self->matrix, order, self->pivots, side,
                        order);
}

static void set_plane(const pdd_equilibrium_system *self, const pdd_orbit *orbit) {
    pdd_orbit_lower(&self->analysis->equation, orbit, orbit->tangent, self->plane);
    if (pdd_vector_dot(self->plane, orbit->tangent, self->size) == 0) {
        self->plane[self->size - 1] = 1;
    }
}

static pdd_status newton(pdd_equilibrium_system *self, pdd_orbit *orbit,
                         pdd_correction *correction) {
    const pdd_equation *equation = &self->analysis->equation;
    double *step = self->residual;
    double before = INFINITY;
    for (correction->iterations = 1; correction->iterations <= MAX_ITERATIONS;
         correction->iterations++) {
        const pdd_status status = pdd_equilibrium_system_linearise(self, orbit);
        if (status != PDD_OK || correction->frozen) {
            return status;
        }
        pdd_equilibrium_system_solve(self, step);
        step[self->size - 1] = correction->fixed ? 0 : step[self->size - 1];
        const double length = sqrt(pdd_orbit_product(equation, orbit, step, step));
        const bool stalls = !(length < 0.8 * before);
        if (stalls) {
            return before <= STAGNANT ? PDD_OK
                                      : pdd_equation_fail(equation, PDD_NO_CONVERGENCE, NULL);
        }
        pdd_vector_add(orbit->x, -1, step, self->size);
        if (length <= LAST_STEP) {
            return PDD_OK;
        }
        before = length;
    }
    return pdd_equation_fail(equation, PDD_NO_CONVERGENCE, NULL);
}

/* The determinant becomes that of the matrix whose last row is the unit tangent's. */
static pdd_status find_tangent(pdd_equilibrium_system *self, pdd_orbit *orbit, bool fixed) {
    pdd_status status = PDD_OK;
    if (fixed) {
        set_plane(self, orbit);
        status = pdd_equilibrium_system_linearise(self, orbit);
    }
    if (status == PDD_OK && !self->singular) {
        memset(orbit->tangent, 0, self->size * sizeof *orbit->tangent);
        orbit->tangent[self->size - 1] = 1;
        pdd_equilibrium_system_solve(self, orbit->tangent);
        const pdd_equation *equation = &self->analysis->equation;
        orbit->determinant_log +=
            log(pdd_orbit_product(equation, orbit, orbit->tangent, orbit->tangent)) / 2;
        pdd_orbit_normalise_tangent(equation, orbit);
    }
    return status;
}

pdd_status pdd_equilibrium_correct(pdd_analysis *analysis, pdd_orbit *orbit,
                                   pdd_correction *correction) {
    pdd_equilibrium_system system;
    pdd_status status = pdd_equilibrium_system_init(&system, analysis);
    if (status == PDD_OK && !correction->fixed) {
        set_plane(&system, orbit);
    }
    if (status == PDD_OK) {
        status = newton(&system, orbit, correction);
    }
    if (status == PDD_OK && correction->tangent) {
        status = find_tangent(&system, orbit, correction->fixed);
    }
    if (status == PDD_OK) {
        pdd_orbit_find_extremes(orbit);
        status = pdd_orbit_keep_delays(&analysis->equation, orbit, system.point);
    }
    pdd_equilibrium_system_release(&system);
    return status == PDD_OK && correction->spectrum
               ? pdd_equilibrium_spectrum(analysis, orbit, correction->multipliers)
               : status;
}

pdd_status pdd_equilibrium_turn(pdd_analysis *analysis, pdd_orbit *orbit) {
    pdd_equilibrium_system system;
    pdd_status status = pdd_equilibrium_system_init(&system, analysis);
    if (status == PDD_OK) {
        set_plane(&system, orbit);
        status = pdd_equilibrium_system_linearise(&system, orbit);
    }
    if (status == PDD_OK) {
        for (size_t i = 0; i < system.size; i++) {
            orbit->tangent[i] = i < orbit->states ? pdd_vector_noise(i) * system.row_scales[i] : 0;
        }
        pdd_equilibrium_system_solve(&system, orbit->tangent);
        pdd_orbit_normalise_tangent(&analysis->equation, orbit);
    }
    pdd_equilibrium_system_release(&system);
    return status;
}

/* Takes out the conserved quantities' roots, which are those nearest 0, and adds the conjugates. */
static void record(pdd_orbit *orbit, pdd_root *roots, size_t count, size_t laws) {
    for (; laws > 0 && count > 0; laws--) {
        size_t nearest = 0;
        for (size_t k = 1; k < count; k++) {
            nearest = hypot(roots[k].re, roots[k].im) < hypot(roots[nearest].re, roots[nearest].im)
                          ? k
                          : nearest;
        }
        memmove(roots + nearest, roots + nearest + 1, (--count - nearest) * sizeof *roots);
    }
    orbit->spectrum_count = orbit->unstable = 0;
    for (size_t k = 0; k < count; k++) {
        for (int side = 0; side < (roots[k].im > 0 ? 2 : 1); side++) {
            orbit->spectrum[orbit->spectrum_count++] =
                (pdd_root){roots[k].re, side ? -roots[k].im : roots[k].im};
            orbit->unstable += roots[k].re > NEUTRAL * roots[k].im;
        }
    }
}

/* The guess's count of unstable roots says how many to ask for. */
pdd_status pdd_equilibrium_spectrum(pdd_analysis *analysis, pdd_orbit *orbit, size_t wanted) {
    pdd_equation *equation = &analysis->equation;
    const size_t laws = analysis->laws.count;
    double *state = pdd_array_copy(orbit->x, orbit->states, sizeof *state);
    pdd_root *roots = pdd_array_new(PDD_STABILITY_MAX_ROOTS, sizeof *roots);
    pdd_status status =
        state && roots ? pdd_equation_set(equation, pdd_orbit_value(orbit)) : PDD_NO_MEMORY;
    pdd_spectrum found = {0};
    size_t count = (orbit->unstable + 1) / 2 + WATCHED;
    for (count = laws + (wanted > count ? wanted : count); status == PDD_OK;
         count += 1 + count / 2) {
        status = count <= PDD_STABILITY_MAX_ROOTS
                     ? pdd_deciding_roots(&equation->member.problem, state, count, roots, &found,
                                          equation->error)
                     : pdd_equation_fail(equation, PDD_UNSUPPORTED, "too many of its roots grow");
        if (status != PDD_OK || found.count < count || roots[count - 1].re < 0) {
            break;
        }
    }
    if (status == PDD_OK && found.essential >= 0) {
        status = pdd_equation_fail(equation, PDD_UNSUPPORTED,
                                   "infinitely many of its roots do not decay, as an algebraic "
                                   "state repeats its own past");
    }
    if (status == PDD_OK) {
        free(orbit->spectrum);
        orbit->spectrum = pdd_array_new(2 * found.count, sizeof *orbit->spectrum);
        status = orbit->spectrum ? PDD_OK : PDD_NO_MEMORY;
    }
    if (status == PDD_OK) {
        record(orbit, roots, found.count, laws);
        orbit->bound = found.bound;
    }
    free(state);
    free(roots);
    return status == PDD_OK && found.conserved > laws
               ? pdd_equation_fail(equation, PDD_UNSUPPORTED,
                                   "its equilibria are not isolated, as when an epidemic burns out "
                                   "or a state only counts")
               : status;
}
