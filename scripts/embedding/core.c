/* The C library alone: x' = -x(t - 1), with x = 1 up to t = 0.
 *
 *     cc core.c $(pkg-config --cflags --libs polydde) */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include <polydde/solution.h>

static pdd_status negative_feedback(void *context, double t, const double *y, const double *z,
                                    double *out) {
    const double *gain = context;
    (void)t;
    (void)y;
    out[0] = -*gain * z[0];
    return PDD_OK;
}

int main(void) {
    double gain = 1;
    const double history[] = {1};
    const pdd_delay delays[] = {{.state = 0, .lag = 1}};
    const pdd_problem problem = {.state_count = 1,
                                 .rhs = {negative_feedback, &gain},
                                 .constant_history = history,
                                 .delays = delays,
                                 .delay_count = 1,
                                 .start = 0,
                                 .finish = 3};
    pdd_options options = pdd_default_options();
    options.rtol = 1e-9;

    pdd_solution *solution = NULL;
    pdd_error error;
    double x = NAN;
    pdd_status status = pdd_solve(&problem, &options, &solution, &error);
    if (status == PDD_OK) {
        status = pdd_solution_state(solution, 3, &x);
    }
    pdd_solution_free(solution);
    if (status != PDD_OK) {
        (void)fprintf(stderr, "failed: %s\n", pdd_status_name(status));
        return EXIT_FAILURE;
    }
    const double exact = -1.0 / 6;
    (void)printf("x(3) = %.9f, exactly %.9f\n", x, exact);
    return fabs(x - exact) < 1e-8 ? EXIT_SUCCESS : EXIT_FAILURE;
}
