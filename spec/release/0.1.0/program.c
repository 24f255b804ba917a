/* A program written against the headers of 0.1.0. It calls a part of each, and compares with
 * closed forms for x' = -x(t - 1) with x = 1 up to t = 0. */
#include <math.h>
#include <stdio.h>

#include <polydde/kernel.h>
#include <polydde/root.h>
#include <polydde/solution.h>
#include <polydde/stability.h>

static int differs(const char *what, double value, double exact) {
    const int wrong = !(fabs(value - exact) < 1e-6);
    if (wrong) {
        (void)fprintf(stderr, "%s is %.9g and not %.9g\n", what, value, exact);
    }
    return wrong;
}

static pdd_status feedback(void *context, double t, const double *y, const double *z, double *out) {
    (void)context, (void)t, (void)y;
    out[0] = -z[0];
    return PDD_OK;
}

static pdd_status excess_of_square(void *context, double x, double *value) {
    (void)context;
    *value = x * x - 2;
    return PDD_OK;
}

static double solved_at(const pdd_problem *problem, double t) {
    pdd_options options = pdd_default_options();
    options.rtol = options.atol = 1e-9;
    pdd_solution *solution = NULL;
    pdd_error error;
    double x = NAN;
    if (pdd_solve(problem, &options, &solution, &error) == PDD_OK &&
        pdd_solution_stats(solution).steps > 0) {
        (void)pdd_solution_state(solution, t, &x);
    }
    pdd_solution_free(solution);
    return x;
}

int main(void) {
    const double history[] = {1};
    pdd_delay delay = {.state = 0, .lag = 1};
    const pdd_problem problem = {.state_count = 1,
                                 .rhs = {feedback, NULL},
                                 .constant_history = history,
                                 .delays = &delay,
                                 .delay_count = 1,
                                 .finish = 3};
    int faults = differs("x(3)", solved_at(&problem, 3), -1.0 / 6);

    /* The rightmost root of s = -exp(-s) is Lambert's W(-1). */
    pdd_error error;
    double state = 0.5;
    pdd_root root = {NAN, NAN};
    pdd_spectrum spectrum;
    (void)pdd_equilibrium(&problem, false, &state, &error);
    (void)pdd_characteristic_roots(&problem, &state, 1, &root, &spectrum, &error);
    faults += differs("the equilibrium", state, 0) + differs("Re s", root.re, -0.3181315052) +
              differs("Im s", root.im, 1.3372357014);

    /* With lags uniform from 1 to 2, x(t) = 1 - t + (t - 1)^3 / 6 between those times. */
    const pdd_kernel_recipe uniform = {.family = PDD_KERNEL_BETA, .min = 1, .max = 2};
    pdd_kernel *kernel = NULL;
    if (pdd_kernel_create(&uniform, &kernel, &error) != PDD_OK) {
        return 1;
    }
    delay.kernel = kernel;
    faults += differs("the mean lag", pdd_kernel_mean(kernel), 1.5) +
              differs("x(2)", solved_at(&problem, 2), -5.0 / 6);
    pdd_kernel_free(kernel);

    pdd_bracket bracket = {{1, 2}, {-1, 2}, 0};
    (void)pdd_root_narrow((pdd_residual){excess_of_square, NULL}, PDD_SEARCH_BRENT, 0, &bracket);
    const int best = fabs(bracket.value[1]) < fabs(bracket.value[0]);
    return faults + differs("the root of 2", bracket.x[best], sqrt(2));
}
