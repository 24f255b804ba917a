/* The mass beyond x is exp(-(x / scale)^shape). */
#include <math.h>

#include "kernel/family.h"

static pdd_status create(pdd_kernel *kernel, const pdd_kernel_recipe *recipe, pdd_error *error) {
    const double shape = recipe->parameters[0];
    const double scale = recipe->parameters[1];
    if (!(shape >= 0.02 && scale > 0)) {
        return pdd_kernel_refuse(error, PDD_BAD_ARGUMENT, "it needs shape >= 0.02 and scale > 0");
    }
    if (shape == 1) { /* The exponential, which has a linear chain. */
        kernel->family = &pdd_gamma_family;
        return pdd_gamma_family.create(kernel, recipe, error);
    }
    kernel->unit = kernel->centre = scale;
    kernel->spread = scale / fmax(shape, 1);
    kernel->constant = shape / scale;
    kernel->abscissa = shape < 1 ? 0 : -INFINITY;
    return pdd_kernel_shift_and_cut(kernel, recipe, pdd_power_knot(0, shape - 1), error);
}

static double density(const pdd_kernel *kernel, pdd_place place) {
    const double x = place.above_min / kernel->unit;
    const double power = pow(x, kernel->parameters[0] - 1);
    if (x == 0) {
        return power;
    }
    return power * x < 800 ? kernel->constant * power * exp(-power * x) : 0;
}

static double mass(const pdd_kernel *kernel, pdd_place place, bool after) {
    const double hazard = pow(place.above_min / kernel->unit, kernel->parameters[0]);
    return after ? exp(-hazard) : -expm1(-hazard);
}

const pdd_family pdd_weibull_family = {"weibull", create, density, .mass = mass};
