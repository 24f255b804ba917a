/* The Laplace transform of a kernel, at a cost that does not grow with the frequency. */
#include <complex.h>
#include <math.h>

#include "kernel/spans.h"
#include "quadrature/legendre.h"

/* Up to this |z|, the span's Gauss rule integrates exp(-z u) to rounding. Beyond it the upward
 * recurrence of the Bessel functions is stable enough. */
static const double GREATEST_GAUSS_FREQUENCY = 12;

/* A span covers at most this many e-foldings of exp(-s x), so that few digits cancel in it. */
static const double MOST_FOLDINGS = 8;
static const double UNDERFLOW_EXPONENT = 700;

/* Shares of the integral of |g exp(-s x)|: a rest that is far below rounding, and the most that the
 * last span may hold where the density underflows. */
static const double NEGLIGIBLE_REST = 1e-20;
static const double NEGLIGIBLE_SPAN = 1e-14;

/* From this |s| x on, one integration by parts gives a power tail to rounding. */
static const double ASYMPTOTIC_PHASE = 1e8;

/* With x = tau - min, the integrals of g exp(-s x) and of x g exp(-s x). */
typedef struct transform {
    const pdd_kernel *kernel;
    double complex s;
    double complex value;
    double complex moment;
    double magnitude; /* The integral of |g exp(-s x)|, */
    double last;      /* and the last span's share of it. */
    bool ended_early;
} transform;

/* Weights for the mean of f(u) exp(-z u) over [-1, 1], from f at the Gauss nodes. Where the rule
 * cannot follow the oscillation, f's Legendre series is integrated exactly (Filon's method):
 * the mean of P_k(u) exp(-z u) is the modified spherical Bessel function i_k(-z). */
static void oscillatory_weights(double complex z, double complex *weights) {
    const pdd_rule rule = pdd_legendre_rule(PDD_SPAN_NODES);
    if (cabs(z) <= GREATEST_GAUSS_FREQUENCY) {
        for (size_t j = 0; j < PDD_SPAN_NODES; j++) {
            weights[j] = rule.weights[j] * cexp(-z * (2 * rule.nodes[j] - 1));
        }
        return;
    }
    double complex bessel[PDD_SPAN_NODES] = {csinh(z) / z};
    bessel[1] = (bessel[0] - ccosh(z)) / z;
    for (size_t k = 1; k + 1 < PDD_SPAN_NODES; k++) {
        bessel[k + 1] = bessel[k - 1] + (double)(2 * k + 1) * bessel[k] / z;
    }
    for (size_t j = 0; j < PDD_SPAN_NODES; j++) {
        double values[PDD_SPAN_NODES];
        pdd_legendre_values(2 * rule.nodes[j] - 1, PDD_SPAN_NODES, values);
        weights[j] = 0;
        for (size_t k = 0; k < PDD_SPAN_NODES; k++) {
            weights[j] += rule.weights[j] * (double)(2 * k + 1) * values[k] * bessel[k];
        }
    }
}

/* Ends the walk where the rest is damped away, or is a power that integration by parts gives. */
static bool can_end(transform *self, double x) {
    const pdd_kernel *kernel = self->kernel;
    if (creal(self->s) * x > UNDERFLOW_EXPONENT ||
        exp(-creal(self->s) * x) * fmax(fabs(kernel->mass), 1) <
            NEGLIGIBLE_REST * self->magnitude) {
        return true;
    }
    if (x < pdd_kernel_power_tail(kernel) || cabs(self->s) * x < ASYMPTOTIC_PHASE) {
        return false;
    }
    const double complex rest = pdd_kernel_pdf_above_min(kernel, x) * cexp(-self->s * x) / self->s;
    self->value += rest;
    self->moment += x * rest;
    return true;
}

static bool add_span(void *context, const pdd_span *span) {
    transform *self = context;
    const pdd_panel *panel = &span->panel;
    const double width = panel->to - panel->from;
    const double start =
        pdd_panel_above_min(self->kernel, panel, panel->below_max ? panel->to : panel->from);
    self->ended_early = can_end(self, start);
    if (self->ended_early) {
        return false;
    }
    double complex weights[PDD_SPAN_NODES];
    oscillatory_weights(self->s * (panel->below_max ? -width : width) / 2, weights);
    const double complex factor = width * cexp(-self->s * (start + width / 2));
    double size = 0;
    for (size_t j = 0; j < PDD_SPAN_NODES; j++) {
        const double complex term = factor * span->density[j] * weights[j];
        self->value += term;
        self->moment += span->above_min[j] * term;
        size += fabs(span->density[j]) / PDD_SPAN_NODES;
    }
    self->last = size * cabs(factor);
    self->magnitude += self->last;
    return isfinite(self->magnitude);
}

/* False if the integrand still matters where the density underflows. */
static bool integrate(transform *self) {
    const pdd_kernel *kernel = self->kernel;
    double shape = 0;
    double rate = 0;
    if (self->s == 0) {
        self->value = kernel->mass;
        if (kernel->mass != 0) {
            self->moment = kernel->mass * (pdd_kernel_mean(kernel) - kernel->min);
            return true;
        }
    }
    if (pdd_kernel_is_gamma(kernel, &shape, &rate)) {
        self->value = cexp(-shape * clog(1 + self->s / rate));
        self->moment = self->value * shape / (rate + self->s);
        return true;
    }
    pdd_kernel_walk(kernel, (pdd_span_walk){add_span, self, MOST_FOLDINGS / fabs(creal(self->s))});
    const bool may_underflow = isinf(kernel->max) && !kernel->pieces && creal(self->s) < 0;
    return !may_underflow || self->ended_early || self->last <= NEGLIGIBLE_SPAN * self->magnitude;
}

pdd_status pdd_kernel_laplace(const pdd_kernel *kernel, const double s[2], double value[2],
                              double slope[2]) {
    if (!isfinite(s[0]) || !isfinite(s[1])) {
        return PDD_BAD_ARGUMENT;
    }
    if (s[0] < 0 && s[0] <= kernel->abscissa) {
        return PDD_DIVERGES;
    }
    transform self = {.kernel = kernel, .s = s[0] + s[1] * (double complex)I};
    if (!integrate(&self)) {
        return PDD_NOT_FINITE;
    }
    const double complex delay = cexp(-self.s * kernel->min);
    const double complex whole = delay * self.value;
    const double complex moment = self.moment + kernel->min * self.value;
    const double complex derivative = self.s == 0 ? -moment : -delay * moment;
    value[0] = creal(whole);
    value[1] = cimag(whole);
    slope[0] = creal(derivative);
    slope[1] = cimag(derivative);
    return isfinite(cabs(whole)) ? PDD_OK : PDD_NOT_FINITE;
}
