#include "orbits/metric.h"

#include <math.h>
#include <string.h>

#include "base/minmax.h"
#include "orbits/vector.h"

enum { DEGREE = PDD_BASIS_DEGREE, ODD_SAMPLES = 64 };

/* A state whose swing is below this part of its size is constant but for rounding. */
static const double CONSTANT = 1e-10;

/* The least scale, as a part of the state's magnitude and of its typical size: rounding must stay
 * well below the tolerance. */
static const double OF_MAGNITUDE = 1e-4;
static const double OF_SIZE = 1e-7;

/* A trough lies below this part of the peak. A change by more than e^3, and the root of its depth,
 * is taken to cross 0. */
static const double TROUGH = 0.02;
static const double MAX_EXPONENT = 3;

static double period_weight(const pdd_orbit *orbit) {
    const double period = pdd_orbit_period(orbit);
    return orbit->intervals > 0 && orbit->laps == 0 ? 1 / (period * period) : 0;
}

static double value_weight(const pdd_equation *equation) {
    const double width = equation->range[1] - equation->range[0];
    return width > 0 ? 1 / (width * width) : 1;
}

void pdd_orbit_lower(const pdd_equation *equation, const pdd_orbit *orbit, const double *a,
                     double *row) {
    const size_t n = orbit->states;
    memset(row, 0, orbit->size * sizeof *row);
    for (size_t j = 0; j < n; j++) {
        const double factor = 1 / (equation->size[j] * equation->size[j] * (double)n);
        for (size_t node = 0; node < orbit->nodes; node++) {
            row[node * n + j] = factor * pdd_orbit_weight(orbit, node) * a[node * n + j];
        }
    }
    row[orbit->size - 2] = period_weight(orbit) * a[orbit->size - 2];
    row[orbit->size - 1] = value_weight(equation) * a[orbit->size - 1];
}

double pdd_orbit_product(const pdd_equation *equation, const pdd_orbit *orbit, const double *a,
                         const double *b) {
    const size_t n = orbit->states;
    const size_t last = orbit->size - 1;
    double sum = period_weight(orbit) * a[last - 1] * b[last - 1] +
                 value_weight(equation) * a[last] * b[last];
    for (size_t j = 0; j < n; j++) {
        double part = 0;
        for (size_t node = 0; node < orbit->nodes; node++) {
            part += pdd_orbit_weight(orbit, node) * a[node * n + j] * b[node * n + j];
        }
        sum += part / (equation->size[j] * equation->size[j] * (double)n);
    }
    return sum;
}

void pdd_orbit_normalise_tangent(const pdd_equation *equation, pdd_orbit *orbit) {
    const double square = pdd_orbit_product(equation, orbit, orbit->tangent, orbit->tangent);
    pdd_vector_scale(orbit->tangent, square > 0 ? 1 / sqrt(square) : 1, orbit->size);
}

/* Of one state, over the nodes. */
typedef struct swing {
    double width;
    double magnitude;
    bool one_sign;
} swing;

static swing swing_of(const pdd_orbit *orbit, size_t state) {
    double least = INFINITY;
    double greatest = -INFINITY;
    for (size_t node = 0; node < orbit->nodes; node++) {
        least = pdd_min(orbit->x[node * orbit->states + state], least);
        greatest = pdd_max(orbit->x[node * orbit->states + state], greatest);
    }
    return (swing){greatest - least, pdd_max(greatest, -least), least > 0 || greatest < 0};
}

static double magnitude_in(const pdd_orbit *orbit, size_t state, size_t interval) {
    double magnitude = 0;
    for (size_t node = interval * DEGREE; node < (interval + 1) * DEGREE; node++) {
        magnitude = pdd_max(fabs(orbit->x[node * orbit->states + state]), magnitude);
    }
    return magnitude;
}

void pdd_orbit_scales(const pdd_equation *equation, const pdd_orbit *orbit, double *scales) {
    for (size_t j = 0; j < orbit->states; j++) {
        const swing whole = swing_of(orbit, j);
        const double size = pdd_max(equation->size[j], whole.magnitude);
        const bool constant = whole.width <= CONSTANT * size;
        const double floor = pdd_max(OF_MAGNITUDE * whole.magnitude, OF_SIZE * size);
        const double overall = constant ? size : pdd_max(whole.width, floor);
        for (size_t i = 0; i < orbit->intervals; i++) {
            const double scale =
                whole.one_sign && !constant ? pdd_min(magnitude_in(orbit, j, i), overall) : overall;
            for (size_t node = i * DEGREE; node < (i + 1) * DEGREE; node++) {
                scales[node * orbit->states + j] = scale;
            }
        }
    }
}

void pdd_orbit_move(pdd_orbit *orbit, double factor, const double *change) {
    const size_t n = orbit->states;
    for (size_t j = 0; j < n; j++) {
        const swing whole = swing_of(orbit, j);
        const double trough = whole.one_sign ? TROUGH * whole.magnitude : 0;
        for (size_t k = j; k < orbit->nodes * n; k += n) {
            const double step = factor * change[k];
            const double size = fabs(orbit->x[k]);
            orbit->x[k] +=
                size < trough && fabs(step) < (MAX_EXPONENT + log(trough / size) / 2) * size
                    ? orbit->x[k] * expm1(step / orbit->x[k])
                    : step;
        }
    }
    for (size_t k = orbit->nodes * n; k < orbit->size; k++) {
        orbit->x[k] += factor * change[k];
    }
}

double pdd_orbit_odd_product(const pdd_equation *equation, const pdd_orbit *a, const double *of_a,
                             const pdd_orbit *b, const double *of_b) {
    double y[4][PDD_ORBIT_MAX_STATES];
    double sum = 0;
    for (int k = 0; k < ODD_SAMPLES; k++) {
        for (int half = 0; half < 2; half++) {
            const double phase = 0.5 * ((k + 0.5) / ODD_SAMPLES + half);
            pdd_orbit_sample(a, of_a, phase, y[half]);
            pdd_orbit_sample(b, of_b, phase, y[2 + half]);
        }
        for (size_t j = 0; j < a->states; j++) {
            const double size = equation->size[j];
            sum += (y[0][j] - y[1][j]) * (y[2][j] - y[3][j]) / (size * size);
        }
    }
    return sum / (4 * ODD_SAMPLES * (double)a->states);
}
