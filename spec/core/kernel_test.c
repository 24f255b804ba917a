/* What Lua cannot reach of the kernels and the Gauss rules, against closed forms. */
#include <complex.h>
#include <math.h>
#include <stdio.h>

#include "kernel/shape.h"
#include "quadrature/adaptive.h"
#include "quadrature/gauss.h"
#include "quadrature/legendre.h"

static int differs(double complex expected, double complex actual, const char *what) {
    if (cabs(actual - expected) <= 1e-11 * cabs(expected)) {
        return 0;
    }
    (void)fprintf(stderr, "%s: expected %.17g, got %.17g\n", what, creal(expected), creal(actual));
    return 1;
}

static double moment(pdd_rule rule, size_t order) {
    double sum = 0;
    for (size_t j = 0; j < rule.count; j++) {
        sum += rule.weights[j] * pow(rule.nodes[j], (double)order);
    }
    return sum;
}

static int check_rules(void) {
    int failures = 0;
    for (size_t count = 1; count <= PDD_LEGENDRE_MAX_STORED; count++) {
        double nodes[PDD_LEGENDRE_MAX_STORED] = {0};
        double weights[PDD_LEGENDRE_MAX_STORED] = {0};
        failures += pdd_gauss_laguerre(count, 1.5, nodes, weights) != PDD_OK;
        for (size_t n = 0; n < 2 * count; n++) {
            failures += differs(tgamma(2.5 + (double)n) / tgamma(2.5),
                                moment((pdd_rule){count, nodes, weights}, n), "Laguerre's rule");
            failures += differs(1 / (double)(n + 1), moment(pdd_legendre_rule(count), n),
                                "a stored Legendre rule");
        }
        failures += pdd_gauss_jacobi(count, -1, 0, nodes, weights) != PDD_BAD_ARGUMENT;
    }
    return failures;
}

static pdd_status decay(void *context, double tau, double *value) {
    (void)context;
    *value = exp(-tau);
    return PDD_OK;
}

static int check_transform(const pdd_kernel *kernel, double complex s) {
    double value[2] = {0};
    double slope[2] = {0};
    const double complex i = (double complex)I;
    const double complex cut = cexp(-3 * (1 + s));
    const double complex front = cexp(-s) / (1 + s) / (1 - exp(-3));
    const double complex exact = front * (1 - cut);
    const double complex exact_slope = 3 * front * cut - exact * (2 + s) / (1 + s);
    return (pdd_kernel_laplace(kernel, (double[]){creal(s), cimag(s)}, value, slope) != PDD_OK) +
           differs(exact, value[0] + i * value[1], "the transform") +
           differs(exact_slope, slope[0] + i * slope[1], "the transform's slope");
}

/* Of a recipe for exp(-tau) on [1, 4]. */
static int check_exponential(pdd_kernel_recipe recipe) {
    pdd_kernel *kernel = NULL;
    pdd_error error;
    if (pdd_kernel_create(&recipe, &kernel, &error) != PDD_OK) {
        return 1;
    }
    const double kept = 1 - exp(-3);
    int failures = 0;
    for (int k = 0; k < 20; k++) {
        const double distance = 2 * pow(10, -k);
        failures += differs(-expm1(-distance) / kept, pdd_kernel_mass_above_min(kernel, distance),
                            "the mass above min");
        failures += differs(exp(-3) * expm1(distance) / kept,
                            pdd_kernel_mass_below_max(kernel, distance), "the mass below max");
    }
    const double horizon = 1 - log(exp(-3) + 0.01 * kept);
    failures += !(fabs(pdd_kernel_horizon(kernel, 0.01) - horizon) < 1e-5);
    const double points[][2] = {{0, 0}, {0.5, 2}, {-6, 1}, {30, 0}, {-0.5, 500}};
    for (size_t k = 0; k < sizeof points / sizeof *points; k++) {
        failures += check_transform(kernel, points[k][0] + (double complex)I * points[k][1]);
    }
    pdd_kernel_free(kernel);
    return failures;
}

static int check_near_abscissa(void) {
    const pdd_kernel_recipe recipe = {PDD_KERNEL_DENSITY, 0, INFINITY, .pdf = {decay, NULL}};
    pdd_kernel *kernel = NULL;
    pdd_error error;
    if (pdd_kernel_create(&recipe, &kernel, &error) != PDD_OK) {
        return 1;
    }
    const double s[2] = {0.99 * pdd_kernel_abscissa(kernel), 0};
    double value[2] = {0};
    double slope[2] = {0};
    const pdd_status status = pdd_kernel_laplace(kernel, s, value, slope);
    pdd_kernel_free(kernel);
    return (status != PDD_OK) + differs(1 / (1 + s[0]), value[0], "the transform far to the left");
}

static pdd_status jump_and_kink(void *context, double x, double *value) {
    (void)context;
    *value = fabs(x - 1) + (x > 0.3 ? 1 : 0);
    return PDD_OK;
}

static int check_adaptive_integration(void) {
    pdd_integral integral;
    const pdd_status status =
        pdd_integrate((pdd_curve){jump_and_kink, NULL}, 0, 3, (pdd_tolerance){1e-12, 0}, &integral);
    return (status != PDD_OK) + differs(5.2, integral.value, "an integral over a jump and a kink");
}

int main(void) {
    const pdd_kernel_recipe formula = {PDD_KERNEL_GAMMA, .max = 4, .shift = 1,
                                       .parameters = {1, 1}};
    const pdd_kernel_recipe tabulated = {PDD_KERNEL_DENSITY, 1, 4, .pdf = {decay, NULL}};
    return check_rules() + check_exponential(formula) + check_exponential(tabulated) +
               check_near_abscissa() + check_adaptive_integration() >
           0;
}
