#include "kernel/family.h"

#include <math.h>

/* |x|^p has more continuous derivatives beyond this power than any rule in use can detect. */
static const double SMOOTH_EXPONENT = 16;

/* These leave room to divide by a width, a mass or a scale without overflow. */
static const double LEAST_WIDTH = 1e-290;
static const double LEAST_KEPT_MASS = 1e-250;
static const double LEAST_SCALE = 1e-280;
static const double GREATEST_SCALE = 1e280;

/* Under a narrower peak the rounding of a lag leaves the density fewer than nine digits. */
static const double LEAST_RELATIVE_SPREAD = 1e-7;

pdd_place pdd_place_at(const pdd_kernel *kernel, double lag) {
    return (pdd_place){lag, lag - kernel->min, kernel->max - lag};
}

pdd_place pdd_place_above_min(const pdd_kernel *kernel, double distance) {
    return (pdd_place){kernel->min + distance, distance, (kernel->max - kernel->min) - distance};
}

pdd_place pdd_place_below_max(const pdd_kernel *kernel, double distance) {
    return (pdd_place){kernel->max - distance, (kernel->max - kernel->min) - distance, distance};
}

pdd_status pdd_kernel_refuse(pdd_error *error, pdd_status status, const char *detail) {
    return pdd_kernel_refuse_at(error, status, detail, NAN, NAN);
}

pdd_status pdd_kernel_refuse_at(pdd_error *error, pdd_status status, const char *detail, double lag,
                                double density) {
    *error = pdd_error_make(status, detail);
    error->t = lag;
    error->value = density;
    return status;
}

pdd_knot pdd_power_knot(double lag, double exponent) {
    return (pdd_knot){lag, exponent, exponent != floor(exponent) && exponent < SMOOTH_EXPONENT};
}

pdd_status pdd_kernel_bound(pdd_kernel *kernel, pdd_error *error) {
    kernel->unit = kernel->max - kernel->min;
    if (!(kernel->min >= 0 && kernel->unit > LEAST_WIDTH && isfinite(kernel->max))) {
        return pdd_kernel_refuse(error, PDD_BAD_ARGUMENT, "it needs 0 <= min < max < infinity");
    }
    return PDD_OK;
}

static pdd_status cut(pdd_kernel *kernel, pdd_error *error) {
    kernel->kept = kernel->family->mass(kernel, pdd_place_at(kernel, kernel->max), false);
    if (!(kernel->kept > LEAST_KEPT_MASS)) {
        return pdd_kernel_refuse(error, PDD_BAD_ARGUMENT, "it has no mass below max");
    }
    kernel->is_cut = true;
    kernel->centre = fmin(kernel->centre, kernel->max - kernel->min);
    kernel->spread = fmin(kernel->spread, kernel->max - kernel->min);
    kernel->tail_power = INFINITY;
    kernel->abscissa = -INFINITY;
    kernel->ends[kernel->knot_count++] = pdd_power_knot(kernel->max, 0);
    return PDD_OK;
}

pdd_status pdd_kernel_shift_and_cut(pdd_kernel *kernel, const pdd_kernel_recipe *recipe,
                                    pdd_knot first, pdd_error *error) {
    kernel->min = first.lag += recipe->shift;
    kernel->ends[0] = first;
    kernel->knot_count = 1;
    if (!(recipe->shift >= 0 && kernel->max > kernel->min)) {
        return pdd_kernel_refuse(error, PDD_BAD_ARGUMENT,
                                 "it needs shift >= 0, and max beyond its least lag");
    }
    if (!(kernel->spread > LEAST_SCALE && kernel->spread + kernel->centre < GREATEST_SCALE)) {
        return pdd_kernel_refuse(error, PDD_BAD_ARGUMENT, "its scale is outside 1e-280 to 1e280");
    }
    if (kernel->spread < LEAST_RELATIVE_SPREAD * kernel->centre) {
        return pdd_kernel_refuse(error, PDD_BAD_ARGUMENT,
                                 "its spread is under 1e-7 of its mean; use a discrete lag");
    }
    return isfinite(kernel->max) ? cut(kernel, error) : PDD_OK;
}
