/* (tau - min)^p (max - tau)^q, which is uniform for p = q = 0. */
#include <float.h>
#include <math.h>

#include "kernel/family.h"
#include "kernel/special.h"
#include "quadrature/legendre.h"

/* Beyond this the powers underflow, and the density is taken relative to its value at the mean. */
static bool is_peaked(double p, double q) {
    return p + q > 100;
}

static double normalising_constant(double p, double q) {
    const double a = p + 1;
    const double b = q + 1;
    if (!is_peaked(p, q)) {
        return tgamma(a + b) / (tgamma(a) * tgamma(b));
    }
    const double heights = pdd_gamma_height(a) * pdd_gamma_height(b) / pdd_gamma_height(a + b);
    return heights * ((a + b) / a) * ((a + b) / b);
}

static pdd_status create(pdd_kernel *kernel, const pdd_kernel_recipe *recipe, pdd_error *error) {
    const double p = recipe->parameters[0];
    const double q = recipe->parameters[1];
    if (!(p > -1 && q > -1 && p + q <= 1e12)) {
        return pdd_kernel_refuse(error, PDD_BAD_ARGUMENT,
                                 "its exponents must be above -1, with a sum of at most 1e12");
    }
    const pdd_status status = pdd_kernel_bound(kernel, error);
    const double mean = (p + 1) / (p + q + 2);
    kernel->constant = normalising_constant(p, q);
    kernel->centre = kernel->unit * mean;
    kernel->spread = kernel->unit * sqrt(mean * (q + 1) / (p + q + 2) / (p + q + 3));
    kernel->ends[0] = pdd_power_knot(kernel->min, p);
    kernel->ends[1] = pdd_power_knot(kernel->max, q);
    kernel->knot_count = 2;
    if (p == floor(p) && q == floor(q) && p + q <= PDD_KERNEL_MAX_DEGREE) {
        kernel->piece_degree = (int)(p + q);
    }
    return status;
}

static double density(const pdd_kernel *kernel, pdd_place place) {
    const double p = kernel->parameters[0];
    const double q = kernel->parameters[1];
    const double x = place.above_min / kernel->unit;
    const double y = fmax(place.below_max, 0) / kernel->unit;
    if (!is_peaked(p, q)) {
        return kernel->constant * pow(x, p) * pow(y, q) / kernel->unit;
    }
    const double profile = pdd_gamma_log_profile(p + 1, x * (p + q + 2) / (p + 1)) +
                           pdd_gamma_log_profile(q + 1, y * (p + q + 2) / (q + 1));
    return kernel->constant * exp(profile) / kernel->unit;
}

/* x^a (1 - x)^b / (a B(a, b)) over this is the incomplete beta function (DLMF 8.17.22). */
static double continued_fraction(double a, double b, double x) {
    pdd_fraction fraction = pdd_fraction_start(1);
    double change = 1;
    for (int level = 0; change > 4 * DBL_EPSILON && level < 10000000; level++) {
        const double m = level;
        const double odd = -(a + m) * (a + b + m) * x / ((a + 2 * m) * (a + 2 * m + 1));
        const double even = (m + 1) * (b - m - 1) * x / ((a + 2 * m + 1) * (a + 2 * m + 2));
        change = pdd_fraction_extend(&fraction, odd, 1);
        change += pdd_fraction_extend(&fraction, even, 1);
    }
    return fraction.value;
}

static double mass(const pdd_kernel *kernel, pdd_place place, bool after) {
    const double a = kernel->parameters[0] + 1;
    const double b = kernel->parameters[1] + 1;
    const double x = place.above_min / kernel->unit;
    const double y = place.below_max / kernel->unit;
    const double front = density(kernel, place) * place.above_min * y;
    const bool is_late = x > (a + 1) / (a + b + 2);
    const double near_side = is_late ? front / (b * continued_fraction(b, a, y))
                                     : front / (a * continued_fraction(a, b, x));
    return is_late == after ? near_side : 1 - near_side;
}

static void recurrence(const pdd_kernel *kernel, pdd_recurrence terms) {
    pdd_recurrence_jacobi(terms, kernel->parameters[0], kernel->parameters[1]);
}

/* Whether factor k is one of the p that vanish at min. Mixing the two kinds evenly keeps the peak
 * of the partial product in place, so that its rounding errors are never magnified. */
static bool rises(const pdd_kernel *kernel, size_t k) {
    const size_t p = (size_t)kernel->parameters[0];
    const size_t degree = (size_t)kernel->piece_degree;
    return (k + 1) * p / degree > k * p / degree;
}

static void series(const pdd_kernel *kernel, size_t piece, double *terms) {
    (void)piece;
    const size_t degree = (size_t)kernel->piece_degree;
    terms[0] = 1;
    for (size_t k = 0; k < degree; k++) {
        const double scale = 1 / terms[0];
        pdd_legendre_multiply(terms, k + 1, scale, rises(kernel, k) ? scale : -scale);
    }
    const double total = terms[0];
    for (size_t k = 0; k <= degree; k++) {
        terms[k] = terms[k] / total / kernel->unit;
    }
}

/* The signs alternate in every factor, so nothing cancels. Each partial product integrates to 1. */
static void coefficients(const pdd_kernel *kernel, double *terms) {
    double exponents[2] = {0, 0};
    terms[0] = 1 / kernel->unit;
    for (size_t k = 0; k < (size_t)kernel->piece_degree; k++) {
        const bool rising = rises(kernel, k);
        const double root = rising ? kernel->min : kernel->max;
        const double slope =
            (rising ? 1 : -1) * (double)(k + 2) / ++exponents[rising] / kernel->unit;
        terms[k + 1] = 0;
        for (size_t j = k + 2; j-- > 0;) {
            terms[j] = slope * ((j > 0 ? terms[j - 1] : 0) - root * terms[j]);
        }
    }
}

const pdd_family pdd_beta_family = {"beta",     create, density,     mass,
                                    recurrence, series, coefficients};
