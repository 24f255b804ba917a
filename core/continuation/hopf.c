/* The method is harmonic balance. The model is evaluated on small periodic functions
 *   y* + e (q E + conj) + e^2 (h0 + h2 E^2 + conj),  E = exp(i frequency t),
 * and e goes to 0 by Richardson's extrapolation. That takes in every source of nonlinearity, a lag
 * that depends on the state among them, and needs no higher derivatives. The formulas for h0, h2
 * and c1 are those of Kuznetsov, Elements of Applied Bifurcation Theory, section 5.4, with the
 * characteristic matrix D(s) = s M - A - B K(s) C in place of s I - A. */
#include "continuation/hopf.h"

#include <complex.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/array.h"
#include "base/minmax.h"
#include "continuation/equilibria.h"
#include "orbits/vector.h"
#include "polydde/kernel.h"

enum {
    PHASES = 16,
    HARMONICS = PHASES / 2,
    LEVELS = 30,
    ENLARGEMENTS = 10,
    FIRST_INTERVALS = 6,
    SVD_WORK = 8
};

static const double TURN = 6.283185307179586;

/* Nonlinear terms are strong if they change the frequency by this part. */
static const double STRONG = 1e-4;

/* Relative errors of c1: one that ends the search, and the greatest that is reported. */
static const double ACCURATE = 1e-8;
static const double USABLE = 1e-3;

typedef struct hopf {
    pdd_equilibrium_system system;
    const pdd_equation *equation;
    pdd_orbit *orbit;
    double frequency;
    double complex *factors; /* By delay, then by harmonic: K(i k frequency). */
    double complex *slopes;  /* By delay: K'(i frequency). */
    double complex *matrix;  /* In the end, D(2 i frequency) factorised. */
    double complex *q;
    double complex *p; /* p D(i frequency) = 0, and p D'(i frequency) q = 1. */
    double complex *h2;
    double complex *harmonics; /* 0, 1 and 2 of f, each with room for the laws. */
    double complex *work;
    double *h0;
    double *signals; /* By delay, then by phase. */
    double *real_work;
    lapack_int *pivots;
} hopf;

static double complex complex_of(double re, double im) {
    return re + im * (double complex)I;
}

static void release(hopf *self) {
    pdd_equilibrium_system_release(&self->system);
    pdd_orbit_free(self->orbit);
    free(self->factors);
    free(self->h0);
    free(self->pivots);
}

static pdd_status allocate(hopf *self) {
    const size_t n = self->equation->n;
    const size_t m = self->equation->m;
    const size_t size = self->system.size;
    self->factors = calloc((HARMONICS + 1) * m + 3 * n * n + (3 + SVD_WORK) * n + 3 * size,
                           sizeof *self->factors);
    self->h0 = calloc(size + PHASES * m + SVD_WORK * (size + m), sizeof *self->h0);
    self->pivots = pdd_array_new(n, sizeof *self->pivots);
    if (!self->factors || !self->h0 || !self->pivots || !self->orbit) {
        return PDD_NO_MEMORY;
    }
    self->slopes = self->factors + HARMONICS * m;
    self->matrix = self->slopes + m;
    self->q = self->matrix + n * n;
    self->p = self->q + n;
    self->h2 = self->p + n;
    self->harmonics = self->h2 + n;
    self->work = self->harmonics + 3 * size;
    self->signals = self->h0 + size;
    self->real_work = self->signals + PHASES * m;
    return PDD_OK;
}

static pdd_status find_factors(const hopf *self, size_t delay) {
    const pdd_problem *problem = &self->equation->member.problem;
    const pdd_kernel *kernel = problem->delays[delay].kernel;
    double lag = 0;
    pdd_status status =
        kernel ? PDD_OK
               : pdd_equation_lag(self->equation, delay, problem->start, self->orbit->x, &lag);
    for (size_t k = 0; k < HARMONICS && status == PDD_OK; k++) {
        const double s[2] = {0, (double)k * self->frequency};
        double value[2] = {cos(s[1] * lag), -sin(s[1] * lag)};
        double slope[2] = {-lag * value[0], -lag * value[1]};
        status = kernel ? pdd_kernel_laplace(kernel, s, value, slope) : PDD_OK;
        self->factors[delay * HARMONICS + k] = complex_of(value[0], value[1]);
        self->slopes[delay] = k == 1 ? complex_of(slope[0], slope[1]) : self->slopes[delay];
    }
    return status;
}

/* D at a harmonic, or D' at the first if that is 0. */
static void assemble(const hopf *self, size_t harmonic) {
    const pdd_equation *equation = self->equation;
    const size_t n = equation->n;
    const double *jacobian = self->system.jacobian;
    for (size_t k = 0; k < n * n; k++) {
        self->matrix[k] =
            harmonic > 0
                ? complex_of(-jacobian[k], (double)harmonic * self->frequency * equation->mass[k])
                : equation->mass[k];
    }
    for (size_t k = 0; k < equation->m; k++) {
        const double complex factor =
            harmonic > 0 ? self->factors[k * HARMONICS + harmonic] : self->slopes[k];
        for (size_t j = 0; j < n; j++) {
            const double slope = self->system.gradients[equation->signal_of[k] * n + j];
            for (size_t i = 0; slope != 0 && i < n; i++) {
                self->matrix[i + j * n] -= factor * (slope * jacobian[i + (n + k) * n]);
            }
        }
    }
}

/* The last singular vectors, with the states over their sizes. */
static pdd_status find_eigenvectors(const hopf *self) {
    const size_t n = self->equation->n;
    const double *size = self->equation->size;
    const lapack_int order = (lapack_int)n;
    double complex *left = self->work;
    double complex *right = left + n * n;
    assemble(self, 1);
    for (size_t k = 0; k < n * n; k++) {
        self->matrix[k] *= size[k / n] / size[k % n];
    }
    if (LAPACKE_zgesvd_work(LAPACK_COL_MAJOR, 'A', 'A', order, order, self->matrix, order,
                            self->real_work, left, order, right, order, right + n * n,
                            SVD_WORK * order, self->real_work + n) != 0) {
        return PDD_NO_CONVERGENCE;
    }
    double length = 0;
    for (size_t j = 0; j < n; j++) {
        self->q[j] = conj(right[n - 1 + j * n]) * size[j];
        self->p[j] = conj(left[j + (n - 1) * n]) / size[j];
        length = hypot(length, cabs(self->q[j]));
    }
    assemble(self, 0);
    double complex product = 0;
    for (size_t j = 0; j < n; j++) {
        for (size_t i = 0; i < n; i++) {
            product += self->p[i] * self->matrix[i + j * n] * self->q[j] / length;
        }
    }
    for (size_t j = 0; j < n; j++) {
        self->q[j] /= length;
        self->p[j] /= product;
    }
    return PDD_OK;
}

/* Release it whatever the status. */
static pdd_status init(hopf *self, pdd_analysis *analysis, const pdd_orbit *equilibrium,
                       double frequency) {
    *self = (hopf){.equation = &analysis->equation,
                   .orbit = pdd_orbit_copy(equilibrium),
                   .frequency = frequency};
    pdd_status status = pdd_equilibrium_system_init(&self->system, analysis);
    if (status == PDD_OK) {
        status = allocate(self);
    }
    if (status == PDD_OK) {
        status = pdd_equilibrium_system_linearise(&self->system, self->orbit);
    }
    for (size_t k = 0; k < self->equation->m && status == PDD_OK; k++) {
        status = find_factors(self, k);
    }
    return status == PDD_OK ? find_eigenvectors(self) : status;
}

static void state_at(const hopf *self, double amplitude, double angle, double *y) {
    const double complex turn = cexp(complex_of(0, angle));
    for (size_t j = 0; j < self->equation->n; j++) {
        const double second = self->h0[j] + 2 * creal(self->h2[j] * turn * turn);
        y[j] = self->orbit->x[j] + amplitude * (2 * creal(self->q[j] * turn) + amplitude * second);
    }
}

/* A kernel multiplies each harmonic of its signal by its Laplace transform. */
static void filter(const double complex *factors, double *values) {
    double complex turns[PHASES];
    double filtered[PHASES] = {0};
    for (size_t j = 0; j < PHASES; j++) {
        turns[j] = cexp(complex_of(0, TURN * (double)j / PHASES));
    }
    for (size_t k = 0; k < HARMONICS; k++) {
        double complex sum = 0;
        for (size_t j = 0; j < PHASES; j++) {
            sum += (values[j] - (k > 0 ? values[0] : 0)) * conj(turns[j * k % PHASES]);
        }
        for (size_t j = 0; j < PHASES; j++) {
            filtered[j] +=
                (k > 0 ? 2.0 : 1.0) / PHASES * creal(factors[k] * sum * turns[j * k % PHASES]);
        }
    }
    memcpy(values, filtered, sizeof filtered);
}

static pdd_status find_delayed(const hopf *self, size_t delay, double amplitude) {
    const pdd_equation *equation = self->equation;
    const pdd_problem *problem = &equation->member.problem;
    double *y = self->real_work;
    double *values = self->signals + delay * PHASES;
    pdd_status status = PDD_OK;
    for (size_t j = 0; j < PHASES && status == PDD_OK; j++) {
        const double angle = TURN * (double)j / PHASES;
        double lag = 0;
        state_at(self, amplitude, angle, y);
        status = problem->delays[delay].kernel
                     ? PDD_OK
                     : pdd_equation_lag(equation, delay, problem->start, y, &lag);
        if (status == PDD_OK) {
            state_at(self, amplitude, angle - self->frequency * lag, y);
            status = pdd_equation_signal(equation, equation->signal_of[delay], problem->start, y,
                                         &values[j]);
        }
    }
    if (problem->delays[delay].kernel) {
        filter(self->factors + delay * HARMONICS, values);
    }
    return status;
}

/* Of f and of the laws' excess, less their values at the equilibrium. */
static pdd_status find_harmonics(const hopf *self, double amplitude) {
    const pdd_equation *equation = self->equation;
    const pdd_laws *laws = &self->system.analysis->laws;
    const double t = equation->member.problem.start;
    const size_t n = equation->n;
    const size_t size = self->system.size;
    pdd_status status = PDD_OK;
    for (size_t k = 0; k < equation->m && status == PDD_OK; k++) {
        status = find_delayed(self, k, amplitude);
    }
    memset(self->harmonics, 0, 3 * size * sizeof *self->harmonics);
    double *point = self->real_work;
    double *f = point + n + equation->m;
    for (size_t j = 0; j < PHASES && status == PDD_OK; j++) {
        const double angle = TURN * (double)j / PHASES;
        state_at(self, amplitude, angle, point);
        for (size_t k = 0; k < equation->m; k++) {
            point[n + k] = self->signals[k * PHASES + j];
        }
        status = pdd_equation_rhs(equation, t, point, f);
        if (status == PDD_OK) {
            status = pdd_laws_excess(laws, t, point, f + n);
        }
        for (size_t k = 0; k < 3; k++) {
            const double complex weight = cexp(complex_of(0, -(double)k * angle)) / PHASES;
            for (size_t i = 0; i + 2 < size; i++) {
                self->harmonics[k * size + i] += weight * (f[i] - self->system.residual[i]);
            }
        }
    }
    return status;
}

/* c1, with an error in proportion to the amplitude squared. The part of f's first harmonic that is
 * linear in the amplitude drops out of a difference. */
static pdd_status estimate(const hopf *self, double amplitude, double complex *c1) {
    const size_t n = self->equation->n;
    const size_t size = self->system.size;
    const double square = amplitude * amplitude;
    const lapack_int order = (lapack_int)n;
    memset(self->h0, 0, size * sizeof *self->h0);
    memset(self->h2, 0, n * sizeof *self->h2);
    pdd_status status = find_harmonics(self, amplitude);
    for (size_t i = 0; i < size; i++) {
        self->h0[i] = -creal(self->harmonics[i]) / square;
    }
    for (size_t i = 0; i < n; i++) {
        self->h2[i] = self->harmonics[2 * size + i] / square;
    }
    pdd_equilibrium_system_solve(&self->system, self->h0);
    LAPACKE_zgetrs_work(LAPACK_COL_MAJOR, 'N', order, 1, self->matrix, order, self->pivots,
                        self->h2, order);
    *c1 = 0;
    for (int half = 0; half < 2 && status == PDD_OK; half++) {
        status = find_harmonics(self, half ? amplitude / 2 : amplitude);
        for (size_t i = 0; i < n; i++) {
            *c1 += (half ? -2 : 1) * self->p[i] * self->harmonics[size + i] /
                   (0.75 * square * amplitude);
        }
    }
    return status;
}

/* One at which the nonlinear terms are strong, or INFINITY if there are none. The sizes may be
 * those of a tiny perturbation. */
static pdd_status first_amplitude(const hopf *self, double *amplitude) {
    *amplitude = INFINITY;
    for (size_t j = 0; j < self->equation->n; j++) {
        *amplitude = pdd_min(self->equation->size[j] / cabs(self->q[j]), *amplitude);
    }
    for (int attempt = 0; attempt < ENLARGEMENTS; attempt++) {
        double complex c1 = 0;
        const pdd_status status = estimate(self, *amplitude, &c1);
        if (status != PDD_OK || cabs(c1) * *amplitude * *amplitude > STRONG * self->frequency) {
            return pdd_is_fatal(status) ? status : PDD_OK;
        }
        *amplitude *= 16;
    }
    *amplitude = INFINITY;
    return PDD_OK;
}

static pdd_status extrapolate(const hopf *self, double *l1) {
    double amplitude = 0;
    const pdd_status found = first_amplitude(self, &amplitude);
    if (found != PDD_OK || isinf(amplitude)) {
        *l1 = 0;
        return found;
    }
    double complex row[3] = {NAN, NAN, NAN};
    double complex best = NAN;
    double least = USABLE;

    for (int level = 0; level < LEVELS && least > ACCURATE; level++) {
        double complex next[3];
        const pdd_status status = estimate(self, amplitude, &next[0]);
        if (pdd_is_fatal(status)) {
            return status;
        }
        next[0] = status == PDD_OK ? next[0] : NAN;
        next[1] = next[0] + (next[0] - row[0]) / 3;
        next[2] = next[1] + (next[1] - row[1]) / 15;
        const double error = cabs(next[2] - row[2]) / cabs(next[2]);
        best = error < least ? next[2] : best;
        least = pdd_min(error, least);

        memcpy(row, next, sizeof row);
        amplitude /= 2;
    }
    *l1 = fabs(creal(best)) <= 2 * least * cabs(best) ? 0 : creal(best) / self->frequency;
    return PDD_OK;
}

pdd_status pdd_hopf_coefficient(pdd_analysis *analysis, const pdd_orbit *equilibrium,
                                double frequency, double *l1) {
    hopf self;
    *l1 = NAN;
    pdd_status status = init(&self, analysis, equilibrium, frequency);
    if (status == PDD_OK) {
        const lapack_int order = (lapack_int)analysis->equation.n;
        assemble(&self, 2);
        const bool resonant = LAPACKE_zgetrf_work(LAPACK_COL_MAJOR, order, order, self.matrix,
                                                  order, self.pivots) != 0;
        status = resonant || self.system.singular ? PDD_OK : extrapolate(&self, l1);
    }
    release(&self);
    return pdd_is_fatal(status) ? status : PDD_OK;
}

pdd_status pdd_hopf_orbit(pdd_analysis *analysis, const pdd_orbit *equilibrium, double frequency,
                          pdd_orbit **orbit) {
    hopf self;
    const size_t n = equilibrium->states;
    pdd_status status = init(&self, analysis, equilibrium, frequency);
    *orbit = NULL;
    if (status == PDD_OK) {
        status =
            pdd_orbit_replace(orbit, pdd_orbit_create(n, analysis->laws.count, FIRST_INTERVALS));
    }
    if (status == PDD_OK) {
        pdd_orbit *made = *orbit;
        for (size_t k = 0; k < made->nodes * n; k++) {
            made->x[k] = equilibrium->x[k % n];
            made->tangent[k] =
                creal(self.q[k % n] * cexp(complex_of(0, TURN * pdd_orbit_phase(made, k / n))));
        }
        made->x[made->size - 2] = TURN / frequency;
        made->x[made->size - 1] = pdd_orbit_value(equilibrium);
        pdd_orbit_find_extremes(made);
    }
    release(&self);
    return status;
}
