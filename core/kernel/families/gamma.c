/* x^(shape - 1) exp(-x / scale), which is Erlang's for a whole shape, and exponential for 1. */
#include <float.h>
#include <math.h>

#include "kernel/family.h"
#include "kernel/special.h"

static pdd_status create(pdd_kernel *kernel, const pdd_kernel_recipe *recipe, pdd_error *error) {
    const double shape = recipe->parameters[0];
    const double scale = recipe->parameters[1];
    if (!(shape >= 1e-12 && scale > 0)) {
        return pdd_kernel_refuse(error, PDD_BAD_ARGUMENT, "it needs shape >= 1e-12 and scale > 0");
    }
    kernel->unit = scale;
    kernel->centre = shape * scale;
    kernel->spread = sqrt(shape) * scale;
    kernel->constant = pdd_gamma_height(shape) / kernel->centre;
    kernel->abscissa = -1 / scale;
    return pdd_kernel_shift_and_cut(kernel, recipe, pdd_power_knot(0, shape - 1), error);
}

static double density(const pdd_kernel *kernel, pdd_place place) {
    const double shape = kernel->parameters[0];
    return kernel->constant *
           exp(pdd_gamma_log_profile(shape, place.above_min / kernel->unit / shape));
}

/* Times x^a exp(-x) / Gamma(a), these two are the mass before x (DLMF 8.7.1) and after it (8.9.2).
 */
static double early_series(double a, double x) {
    double term = 1 / a;
    double sum = term;
    for (int k = 1; term > DBL_EPSILON / 4 * sum; k++) {
        term *= x / (a + k);
        sum += term;
    }
    return sum;
}

static double late_fraction(double a, double x) {
    pdd_fraction fraction = pdd_fraction_start(x - a + 1);
    int k = 1;
    while (pdd_fraction_extend(&fraction, k * (a - k), x - a + 2.0 * k + 1) > 2 * DBL_EPSILON &&
           k < 10000000) {
        k++;
    }
    return 1 / fraction.value;
}

static double mass(const pdd_kernel *kernel, pdd_place place, bool after) {
    const double a = kernel->parameters[0];
    const double x = place.above_min / kernel->unit;
    const double front = density(kernel, place) * place.above_min;
    const bool is_late = x > a + 1;
    const double near_side =
        front == 0 ? 0 : front * (is_late ? late_fraction(a, x) : early_series(a, x));
    return is_late == after ? near_side : 1 - near_side;
}

static void recurrence(const pdd_kernel *kernel, pdd_recurrence terms) {
    pdd_recurrence_laguerre(terms, kernel->parameters[0] - 1);
}

const pdd_family pdd_gamma_family = {"gamma", create, density, mass, .recurrence = recurrence};

bool pdd_kernel_is_gamma(const pdd_kernel *kernel, double *shape, double *rate) {
    if (kernel->family != &pdd_gamma_family || kernel->is_cut) {
        return false;
    }
    *shape = kernel->parameters[0];
    *rate = 1 / kernel->unit;
    return true;
}
