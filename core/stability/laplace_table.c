#include "stability/laplace_table.h"

#include <math.h>

#include "base/array.h"
#include "kernel/shape.h"
#include "kernel/spans.h"
#include "quadrature/legendre.h"

enum { TERMS = PDD_SPAN_NODES, MAX_SPANS = 2000, MAX_ORDER = 128 };

/* A share of the mass that is below rounding. The tail is cut off there. */
static const double NEGLIGIBLE = 1e-18;
/* Left of the axis, exp(-s x) magnifies what a series or the cut leaves out. It may grow by this
 * exponent over one span, and over all of a kernel that was cut. */
static const double MAX_GROWTH = 8;
/* Beyond this |z| the upward recurrence loses at most exp(TERMS^2 / |z|), on terms that are tiny.
 */
static const double UPWARD = 60;
/* Below this |z| the downward recurrence would overflow, and b_0 = 1 is all that counts. */
static const double TINY = 1e-20;

/* With x = tau - min: the series of g and of x g, times the width. */
typedef struct pdd_span_series {
    double start;
    double width;
    double density[TERMS];
    double moment[TERMS];
} pdd_span_series;

typedef struct builder {
    const pdd_kernel *kernel;
    pdd_laplace_table table;
    double analysis[TERMS][TERMS]; /* From the value at node j to the coefficient of P_k. */
    double magnitude;
    bool failed;
} builder;

static bool add_span(void *context, const pdd_span *span) {
    builder *self = context;
    pdd_laplace_table *table = &self->table;
    const pdd_panel *panel = &span->panel;
    pdd_span_series series = {.width = panel->to - panel->from};
    series.start =
        pdd_panel_above_min(self->kernel, panel, panel->below_max ? panel->to : panel->from);
    for (size_t j = 0; j < TERMS; j++) {
        const size_t node = panel->below_max ? TERMS - 1 - j : j;
        for (size_t k = 0; k < TERMS; k++) {
            const double share = self->analysis[j][k] * series.width * span->density[node];
            series.density[k] += share;
            series.moment[k] += share * span->above_min[node];
        }
    }
    self->magnitude += fabs(series.density[0]);
    const double negligible = NEGLIGIBLE * self->magnitude;
    if (isinf(pdd_kernel_max(self->kernel)) && fabs(series.density[0]) < negligible &&
        fabs(pdd_kernel_tail(self->kernel, table->min + series.start)) < negligible) {
        table->leftmost = fmax(table->leftmost, -MAX_GROWTH / series.start);
        return false;
    }
    pdd_span_series *spans =
        pdd_array_reserve(table->spans, table->count, &table->capacity, sizeof series);
    table->spans = spans ? spans : table->spans;
    self->failed = !spans || table->count == MAX_SPANS;
    if (!self->failed) {
        spans[table->count++] = series;
        table->leftmost = fmax(table->leftmost, -MAX_GROWTH / series.width);
    }
    return !self->failed;
}

pdd_laplace_table pdd_laplace_table_make(const pdd_kernel *kernel) {
    builder self = {
        .kernel = kernel,
        .table = {.min = pdd_kernel_min(kernel), .leftmost = pdd_kernel_abscissa(kernel)}};
    const pdd_rule rule = pdd_legendre_rule(TERMS);
    for (size_t j = 0; j < TERMS; j++) {
        pdd_legendre_values(2 * rule.nodes[j] - 1, TERMS, self.analysis[j]);
        for (size_t k = 0; k < TERMS; k++) {
            self.analysis[j][k] *= (double)(2 * k + 1) * rule.weights[j];
        }
    }
    pdd_kernel_walk(kernel, (pdd_span_walk){add_span, &self, INFINITY});
    self.table.count = self.failed ? 0 : self.table.count;
    return self.table;
}

/* b_k = exp(-z) i_k(z), for Re z >= 0, where i_k is the modified spherical Bessel function: the
 * mean of P_k(u) exp(z u) over [-1, 1]. Both ways use b_(k-1) - b_(k+1) = (2 k + 1) b_k / z.
 * Downwards it is Miller's method, scaled by sum (2 k + 1) b_k = 1 (DLMF 10.51 and 10.60). Sets
 * `scale`, which multiplies them all, and returns how many are not negligible. */
static size_t scaled_bessel(double complex z, double complex *b, double complex *scale) {
    const double size = fabs(creal(z)) + fabs(cimag(z));
    b[0] = *scale = 1;
    if (size < TINY) {
        return 1;
    }
    const double complex inverse = 1 / z;
    if (size > UPWARD) {
        const double complex decay = cexp(-2 * z);
        b[0] = (1 - decay) * inverse / 2;
        b[1] = ((1 + decay) / 2 - b[0]) * inverse;
        for (size_t k = 1; k + 1 < TERMS; k++) {
            b[k + 1] = b[k - 1] - (double)(2 * k + 1) * inverse * b[k];
        }
        return TERMS;
    }
    /* Past the turning point at k = |z|, b_k falls below rounding within 12 |z|^(1/3) + 6 orders.
     */
    const size_t top = (size_t)(6 + size + 12 * cbrt(size));
    double complex sum = (double)(2 * top + 1);
    b[top + 1] = 0;
    b[top] = 1;
    for (size_t k = top; k > 0; k--) {
        b[k - 1] = b[k + 1] + (double)(2 * k + 1) * inverse * b[k];
        sum += (double)(2 * k - 1) * b[k - 1];
    }
    *scale = 1 / sum;
    return top < TERMS ? top : TERMS;
}

bool pdd_laplace_table_at(const pdd_laplace_table *table, double complex s, double complex *value,
                          double complex *slope) {
    if (table->count == 0 || !(creal(s) >= table->leftmost)) {
        return false;
    }
    /* Each span is measured from the end at which exp(-s x) is larger. */
    const bool grows = creal(s) < 0;
    *value = *slope = 0;
    for (const pdd_span_series *span = table->spans; span < table->spans + table->count; span++) {
        double complex b[MAX_ORDER];
        double complex scale = 1;
        const size_t count = scaled_bessel((grows ? -s : s) * (span->width / 2), b, &scale);
        double complex density = 0;
        double complex moment = 0;
        for (size_t k = 0; k < count; k++) {
            const double complex term = !grows && k % 2 ? -b[k] : b[k];
            density += span->density[k] * term;
            moment += span->moment[k] * term;
        }
        scale *= cexp(-s * (table->min + span->start + (grows ? span->width : 0)));
        *value += scale * density;
        *slope -= scale * (moment + table->min * density);
    }
    return true;
}
