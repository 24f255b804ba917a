/* Fails each allocation of the core in turn. Every run must either say PDD_NO_MEMORY or give the
 * undisturbed answer, and must free all that it took. Linked with --wrap for the four functions. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "polydde/kernel.h"
#include "polydde/solution.h"

void *__real_malloc(size_t size);
void *__real_calloc(size_t count, size_t size);
void *__real_realloc(void *block, size_t size);
void __real_free(void *block);
void *__wrap_malloc(size_t size);
void *__wrap_calloc(size_t count, size_t size);
void *__wrap_realloc(void *block, size_t size);
void __wrap_free(void *block);

static long requests;
static long failing_request;
static long live_blocks;

static void *counted(void *block) {
    live_blocks += block != NULL;
    return block;
}

void *__wrap_malloc(size_t size) {
    return ++requests == failing_request ? NULL : counted(__real_malloc(size));
}

void *__wrap_calloc(size_t count, size_t size) {
    return ++requests == failing_request ? NULL : counted(__real_calloc(count, size));
}

void *__wrap_realloc(void *block, size_t size) {
    if (!block) {
        return __wrap_malloc(size);
    }
    return ++requests == failing_request ? NULL : __real_realloc(block, size);
}

void __wrap_free(void *block) {
    live_blocks -= block != NULL;
    __real_free(block);
}

enum { DELAYS = 5 };

static pdd_status rhs(void *context, double t, const double *y, const double *z, double *out) {
    const double *stiffness = context;
    out[0] = cos(t) - 0.3 * (z[0] + z[1] + z[2] + z[3]) + 0.1 * z[4];
    out[1] = *stiffness * (y[0] - y[1]);
    return PDD_OK;
}

static pdd_status history(void *context, double t, const double *y, const double *z, double *out) {
    (void)context, (void)y, (void)z;
    out[0] = out[1] = exp(t);
    return PDD_OK;
}

/* Serves as a lag, as a delayed signal and, less its mean, as an event. */
static pdd_status wave(void *context, double t, const double *y, const double *z, double *out) {
    (void)context, (void)t;
    out[0] = (z ? 0 : 1) + 0.2 * sin(y[0]);
    return PDD_OK;
}

static pdd_status kick(void *context, double t, const double *y, const double *z, double *out) {
    (void)context, (void)t, (void)z;
    out[1] = y[1] + 1;
    return PDD_OK;
}

static pdd_status tent(void *context, double x, double *value) {
    (void)context;
    *value = 1 - fabs(x - 1);
    return PDD_OK;
}

typedef struct scenario {
    pdd_kernel_recipe recipe;
    pdd_method method;
    pdd_integrator integrator;
    double stiffness;
    bool bounded; /* Solved with `at`. */
} scenario;

static pdd_status solve(const scenario *setting, const pdd_kernel *kernel,
                        pdd_solution **solution) {
    static const double times[] = {2, 6};
    const pdd_function signal = {wave, NULL};
    const pdd_delay delays[DELAYS] = {{.kernel = kernel},
                                      {.of = signal, .kernel = kernel},
                                      {.state = 1, .lag = 0.7},
                                      {.moving_lag = signal, .max_lag = 2},
                                      {.lag = 1, .derivative = true}};
    const pdd_event events[] = {{.times = times, .time_count = 1, .apply = {kick, NULL}},
                                {.when = signal}};
    double stiffness = setting->stiffness;
    const pdd_problem problem = {.state_count = 2,
                                 .rhs = {rhs, &stiffness},
                                 .history = {history, NULL},
                                 .delays = delays,
                                 .delay_count = DELAYS,
                                 .events = events,
                                 .event_count = 2,
                                 .jumps = times,
                                 .jump_count = 1,
                                 .finish = 6};
    pdd_options options = pdd_default_options();
    options.rtol = options.atol = 1e-3;
    options.method = setting->method;
    options.nodes = 3;
    options.integrator = setting->integrator;
    options.at = setting->bounded ? times : NULL;
    options.at_count = setting->bounded ? 2 : 0;
    options.keep_delays = true;
    pdd_error error;
    return pdd_solve(&problem, &options, solution, &error);
}

static pdd_status read_answer(pdd_solution *solution, bool has_moments, double *answer) {
    double y[2] = {0};
    double z[DELAYS] = {0};
    double moment = 0;
    pdd_status status = pdd_solution_state(solution, 6, y);
    if (status == PDD_OK) {
        status = pdd_solution_delays(solution, 2, z);
    }
    if (status == PDD_OK && has_moments) {
        status = pdd_solution_moments(solution, 0, 3, 1, &moment);
    }
    *answer = y[0] + y[1] + z[0] + moment;
    return status;
}

static pdd_status attempt(const scenario *setting, long failing, double *answer) {
    requests = 0;
    failing_request = failing;
    pdd_kernel *kernel = NULL;
    pdd_solution *solution = NULL;
    pdd_error error;
    pdd_status status = pdd_kernel_create(&setting->recipe, &kernel, &error);
    if (status == PDD_OK) {
        status = solve(setting, kernel, &solution);
    }
    if (status == PDD_OK) {
        status = read_answer(solution, !setting->bounded && pdd_kernel_degree(kernel) >= 0, answer);
    }
    pdd_solution_free(solution);
    pdd_kernel_free(kernel);
    return status;
}

static bool survives(const scenario *setting, size_t number) {
    double expected = NAN;
    pdd_status status = attempt(setting, 0, &expected);
    const long total = requests;
    bool clean = status == PDD_OK && total > 0 && live_blocks == 0;
    for (long failing = 1; clean && failing <= total; failing++) {
        double answer = NAN;
        status = attempt(setting, failing, &answer);
        clean = live_blocks == 0 && (status == PDD_NO_MEMORY || (!status && answer == expected));
    }
    if (!clean) {
        (void)printf("scenario %zu, allocation %ld of %ld: %s, %ld blocks left\n", number,
                     failing_request, total, pdd_status_name(status), live_blocks);
    }
    live_blocks = 0;
    return clean;
}

int main(void) {
    static const double values[] = {1, 2};
    static const double edges[] = {0, 1, 2};
    const pdd_kernel_recipe beta = {PDD_KERNEL_BETA, .min = 1, .max = 2, .parameters = {2, 2}};
    const pdd_kernel_recipe erlang = {PDD_KERNEL_GAMMA, .max = INFINITY, .parameters = {3, 0.5}};
    const pdd_kernel_recipe gamma = {PDD_KERNEL_GAMMA, .max = INFINITY, .parameters = {0.6, 1}};
    const pdd_kernel_recipe lognormal = {PDD_KERNEL_LOGNORMAL, .max = 9, .parameters = {0, 0.5}};
    const scenario scenarios[] = {
        {beta, .stiffness = 1},
        {beta, .stiffness = 1e5, .bounded = true},
        {beta, PDD_METHOD_EQUIVALENT, PDD_INTEGRATOR_BS23, .stiffness = 1},
        {erlang, PDD_METHOD_EQUIVALENT, PDD_INTEGRATOR_RADAU5, .stiffness = 1},
        {erlang, .integrator = PDD_INTEGRATOR_DOP853, .stiffness = 1},
        {gamma, .stiffness = 1, .bounded = true},
        {lognormal, PDD_METHOD_QUADRATURE, .stiffness = 1},
        {{PDD_KERNEL_POLYNOMIAL, .max = 2, .values = values, .count = 2}, .stiffness = 1},
        {{PDD_KERNEL_HISTOGRAM, .values = values, .edges = edges, .count = 2}, .stiffness = 1},
        {{PDD_KERNEL_DENSITY, .max = 2, .pdf = {tent, NULL}}, .stiffness = 1},
    };
    bool passed = true;
    for (size_t i = 0; i < sizeof scenarios / sizeof *scenarios; i++) {
        passed = survives(&scenarios[i], i) && passed;
    }
    return passed ? EXIT_SUCCESS : EXIT_FAILURE;
}
