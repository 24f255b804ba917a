/* Clenshaw-Curtis rules (Numer. Math. 2, 1960), with the worst interval halved until the total
 * error is small. */
#include "quadrature/adaptive.h"

#include <float.h>
#include <math.h>
#include <stdbool.h>
#include <stdlib.h>

#include "quadrature/chebyshev.h"

enum { MAX_INTERVALS = 2000 };

typedef struct interval {
    double from;
    double to;
    pdd_integral integral;
} interval;

static pdd_status measure(pdd_curve f, interval *part) {
    double values[PDD_CHEBYSHEV_TERMS];
    double series[PDD_CHEBYSHEV_TERMS];
    double magnitude = 0;
    double previous = part->from;
    for (size_t j = 0; j < PDD_CHEBYSHEV_TERMS; j++) {
        const double x = pdd_chebyshev_point(part->from, part->to, j);
        const pdd_status status = f.call(f.context, x, &values[j]);
        if (status != PDD_OK) {
            return status;
        }
        magnitude += j == 0 ? 0 : (x - previous) * fmin(fabs(values[j]), fabs(values[j - 1]));
        previous = x;
    }
    pdd_chebyshev_fit(values, series);
    const double width = part->to - part->from;
    const double value = width * pdd_chebyshev_mean(series);
    part->integral = (pdd_integral){value, width * pdd_chebyshev_error(series), magnitude};
    return isfinite(value) ? PDD_OK : PDD_NOT_FINITE;
}

static bool is_accurate(const pdd_integral *integral, pdd_tolerance tolerance) {
    const double relative = fmax(tolerance.relative, 16 * DBL_EPSILON);
    return integral->error <= tolerance.absolute + relative * integral->magnitude;
}

static bool can_halve(const interval *part) {
    const double size = fmax(fabs(part->from), fabs(part->to));
    return part->to - part->from > fmax(16 * DBL_EPSILON * size, 1e-280);
}

/* Adds up the parts, and gives the worst one that can still be halved, or NULL. */
static interval *add_up(interval *parts, size_t count, pdd_integral *total) {
    interval *worst = NULL;
    *total = (pdd_integral){0};
    for (interval *part = parts; part < parts + count; part++) {
        total->value += part->integral.value;
        total->error += part->integral.error;
        total->magnitude += part->integral.magnitude;
        if ((!worst || part->integral.error > worst->integral.error) && can_halve(part)) {
            worst = part;
        }
    }
    return worst;
}

static pdd_status refine(pdd_curve f, interval *parts, pdd_tolerance tolerance,
                         pdd_integral *total) {
    for (size_t count = 1;; count++) {
        interval *worst = add_up(parts, count, total);
        if (is_accurate(total, tolerance)) {
            return PDD_OK;
        }
        /* Once the error lies in parts that cannot be halved, more work is in vain. */
        if (!worst || count == MAX_INTERVALS || worst->integral.error < 1e-6 * total->error) {
            return PDD_NO_CONVERGENCE;
        }
        parts[count] = *worst;
        worst->to = parts[count].from = worst->from + (worst->to - worst->from) / 2;
        pdd_status status = measure(f, worst);
        if (status == PDD_OK) {
            status = measure(f, &parts[count]);
        }
        if (status != PDD_OK) {
            return status;
        }
    }
}

pdd_status pdd_integrate(pdd_curve f, double from, double to, pdd_tolerance tolerance,
                         pdd_integral *integral) {
    interval whole = {.from = from, .to = to};
    pdd_status status = to > from ? measure(f, &whole) : PDD_OK;
    *integral = whole.integral;
    if (status != PDD_OK || is_accurate(integral, tolerance)) {
        return status;
    }
    interval *parts = malloc(MAX_INTERVALS * sizeof *parts);
    if (!parts) {
        return PDD_NO_MEMORY;
    }
    parts[0] = whole;
    status = refine(f, parts, tolerance, integral);
    free(parts);
    return status;
}
