/* The lag's logarithm is normal, with mean mu and standard deviation sigma. */
#include <math.h>

#include "kernel/family.h"
#include "kernel/special.h"

static pdd_status create(pdd_kernel *kernel, const pdd_kernel_recipe *recipe, pdd_error *error) {
    const double sigma = recipe->parameters[1];
    if (!(sigma > 0 && sigma <= 15)) {
        return pdd_kernel_refuse(error, PDD_BAD_ARGUMENT, "it needs 0 < sigma <= 15");
    }
    kernel->unit = kernel->centre = exp(recipe->parameters[0]);
    kernel->spread = kernel->unit * fmin(sigma, 1);
    kernel->constant = 1 / (sigma * PDD_ROOT_TWO_PI);
    kernel->abscissa = 0;
    return pdd_kernel_shift_and_cut(kernel, recipe, (pdd_knot){0, INFINITY, true}, error);
}

static double score(const pdd_kernel *kernel, pdd_place place) {
    return log(place.above_min / kernel->unit) / kernel->parameters[1];
}

static double density(const pdd_kernel *kernel, pdd_place place) {
    const double z = score(kernel, place);
    return place.above_min > 0 ? kernel->constant * exp(-z * z / 2) / place.above_min : 0;
}

static double mass(const pdd_kernel *kernel, pdd_place place, bool after) {
    const double z = score(kernel, place);
    return erfc((after ? z : -z) / sqrt(2)) / 2;
}

/* The Stieltjes-Wigert polynomials, with v = sigma^2. */
static void recurrence(const pdd_kernel *kernel, pdd_recurrence terms) {
    const double v = kernel->parameters[1] * kernel->parameters[1];
    for (size_t k = 0; k < terms.count; k++) {
        const double n = (double)k;
        terms.alpha[k] = exp((n - 0.5) * v) * (exp((n + 1) * v) + expm1(n * v));
        terms.beta[k] = k == 0 ? 1 : exp((3 * n - 2) * v) * expm1(n * v);
    }
}

const pdd_family pdd_lognormal_family = {"lognormal", create, density, mass,
                                         .recurrence = recurrence};
