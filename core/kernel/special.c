#include "kernel/special.h"

#include <math.h>

/* From here on, five terms of Stirling's series (DLMF 5.11.1) are exact to rounding. */
static const double STIRLING_FROM = 20;

double pdd_gamma_height(double a) {
    if (a < STIRLING_FROM) {
        return pow(a, a) * exp(-a) / tgamma(a);
    }
    const double r = 1 / (a * a);
    const double stirling =
        1.0 / 12 - r * (1.0 / 360 - r * (1.0 / 1260 - r * (1.0 / 1680 - r / 1188)));
    return sqrt(a) / PDD_ROOT_TWO_PI * exp(-stirling / a);
}

double pdd_gamma_log_profile(double a, double x) {
    if (isinf(x)) {
        return -INFINITY;
    }
    return (a == 1 ? 0 : (a - 1) * log(x)) - a * (x - 1);
}

static double nonzero(double x) {
    return x != 0 ? x : 1e-150;
}

pdd_fraction pdd_fraction_start(double b0) {
    return (pdd_fraction){nonzero(b0), nonzero(b0), 0};
}

double pdd_fraction_extend(pdd_fraction *fraction, double a, double b) {
    fraction->numerator_ratio = nonzero(b + a / fraction->numerator_ratio);
    fraction->denominator_ratio = 1 / nonzero(b + a * fraction->denominator_ratio);
    const double factor = fraction->numerator_ratio * fraction->denominator_ratio;
    fraction->value *= factor;
    return fabs(factor - 1);
}
