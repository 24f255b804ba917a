/* A kernel's density, and its mass on either side of a lag. */
#include <math.h>

#include "kernel/family.h"
#include "kernel/pieces.h"
#include "quadrature/legendre.h"

/* A difference of two masses that is a smaller share of them has lost over two digits. */
static const double LEAST_DIFFERENCE = 0.01;

/* A horizon only bounds the work on a tail, so seven digits are plenty. */
enum { HORIZON_BISECTIONS = 24 };

static double density(const pdd_kernel *kernel, pdd_place place) {
    if (!(place.above_min >= 0 && place.below_max >= 0) || isinf(place.above_min)) {
        return 0;
    }
    return kernel->family->density(kernel, place) / kernel->kept;
}

double pdd_kernel_pdf(const pdd_kernel *kernel, double tau) {
    return isnan(tau) ? tau : density(kernel, pdd_place_at(kernel, tau));
}

double pdd_kernel_pdf_above_min(const pdd_kernel *kernel, double distance) {
    return density(kernel, pdd_place_above_min(kernel, distance));
}

double pdd_kernel_pdf_below_max(const pdd_kernel *kernel, double distance) {
    return density(kernel, pdd_place_below_max(kernel, distance));
}

/* A difference of two masses on the lighter side, or a Gauss rule where that would cancel. */
static double mass_up_to_cut(const pdd_kernel *kernel, pdd_place place) {
    const bool after = kernel->kept > 0.5;
    const double here = kernel->family->mass(kernel, place, after);
    const double at_cut = kernel->family->mass(kernel, pdd_place_at(kernel, kernel->max), after);
    if (fabs(here - at_cut) >= LEAST_DIFFERENCE * here || place.below_max > place.above_min) {
        return fabs(here - at_cut) / kernel->kept;
    }
    const pdd_rule rule = pdd_legendre_rule(12);
    double sum = 0;
    for (size_t j = 0; j < rule.count; j++) {
        sum += rule.weights[j] * pdd_kernel_pdf_below_max(kernel, rule.nodes[j] * place.below_max);
    }
    return sum * place.below_max;
}

static double mass_beside(const pdd_kernel *kernel, pdd_place place, bool after) {
    if (place.above_min <= 0) {
        return after ? kernel->mass : 0;
    }
    if (place.below_max <= 0 || isinf(place.above_min)) {
        return after ? 0 : kernel->mass;
    }
    if (after && kernel->is_cut) {
        return mass_up_to_cut(kernel, place);
    }
    return kernel->family->mass(kernel, place, after) / kernel->kept;
}

double pdd_kernel_mass_above_min(const pdd_kernel *kernel, double distance) {
    return mass_beside(kernel, pdd_place_above_min(kernel, distance), false);
}

double pdd_kernel_mass_below_max(const pdd_kernel *kernel, double distance) {
    return mass_beside(kernel, pdd_place_below_max(kernel, distance), true);
}

double pdd_kernel_tail(const pdd_kernel *kernel, double tau) {
    return mass_beside(kernel, pdd_place_at(kernel, tau), true);
}

double pdd_kernel_horizon(const pdd_kernel *kernel, double fraction) {
    double near = 0;
    double far = kernel->spread;
    double allowed = fraction;
    if (kernel->pieces) {
        const pdd_piece_of_density *piece = pdd_pieces_horizon(kernel, fraction, &allowed);
        if (kernel->changes_sign && isfinite(piece->to)) {
            return piece->to;
        }
        near = piece->from - kernel->min;
        far = isfinite(piece->to) ? piece->to - kernel->min : 2 * near;
    }
    while (fabs(mass_beside(kernel, pdd_place_above_min(kernel, far), true)) > allowed) {
        near = far;
        far *= 2;
    }
    for (int halving = 0; halving < HORIZON_BISECTIONS && isfinite(far); halving++) {
        const double middle = near + (far - near) / 2;
        const double tail = mass_beside(kernel, pdd_place_above_min(kernel, middle), true);
        *(fabs(tail) > allowed ? &near : &far) = middle;
    }
    return fmin(kernel->min + far, kernel->max);
}
