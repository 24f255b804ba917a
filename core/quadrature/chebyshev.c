#include "quadrature/chebyshev.h"

#include <float.h>
#include <math.h>

enum { DEGREE = PDD_CHEBYSHEV_TERMS - 1 };

/* cos(j pi / DEGREE) */
static const double cosines[PDD_CHEBYSHEV_TERMS] = {
    1.0,
    0.9914448613738104,
    0.9659258262890683,
    0.9238795325112867,
    0.8660254037844386,
    0.7933533402912352,
    0.7071067811865476,
    0.6087614290087207,
    0.5,
    0.3826834323650898,
    0.25881904510252074,
    0.1305261922200516,
    0.0,
    -0.1305261922200516,
    -0.25881904510252074,
    -0.3826834323650898,
    -0.5,
    -0.6087614290087207,
    -0.7071067811865476,
    -0.7933533402912352,
    -0.8660254037844386,
    -0.9238795325112867,
    -0.9659258262890683,
    -0.9914448613738104,
    -1.0,
};

double pdd_chebyshev_point(double from, double to, size_t index) {
    const double width = to - from;
    if (index > 0 && index < DEGREE) {
        return from + width * (1 - cosines[index]) / 2;
    }
    const double end = index == 0 ? from : to;
    const double inset = fmin(fmax(2 * DBL_EPSILON * fabs(end), 0x1p-48 * width), width / 2);
    return index == 0 ? from + inset : to - inset;
}

void pdd_chebyshev_fit(const double *values, double *series) {
    for (size_t k = 0; k <= DEGREE; k++) {
        double sum = (values[DEGREE] + (k % 2 ? -values[0] : values[0])) / 2;
        size_t angle = 0;
        for (size_t j = 1; j < DEGREE; j++) {
            angle = (angle + k) % (2 * (size_t)DEGREE);
            sum +=
                values[DEGREE - j] * cosines[angle <= DEGREE ? angle : 2 * (size_t)DEGREE - angle];
        }
        series[k] = sum * (k == 0 || k == DEGREE ? 1 : 2) / DEGREE;
    }
}

double pdd_chebyshev_error(const double *series) {
    double sum = 0;
    for (size_t k = DEGREE - 3; k <= DEGREE; k++) {
        sum += fabs(series[k]);
    }
    return sum;
}

double pdd_chebyshev_sum(const double *series, size_t count, double x) {
    double next = 0;
    double after = 0;
    for (size_t k = count - 1; k > 0; k--) {
        const double current = (series[k] - after) + 2 * x * next;
        after = next;
        next = current;
    }
    return (series[0] - after) + x * next;
}

double pdd_chebyshev_mean(const double *series) {
    double sum = 0;
    for (size_t k = 0; k <= DEGREE; k += 2) {
        sum += series[k] / (1 - (double)(k * k));
    }
    return sum;
}
