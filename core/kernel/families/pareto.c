/* The mass beyond x is (least / x)^shape. */
#include <math.h>

#include "kernel/family.h"

static pdd_status create(pdd_kernel *kernel, const pdd_kernel_recipe *recipe, pdd_error *error) {
    const double shape = recipe->parameters[0];
    const double least = recipe->parameters[1];
    if (!(shape > 0 && least > 0)) {
        return pdd_kernel_refuse(error, PDD_BAD_ARGUMENT, "it needs shape > 0 and min > 0");
    }
    kernel->unit = least;
    kernel->spread = least / (shape + 1);
    kernel->constant = shape / least;
    kernel->tail_power = shape;
    kernel->abscissa = 0;
    return pdd_kernel_shift_and_cut(kernel, recipe, pdd_power_knot(least, 0), error);
}

static double log_ratio(const pdd_kernel *kernel, pdd_place place) {
    return log1p(place.above_min / kernel->unit);
}

static double density(const pdd_kernel *kernel, pdd_place place) {
    return kernel->constant * exp(-(kernel->parameters[0] + 1) * log_ratio(kernel, place));
}

static double mass(const pdd_kernel *kernel, pdd_place place, bool after) {
    const double hazard = kernel->parameters[0] * log_ratio(kernel, place);
    return after ? exp(-hazard) : -expm1(-hazard);
}

static void recurrence(const pdd_kernel *kernel, pdd_recurrence terms) {
    pdd_recurrence_pareto(terms, kernel->parameters[0]);
}

const pdd_family pdd_pareto_family = {"pareto", create, density, mass, .recurrence = recurrence};
