/* A run in parts, a run that is rescaled, and a run that carries on from another. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "polydde/internal/run.h"
#include "polydde/kernel.h"

static int failures(bool holds, const char *what) {
    if (!holds) {
        (void)fprintf(stderr, "failed: %s\n", what);
    }
    return !holds;
}

static pdd_status negative_feedback(void *context, double t, const double *y, const double *z,
                                    double *slope) {
    (void)context, (void)t, (void)y;
    slope[0] = -z[0];
    slope[1] = -z[1];
    return PDD_OK;
}

static const double HISTORY[] = {1, 2};

static pdd_problem problem_with(const pdd_delay *delays, double finish) {
    return (pdd_problem){.state_count = 2,
                         .rhs = {negative_feedback, NULL},
                         .constant_history = HISTORY,
                         .delays = delays,
                         .delay_count = 2,
                         .finish = finish};
}

static pdd_options tight_options(void) {
    pdd_options options = pdd_default_options();
    options.rtol = 1e-10;
    return options;
}

/* By the method of steps, x' = -x(t - 1) from 1 is the sum of (-1)^k (t - k + 1)^k / k!. */
static double exact(double t) {
    double sum = 0;
    for (int k = 0; k <= t + 1; k++) {
        sum += pow(k - 1 - t, k) / tgamma(k + 1);
    }
    return sum;
}

static double state_at(pdd_solution *solution, double t, size_t i) {
    double y[2] = {NAN, NAN};
    return solution && pdd_solution_state(solution, t, y) == PDD_OK ? y[i] : NAN;
}

static const pdd_delay LAGS[] = {{.state = 0, .lag = 1}, {.state = 1, .lag = 1}};

static int test_parts(void) {
    const pdd_problem problem = problem_with(LAGS, 8);
    const pdd_options options = tight_options();
    pdd_solution *whole = NULL;
    pdd_run *run = NULL;
    pdd_error error;
    if (pdd_run_start(&problem, &options, &run, &error) != PDD_OK) {
        return failures(false, "a run starts");
    }
    int failed = failures(pdd_solve(&problem, &options, &whole, &error) == PDD_OK, "it solves");
    for (int part = 1; !pdd_run_is_over(run); part++) {
        const double until = fmin(0.3 * part, 8);
        failed += failures(pdd_run_advance(run, until, &error) == PDD_OK, "a part is solved");
        const double x = state_at(pdd_run_solution(run), until, 0);
        failed += failures(fabs(x - exact(until)) < 1e-8, "each part can be read");
    }
    pdd_solution *parts = pdd_run_finish(run);
    failed += failures(state_at(parts, 8, 1) == state_at(whole, 8, 1), "parts give the same bits");
    pdd_solution_free(parts);
    pdd_solution_free(whole);
    return failed;
}

/* The equation is linear, so exchanging the states and halving them commutes with solving it. */
static double rescaled_end(const pdd_delay *delays, int times) {
    static const double matrix[] = {0, 0.5, 0.5, 0};
    const pdd_problem problem = problem_with(delays, 8);
    const pdd_options options = tight_options();
    pdd_run *run = NULL;
    pdd_error error;
    pdd_status status = pdd_run_start(&problem, &options, &run, &error);
    for (int k = 1; k <= times && status == PDD_OK; k++) {
        status = pdd_run_advance(run, 0.7 * k, &error);
        status = status == PDD_OK ? pdd_run_rescale(run, matrix, &error) : status;
    }
    status = status == PDD_OK ? pdd_run_advance(run, 8, &error) : status;
    pdd_solution *solution = run ? pdd_run_finish(run) : NULL;
    const double x = status == PDD_OK ? state_at(solution, 8, 0) : NAN;
    pdd_solution_free(solution);
    return x;
}

static int test_rescaling(void) {
    const pdd_kernel_recipe recipe = {
        .family = PDD_KERNEL_GAMMA, .max = INFINITY, .parameters = {2.5, 0.3}};
    pdd_kernel *kernel = NULL;
    pdd_error error;
    int failed = failures(pdd_kernel_create(&recipe, &kernel, &error) == PDD_OK, "a kernel");
    const pdd_delay kernels[] = {{.state = 0, .kernel = kernel}, {.state = 1, .kernel = kernel}};
    failed += failures(fabs(256 * rescaled_end(LAGS, 9) - exact(8)) < 1e-8, "rescaling a lag");
    failed += failures(fabs(256 * rescaled_end(kernels, 9) - rescaled_end(kernels, 0)) < 1e-8,
                       "rescaling a kernel");
    pdd_kernel_free(kernel);
    return failed;
}

static int test_carrying_on(void) {
    const pdd_problem first = problem_with(LAGS, 1.5);
    const pdd_options options = tight_options();
    pdd_problem second = problem_with(LAGS, 8);
    pdd_solution *solution = NULL;
    pdd_error error;
    second.constant_history = NULL;
    second.start = 1.5;
    pdd_status status = pdd_solve(&first, &options, &second.previous, &error);
    status = status == PDD_OK ? pdd_solve(&second, &options, &solution, &error) : status;
    int failed = failures(status == PDD_OK && fabs(state_at(solution, 8, 0) - exact(8)) < 1e-8,
                          "a run carries on");
    pdd_solution_free(solution);
    second.start = 2;
    failed += failures(pdd_solve(&second, &options, &solution, &error) == PDD_BAD_ARGUMENT,
                       "a gap after the earlier run is refused");
    pdd_solution_free(second.previous);
    return failed;
}

int main(void) {
    return test_parts() + test_rescaling() + test_carrying_on() == 0 ? EXIT_SUCCESS : EXIT_FAILURE;
}
