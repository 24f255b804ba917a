#include "orbits/conservation.h"

#include <lapacke.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/array.h"
#include "base/minmax.h"

#include "orbits/jumps.h"
#include "orbits/vector.h"
#include "polydde/kernel.h"

enum { SPARE_SAMPLES = 4, SPREAD_ATTEMPTS = 4, SVD_WORK = 8 };

/* A defect below this part of the slopes is their rounding. */
static const double NEGLIGIBLE = 1e-12;

/* NaN where no amount in transit follows from it. */
static double mean_lag(const pdd_delay *delay) {
    if (delay->kernel) {
        return pdd_kernel_mean(delay->kernel);
    }
    return delay->moving_lag.call ? NAN : delay->lag;
}

static void find_groups(pdd_laws *laws) {
    const pdd_equation *equation = laws->equation;
    for (size_t k = 0; k < equation->m; k++) {
        size_t first = 0;
        while (first < k && !pdd_equation_same_lag(equation, first, k)) {
            first++;
        }
        laws->lags[k] =
            first < k ? laws->lags[first] : mean_lag(&equation->member.problem.delays[k]);
        laws->group[k] = isfinite(laws->lags[k]) ? first : PDD_NO_INDEX;
    }
}

/* States move away from 0, which is the edge of many a model's domain. */
static pdd_status draw(const pdd_laws *laws, size_t sample, double t, double *yz) {
    const size_t n = laws->equation->n;
    for (size_t i = 0; i < n; i++) {
        yz[i] = laws->reference[i] + laws->spread[i] * (1 + pdd_vector_noise(sample * n + i));
    }
    return pdd_equation_hold(laws->equation, t, yz);
}

/* Two vectors that every law annuls: the defect of the identity, and the curvature of H under a
 * kernel, which averages z and not H. Without `whole`, just f at a constant state. */
static pdd_status sample_defects(const pdd_laws *laws, size_t sample, double t, bool whole,
                                 double *defects, double *sizes) {
    const pdd_equation *equation = laws->equation;
    const pdd_problem *problem = &equation->member.problem;
    const size_t n = equation->n;
    double *held = pdd_laws_point(laws, POINT_HELD);
    double *other = pdd_laws_point(laws, POINT_FREE);
    double *mean = pdd_laws_point(laws, POINT_MEAN);
    pdd_status status = draw(laws, 2 * sample, t, held);
    if (status == PDD_OK) {
        status = draw(laws, 2 * sample + 1, t, other);
    }
    for (size_t j = 0; j < n + equation->m; j++) {
        other[j] = j < n
                       ? held[j]
                       : other[j] + 0.3 * pdd_vector_noise(sample + 97 * j) * (held[j] - other[j]);
        mean[j] = (held[j] + other[j]) / 2;
    }
    if (status == PDD_OK) {
        status = pdd_equation_rhs(equation, t, other, defects);
    }
    for (size_t i = 0; i < n; i++) {
        sizes[i] = pdd_max(fabs(defects[i]), sizes[i]);
        defects[n + i] = 0;
    }
    if (!whole) {
        return status == PDD_OK ? pdd_equation_rhs(equation, t, held, defects) : status;
    }
    for (size_t g = 0; g < equation->m && status == PDD_OK; g++) {
        const struct {
            const double *yz;
            double factor;
            double *sum;
        } terms[] = {{other, -1, defects},
                     {held, 1, defects},
                     {other, 1, defects + n},
                     {held, 1, defects + n},
                     {mean, -2, defects + n}};
        const size_t count = laws->group[g] != g ? 0 : problem->delays[g].kernel ? 5 : 2;
        for (size_t i = 0; i < count && status == PDD_OK; i++) {
            status = pdd_laws_add_group(laws, g, terms[i].yz, terms[i].factor, terms[i].sum);
        }
    }
    return status;
}

/* The sampled defects, with each row over the size of its slope. */
typedef struct survey {
    size_t columns;
    double *defects;
    double *sizes;
    double *left; /* Singular vectors, the laws last. */
    double *singular;
    double *work;
    pdd_times pulses; /* Each is sampled n times, since a pulse alone may break every law. */
} survey;

static void survey_release(survey *self) {
    free(self->defects);
    free(self->pulses.values);
}

static pdd_status survey_init(survey *self, const pdd_equation *equation) {
    const size_t n = equation->n;
    *self = (survey){0};
    const pdd_status status = pdd_jumps_sample(equation, &self->pulses);
    if (status != PDD_OK) {
        return status;
    }
    self->columns = 2 * (n * (1 + self->pulses.count) + SPARE_SAMPLES);
    double *block = calloc((n + SVD_WORK) * self->columns + n * n + 2 * n, sizeof *block);
    self->defects = pdd_vector_take(&block, block ? n * self->columns : 0);
    if (!block) {
        return PDD_NO_MEMORY;
    }
    self->sizes = pdd_vector_take(&block, n);
    self->left = pdd_vector_take(&block, n * n);
    self->singular = pdd_vector_take(&block, n);
    self->work = block;
    return PDD_OK;
}

static pdd_status survey_fill(survey *self, const pdd_laws *laws, bool whole) {
    const size_t n = laws->equation->n;
    memset(self->sizes, 0, n * sizeof *self->sizes);
    pdd_status status = PDD_OK;
    for (size_t k = 0; 2 * k < self->columns && status == PDD_OK; k++) {
        const pdd_problem *problem = &laws->equation->member.problem;
        const double span = problem->finish - problem->start;
        const double t = self->pulses.count > 0 && k < n * self->pulses.count
                             ? self->pulses.values[k % self->pulses.count]
                             : problem->start + span * fabs(pdd_vector_noise(k));
        status = sample_defects(laws, k, t, whole, self->defects + 2 * k * n, self->sizes);
    }
    for (size_t i = 0; i < n; i++) {
        self->sizes[i] = self->sizes[i] > 0 ? self->sizes[i] : 1;
        for (size_t k = 0; k < self->columns; k++) {
            self->defects[i + k * n] /= self->sizes[i];
        }
    }
    return status;
}

static pdd_status survey_nullity(survey *self, size_t n, size_t *nullity) {
    const lapack_int rows = (lapack_int)n;
    const lapack_int columns = (lapack_int)self->columns;
    const lapack_int info = LAPACKE_dgesvd_work(LAPACK_COL_MAJOR, 'A', 'N', rows, columns,
                                                self->defects, rows, self->singular, self->left,
                                                rows, NULL, 1, self->work, SVD_WORK * columns);
    *nullity = 0;
    while (*nullity < n && self->singular[n - 1 - *nullity] < NEGLIGIBLE * (double)self->columns) {
        ++*nullity;
    }
    return info == 0 ? PDD_OK : PDD_NO_CONVERGENCE;
}

static bool laws_still_hold(const survey *self, const pdd_laws *laws) {
    const size_t n = laws->equation->n;
    bool hold = true;
    for (size_t column = 0; column < self->columns * laws->count && hold; column++) {
        const double *row = laws->rows + column / self->columns * n;
        double sum = 0;
        double terms = 0;
        for (size_t i = 0; i < n; i++) {
            sum += row[i] * self->sizes[i] * self->defects[i + column % self->columns * n];
            terms += fabs(row[i]) * self->sizes[i];
        }
        hold = fabs(sum) <= NEGLIGIBLE * terms;
    }
    return hold;
}

/* The basis with W U = I, which changes smoothly with the parameter. */
static pdd_status adopt_rows(survey *self, pdd_laws *laws) {
    const size_t n = laws->equation->n;
    const size_t c = laws->count;
    double *rows = self->defects; /* c by n. */
    double *products = rows + c * n;
    lapack_int *pivots = pdd_array_new(c, sizeof *pivots);
    if (!pivots) {
        return PDD_NO_MEMORY;
    }
    for (size_t a = 0; a < c; a++) {
        double *row = laws->rows + a * n;
        for (size_t i = 0; i < n; i++) {
            rows[a + i * c] = row[i] = self->left[i + (n - c + a) * n] / self->sizes[i];
        }
        for (size_t b = 0; b < c; b++) {
            products[a + b * c] = pdd_vector_dot(row, laws->unfolding + b * n, n);
        }
    }
    const lapack_int order = (lapack_int)c;
    const lapack_int info = LAPACKE_dgesv_work(LAPACK_COL_MAJOR, order, (lapack_int)n, products,
                                               order, pivots, rows, order);
    free(pivots);
    for (size_t k = 0; k < c * n; k++) {
        laws->rows[k] = rows[k / n + k % n * c];
    }
    return info == 0 ? PDD_OK : PDD_NO_CONVERGENCE;
}

static pdd_status update_rows(pdd_laws *laws) {
    survey samples;
    pdd_status status = survey_init(&samples, laws->equation);
    if (status == PDD_OK) {
        status = survey_fill(&samples, laws, true);
    }
    if (status == PDD_OK && !laws_still_hold(&samples, laws)) {
        size_t nullity = 0;
        status = survey_nullity(&samples, laws->equation->n, &nullity);
        if (status == PDD_OK) {
            status = nullity >= laws->count
                         ? adopt_rows(&samples, laws)
                         : pdd_equation_fail(laws->equation, PDD_UNSUPPORTED,
                                             "a quantity is conserved at some values only");
        }
    }
    survey_release(&samples);
    return status;
}

/* The samples close in on the initial state until the model is finite at all of them. Constant
 * states are tried first: that is cheap, and rules out most models. */
static pdd_status count_laws(pdd_laws *laws, survey *samples) {
    const pdd_equation *equation = laws->equation;
    const size_t n = equation->n;
    pdd_status status = PDD_NOT_FINITE;
    for (int attempt = 0; attempt < SPREAD_ATTEMPTS && status == PDD_NOT_FINITE; attempt++) {
        status = pdd_equation_initial(equation, laws->reference);
        for (size_t i = 0; i < n; i++) {
            laws->spread[i] =
                copysign(0.25 * pow(0.1, attempt) * equation->size[i], laws->reference[i]);
            laws->reference[i] += 0.1 * laws->spread[i];
        }
        if (status == PDD_OK) {
            status = pdd_equation_hold(equation, equation->member.problem.start, laws->reference);
        }
        laws->count = n;
        for (int whole = 0; whole <= 1 && laws->count > 0 && status == PDD_OK; whole++) {
            status = survey_fill(samples, laws, whole);
            if (status == PDD_OK) {
                status = survey_nullity(samples, n, &laws->count);
            }
        }
    }
    laws->count = status == PDD_OK ? laws->count : 0;
    for (size_t k = 0; k < laws->count * n; k++) {
        const double entry = samples->left[(n - laws->count) * n + k];
        laws->rows[k] = entry / samples->sizes[k % n];
        laws->unfolding[k] = entry * samples->sizes[k % n];
    }
    return pdd_is_fatal(status) ? status : PDD_OK;
}

pdd_status pdd_laws_init(pdd_laws *laws, pdd_equation *equation) {
    const size_t n = equation->n;
    const size_t m = equation->m;
    *laws = (pdd_laws){.equation = equation};
    laws->group = pdd_array_new(m, sizeof *laws->group);
    double *block = calloc(2 * n * n + (2 + SLOPES) * n + (2 + POINTS) * (n + m), sizeof *block);
    laws->rows = block;
    if (!laws->group || !block) {
        return PDD_NO_MEMORY;
    }
    laws->rows = pdd_vector_take(&block, n * n);
    laws->unfolding = pdd_vector_take(&block, n * n);
    laws->targets = pdd_vector_take(&block, n);
    laws->spread = pdd_vector_take(&block, n);
    laws->reference = pdd_vector_take(&block, n + m);
    laws->lags = pdd_vector_take(&block, m);
    laws->work = block;
    find_groups(laws);
    survey samples;
    pdd_status status = survey_init(&samples, equation);
    if (status == PDD_OK) {
        status = count_laws(laws, &samples);
    }
    survey_release(&samples);
    return status;
}

void pdd_laws_release(pdd_laws *laws) {
    free(laws->group);
    free(laws->rows);
    *laws = (pdd_laws){0};
}

pdd_status pdd_laws_set(pdd_laws *laws, double value) {
    pdd_status status = pdd_equation_set(laws->equation, value);
    if (status != PDD_OK || laws->count == 0 || laws->version == laws->equation->version) {
        return status;
    }
    find_groups(laws);
    status = update_rows(laws);
    if (status == PDD_OK) {
        status = pdd_laws_find_targets(laws);
    }
    laws->version = status == PDD_OK ? laws->equation->version : 0;
    return status;
}
