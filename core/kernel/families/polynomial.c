/* A polynomial given in powers of tau, and held as a Legendre series on its window. */
#include <float.h>
#include <math.h>
#include <string.h>

#include "kernel/expansion.h"
#include "kernel/pieces.h"
#include "quadrature/legendre.h"

/* The least value of sign * polynomial, at x in [-1, 1]. */
typedef struct minimum {
    double x;
    double value;
} minimum;

static minimum value_at(const pdd_kernel *kernel, double sign, double x) {
    return (minimum){x, sign * pdd_legendre_sum(kernel->terms, kernel->term_count, x)};
}

static minimum lower(minimum a, minimum b) {
    return b.value < a.value ? b : a;
}

static minimum refine_minimum(const pdd_kernel *kernel, double sign, minimum best, double step) {
    for (int halving = 0; halving < 24; halving++) {
        step /= 2;
        best = lower(lower(best, value_at(kernel, sign, fmax(best.x - step, -1))),
                     value_at(kernel, sign, fmin(best.x + step, 1)));
    }
    return best;
}

/* Samples far more finely than the polynomial can turn, and refines each local minimum. */
static minimum least_value(const pdd_kernel *kernel, double sign) {
    const size_t count = 6 * kernel->term_count;
    minimum before = value_at(kernel, sign, 1);
    minimum here = before;
    minimum best = here;
    for (size_t j = 1; j <= count + 1; j++) {
        const minimum after =
            j > count ? here : value_at(kernel, sign, cos(acos(-1) * (double)j / (double)count));
        if (here.value <= before.value && here.value <= after.value) {
            best = lower(best, refine_minimum(kernel, sign, here, before.x - after.x));
        }
        before = here;
        here = after;
    }
    return best;
}

/* A bound on the polynomial, as |P_k| <= 1. */
static double series_bound(const pdd_kernel *kernel) {
    double sum = 0;
    for (size_t k = 0; k < kernel->term_count; k++) {
        sum += fabs(kernel->terms[k]);
    }
    return sum;
}

/* How far the rounding of the coefficients can move the polynomial, up to a millionth of it. */
static double rounding(const pdd_kernel *kernel, const double *coefficients) {
    double sum = 0;
    for (size_t k = kernel->term_count; k-- > 0;) {
        sum = sum * kernel->max + fabs(coefficients[k]);
    }
    return fmin(8 * (double)kernel->term_count * DBL_EPSILON * sum, 1e-6 * series_bound(kernel));
}

static pdd_status check_sign(pdd_kernel *kernel, const pdd_kernel_recipe *recipe,
                             pdd_error *error) {
    const double sign = recipe->as_written && kernel->terms[0] < 0 ? -1 : 1;
    if (2 * sign * kernel->terms[0] >= series_bound(kernel)) {
        return PDD_OK;
    }
    const minimum least = least_value(kernel, sign);
    kernel->changes_sign = least.value < -rounding(kernel, recipe->values);
    if (kernel->changes_sign && !recipe->as_written) {
        const double lag = kernel->min + kernel->unit * (least.x + 1) / 2;
        return pdd_kernel_refuse_at(error, PDD_BAD_ARGUMENT, PDD_NEGATIVE_DENSITY, lag,
                                    least.value);
    }
    return PDD_OK;
}

/* The coefficients as given are kept after the series, where there is room for one more piece. */
static pdd_status expand(pdd_kernel *kernel, const double *coefficients, size_t count) {
    const double edges[] = {kernel->min, kernel->max};
    const pdd_status status = pdd_pieces_of_polynomials(kernel, edges, 1, (int)count - 1);
    if (status != PDD_OK) {
        return status;
    }
    double *spare = kernel->terms + count;
    pdd_expand_in_legendre(coefficients, count, edges, kernel->terms, spare);
    memcpy(spare, coefficients, count * sizeof *spare);
    return PDD_OK;
}

static pdd_status create(pdd_kernel *kernel, const pdd_kernel_recipe *recipe, pdd_error *error) {
    size_t count = recipe->values ? recipe->count : 0;
    while (count > 1 && recipe->values[count - 1] == 0) {
        count--;
    }
    if (count < 1 || count > PDD_KERNEL_MAX_DEGREE + 1) {
        return pdd_kernel_refuse(error, PDD_BAD_ARGUMENT, "its degree must be from 0 to 1000");
    }
    pdd_status status = pdd_kernel_bound(kernel, error);
    if (status == PDD_OK) {
        status = expand(kernel, recipe->values, count);
    }
    if (status == PDD_OK && !isfinite(series_bound(kernel))) {
        status = pdd_kernel_refuse(error, PDD_NOT_FINITE, "the polynomial overflows on its window");
    }
    if (status == PDD_OK) {
        status = check_sign(kernel, recipe, error);
    }
    return status == PDD_OK ? pdd_pieces_finish(kernel, recipe->as_written, error) : status;
}

static void coefficients(const pdd_kernel *kernel, double *terms) {
    for (size_t k = 0; k < kernel->term_count; k++) {
        terms[k] = kernel->constant * kernel->terms[kernel->term_count + k];
    }
}

/* Not from the series, whose error follows the greatest value on the window. */
static double density(const pdd_kernel *kernel, pdd_place place) {
    const double *powers = kernel->terms + kernel->term_count;
    const double value = pdd_sum_powers(powers, kernel->term_count, kernel->min, place.above_min);
    return kernel->constant * pdd_with_proper_sign(kernel, value);
}

/* Likewise for the mass before a place, where a stored rule is exact. */
static double mass(const pdd_kernel *kernel, pdd_place place, bool after) {
    const pdd_rule rule = pdd_legendre_rule(kernel->term_count / 2 + 1);
    if (after || 2 * rule.count < kernel->term_count) {
        return pdd_pieces_mass(kernel, place, after);
    }
    double sum = 0;
    for (size_t j = 0; j < rule.count; j++) {
        sum += rule.weights[j] * pdd_kernel_pdf_above_min(kernel, rule.nodes[j] * place.above_min);
    }
    return sum * place.above_min;
}

const pdd_family pdd_polynomial_family = {"polynomial",      create,      density, mass, NULL,
                                          pdd_pieces_series, coefficients};
