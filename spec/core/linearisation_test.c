/* f_y, f_z and f_p against derivatives worked by hand, with and without a tangent. */
#include <math.h>
#include <stdio.h>

#include "polydde/internal/linearisation.h"

static int failures = 0;

static void expect(const char *what, double found, double wanted, double tolerance) {
    if (!(fabs(found - wanted) <= tolerance)) {
        printf("%s: %.17g, not %.17g\n", what, found, wanted);
        failures++;
    }
}

/* f = p sin(y) z^2, where the context is p. */
static pdd_status rhs(void *context, double t, const double *y, const double *z, double *out) {
    (void)t;
    out[0] = *(const double *)context * sin(y[0]) * z[0] * z[0];
    return PDD_OK;
}

static pdd_status rhs_tangent(void *context, double t, const double *y, const double *z,
                              const double *dy, const double *dz, double *out) {
    (void)t;
    out[0] = *(const double *)context * z[0] * (cos(y[0]) * z[0] * dy[0] + 2 * sin(y[0]) * dz[0]);
    return PDD_OK;
}

static pdd_status set(void *context, const double *values) {
    *(double *)context = values[0];
    return PDD_OK;
}

static void check_model(bool exact) {
    double x[] = {0.7, 1.3, 2.5};
    const double values[] = {2.5};
    double p = 2.5;
    pdd_linearisation at = {.function = {rhs, &p},
                            .tangent = {.call = exact ? rhs_tangent : NULL, .context = &p},
                            .parameters = {.count = 1, .values = values, .set = set, .context = &p},
                            .states = 1,
                            .delays = 1,
                            .outputs = 1};
    const pdd_map map = pdd_linearisation_map(&at);
    const double wanted[] = {2.5 * cos(0.7) * 1.69, 2.5 * sin(0.7) * 2.6, sin(0.7) * 1.69};
    double fast[3];
    double checked[3];
    double extent = 0;
    double work[8];
    pdd_jacobian jacobian = {checked, &extent, 0};
    expect("status", pdd_map_jacobian(map, x, 1, fast, work), PDD_OK, 0);
    expect("status", pdd_map_differentiate(map, x, 1, &jacobian), PDD_OK, 0);
    for (int j = 0; j < 3; j++) {
        expect("fast entry", fast[j], wanted[j], exact && j < 2 ? 2e-15 : 1e-9);
        expect("checked entry", checked[j], wanted[j], exact && j < 2 ? 2e-15 : 1e-11);
    }
    expect("smooth", jacobian.rough == PDD_NO_INDEX, true, 0);
    expect("restored parameter", p, 2.5, 0);
}

static pdd_status magnitude(void *context, const double *x, double *out) {
    (void)context;
    out[0] = fabs(x[0]);
    return PDD_OK;
}

static pdd_status magnitude_tangent(void *context, const double *x, const double *dx, double *out) {
    (void)context;
    out[0] = x[0] < 0 ? -dx[0] : dx[0];
    return PDD_OK;
}

static void check_kink(void) {
    double x = 0;
    double entry = 0;
    double extent = 0;
    pdd_jacobian jacobian = {&entry, &extent, PDD_NO_INDEX};
    (void)pdd_map_differentiate((pdd_map){magnitude, NULL, 1, 1, magnitude_tangent}, &x, 1,
                                &jacobian);
    expect("a kink shows despite a tangent", jacobian.rough == 0, true, 0);
}

/* exp(x) for x <= 1, with noise of the size in the context. */
static pdd_status bounded(void *context, const double *x, double *out) {
    out[0] = x[0] <= 1 ? exp(x[0]) + *(const double *)context * sin(1e9 * x[0]) : NAN;
    return PDD_OK;
}

static void check_edge_and_noise(double x) {
    double noise = 0;
    const pdd_map map = {bounded, &noise, 1, 1, NULL};
    double slope = 0;
    double work[4];
    expect("status", pdd_map_jacobian(map, &x, 1, &slope, work), PDD_OK, 0);
    expect("slope", slope, exp(x), 1e-8);
    noise = 1e-8;
    double value = 0;
    double error = 1;
    (void)bounded(&noise, &x, &value);
    pdd_noisy_input input = {.size = 1, .step = 1e-8, .noise = noise};
    expect("status", pdd_differentiate_noisy(map, &x, &value, &input, &slope, &error), PDD_OK, 0);
    expect("noisy slope", slope, exp(x), 1e-3);
    expect("its error", error, 0, 1e-3);
    input = (pdd_noisy_input){.size = 1, .step = 1e-4, .noise = noise, .first_order = true};
    expect("status", pdd_differentiate_noisy(map, &x, &value, &input, &slope, NULL), PDD_OK, 0);
    expect("first-order slope", slope, exp(x), 1e-3);
}

int main(void) {
    check_model(false);
    check_model(true);
    check_kink();
    check_edge_and_noise(0.5);
    check_edge_and_noise(1);
    return failures > 0;
}
