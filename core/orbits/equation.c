#include "orbits/equation.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/array.h"
#include "base/minmax.h"
#include "polydde/internal/linearisation.h"
#include "polydde/kernel.h"
#include "polydde/solution.h"
#include "stability/validation.h"

pdd_status pdd_equation_fail(const pdd_equation *equation, pdd_status status, const char *detail) {
    *equation->error = pdd_error_make(status, detail);
    return status;
}

bool pdd_is_fatal(pdd_status status) {
    return status == PDD_NO_MEMORY || status == PDD_CALLBACK_FAILED || status == PDD_CANCELLED;
}

static pdd_status refuse_delay(const pdd_equation *equation, size_t delay, const char *detail) {
    pdd_equation_fail(equation, PDD_UNSUPPORTED, detail);
    equation->error->delay = delay;
    return PDD_UNSUPPORTED;
}

static pdd_status validate(const pdd_equation *equation) {
    const pdd_problem *problem = &equation->member.problem;
    for (size_t k = 0; k < problem->delay_count; k++) {
        if (problem->delays[k].derivative) {
            return refuse_delay(equation, k,
                                "it is a neutral equation, whose multipliers do not die away");
        }
        if (problem->delays[k].depth > 0) {
            return refuse_delay(equation, k, "a lag reads other delays");
        }
    }
    for (size_t i = 0; problem->order && i < problem->state_count; i++) {
        if (problem->order[i] != 1) {
            return pdd_equation_fail(equation, PDD_UNSUPPORTED,
                                     "a fractional derivative has no periodic solutions");
        }
    }
    return pdd_validate_analysis(problem, equation->error);
}

static bool same_signal(const pdd_delay *a, const pdd_delay *b) {
    return a->of.call == b->of.call &&
           (a->of.call ? a->of.context == b->of.context : a->state == b->state);
}

static void find_signals(pdd_equation *equation) {
    const pdd_delay *delays = equation->member.problem.delays;
    for (size_t k = 0; k < equation->m; k++) {
        size_t s = 0;
        while (s < equation->signals && !same_signal(&delays[k], &delays[equation->delay_of[s]])) {
            s++;
        }
        if (s == equation->signals) {
            equation->delay_of[equation->signals++] = k;
        }
        equation->signal_of[k] = s;
    }
}

static bool keeps_layout(const pdd_equation *equation) {
    const pdd_problem *problem = &equation->member.problem;
    bool keeps = problem->state_count == equation->n && problem->delay_count == equation->m;
    for (size_t k = 0; k < equation->m && keeps; k++) {
        const size_t first = equation->delay_of[equation->signal_of[k]];
        keeps = same_signal(&problem->delays[k], &problem->delays[first]);
    }
    return keeps;
}

static void read_mass(pdd_equation *equation) {
    const pdd_problem *problem = &equation->member.problem;
    const size_t n = equation->n;
    for (size_t i = 0; i < n; i++) {
        const bool algebraic = problem->algebraic && problem->algebraic[i];
        for (size_t j = 0; j < n; j++) {
            const double entry = problem->mass ? problem->mass[i * n + j] : (double)(i == j);
            equation->mass[i + j * n] = algebraic ? 0 : entry;
        }
    }
}

/* A state that starts at 0 takes the size of the largest. */
static pdd_status measure(pdd_equation *equation) {
    const pdd_status status = pdd_equation_initial(equation, equation->size);
    double largest = 0;
    for (size_t i = 0; i < equation->n; i++) {
        largest = pdd_max(fabs(equation->size[i]), largest);
    }
    for (size_t i = 0; i < equation->n; i++) {
        const double size = fabs(equation->size[i]);
        equation->size[i] = size > 0 ? size : largest > 0 ? largest : 1;
    }
    return status;
}

pdd_status pdd_equation_init(pdd_equation *equation, pdd_problem_family family, double value,
                             pdd_error *error) {
    *equation = (pdd_equation){.family = family, .value = value, .version = 1, .error = error};
    *error = pdd_error_make(PDD_OK, NULL);
    pdd_status status = family.at(family.context, value, &equation->member);
    if (status == PDD_OK) {
        status = validate(equation);
    }
    if (status != PDD_OK) {
        return status;
    }
    const size_t n = equation->n = equation->member.problem.state_count;
    const size_t m = equation->m = equation->member.problem.delay_count;
    pdd_linearisation rhs = pdd_linearise_rhs(&equation->member.problem, 0);
    const size_t work = pdd_map_work(pdd_linearisation_map(&rhs));
    equation->signal_of = pdd_array_new(2 * m, sizeof *equation->signal_of);
    equation->mass = pdd_array_new(n * n + n + work, sizeof *equation->mass);
    equation->jumps = calloc(1, sizeof *equation->jumps);
    if (!equation->jumps || !equation->signal_of || !equation->mass) {
        return PDD_NO_MEMORY;
    }
    equation->delay_of = equation->signal_of + m;
    equation->size = equation->mass + n * n;
    equation->work = equation->size + n;
    find_signals(equation);
    read_mass(equation);
    return measure(equation);
}

void pdd_equation_release(pdd_equation *equation) {
    free(equation->signal_of);
    free(equation->mass);
    free(equation->jumps ? equation->jumps->phases.values : NULL);
    free(equation->jumps);
    *equation = (pdd_equation){0};
}

pdd_status pdd_equation_set(pdd_equation *equation, double value) {
    if (value == equation->value) {
        return PDD_OK;
    }
    equation->value = NAN;
    equation->version++;
    pdd_status status =
        isfinite(value) ? equation->family.at(equation->family.context, value, &equation->member)
                        : PDD_NOT_FINITE;
    if (status != PDD_OK) {
        return pdd_equation_fail(equation, status, NULL);
    }
    status = keeps_layout(equation)
                 ? validate(equation)
                 : pdd_equation_fail(equation, PDD_UNSUPPORTED,
                                     "the parameter changes which delays there are");
    if (status == PDD_OK) {
        read_mass(equation);
        equation->value = value;
    }
    return status;
}

double pdd_equation_increment(const pdd_equation *equation, double value, double relative) {
    const double width = equation->range[1] - equation->range[0];
    /* The parameter's own size, but that says nothing near 0, or in a narrow range. */
    const double size =
        pdd_max(pdd_min(pdd_max(fabs(value), 0.01 * width), width), 0.01 * fabs(value));
    const double step = relative * (value > equation->range[0] + width / 2 ? -size : size);
    return (value + step) - value;
}

static pdd_status call(const pdd_equation *equation, pdd_function function, double t,
                       const double *y, const double *z, double *out, size_t count) {
    pdd_status status = function.call(function.context, t, y, z, out);
    for (size_t i = 0; i < count && status == PDD_OK; i++) {
        status = isfinite(out[i]) ? PDD_OK : PDD_NOT_FINITE;
    }
    return status == PDD_NOT_FINITE
               ? pdd_equation_fail(equation, status, "a function of the model is not finite")
               : status;
}

pdd_status pdd_equation_history(const pdd_equation *equation, double t, double *y) {
    const pdd_problem *problem = &equation->member.problem;
    if (problem->previous) {
        return pdd_solution_state(problem->previous, t, y);
    }
    if (!problem->constant_history) {
        return call(equation, problem->history, t, NULL, NULL, y, equation->n);
    }
    memcpy(y, problem->constant_history, equation->n * sizeof *y);
    return PDD_OK;
}

pdd_status pdd_equation_initial(const pdd_equation *equation, double *y) {
    const pdd_problem *problem = &equation->member.problem;
    if (!problem->initial) {
        return pdd_equation_history(equation, problem->start, y);
    }
    memcpy(y, problem->initial, equation->n * sizeof *y);
    return PDD_OK;
}

pdd_status pdd_equation_rhs(const pdd_equation *equation, double t, const double *yz, double *f) {
    return call(equation, equation->member.problem.rhs, t, yz, yz + equation->n, f, equation->n);
}

pdd_status pdd_equation_signal(const pdd_equation *equation, size_t signal, double t,
                               const double *y, double *value) {
    const pdd_delay *delay = &equation->member.problem.delays[equation->delay_of[signal]];
    if (delay->of.call) {
        return call(equation, delay->of, t, y, NULL, value, 1);
    }
    *value = y[delay->state];
    return PDD_OK;
}

pdd_status pdd_equation_lag(const pdd_equation *equation, size_t delay, double t, const double *y,
                            double *lag) {
    const pdd_delay *source = &equation->member.problem.delays[delay];
    *lag = source->lag;
    const pdd_status status =
        source->moving_lag.call ? call(equation, source->moving_lag, t, y, NULL, lag, 1) : PDD_OK;
    return status == PDD_OK && *lag < 0 ? refuse_delay(equation, delay, "a lag is negative")
                                        : status;
}

double pdd_equation_gain(const pdd_equation *equation, size_t delay) {
    const pdd_kernel *kernel = equation->member.problem.delays[delay].kernel;
    return kernel ? pdd_kernel_mass(kernel) : 1;
}

pdd_status pdd_equation_hold(const pdd_equation *equation, double t, double *yz) {
    double *z = yz + equation->n;
    pdd_status status = PDD_OK;
    for (size_t k = 0; k < equation->m && status == PDD_OK; k++) {
        status = pdd_equation_signal(equation, equation->signal_of[k], t, yz, &z[k]);
        z[k] *= pdd_equation_gain(equation, k);
    }
    return status;
}

static pdd_status differentiate(const pdd_equation *equation, pdd_linearisation *function,
                                const double *x, double *entries) {
    double typical = INFINITY;
    for (size_t i = 0; i < equation->n; i++) {
        typical = pdd_min(equation->size[i], typical);
    }
    const pdd_status status =
        pdd_map_jacobian(pdd_linearisation_map(function), x, typical, entries, equation->work);
    return status == PDD_NOT_FINITE
               ? pdd_equation_fail(equation, status, "a function of the model has no finite slope")
               : status;
}

pdd_status pdd_equation_jacobian(const pdd_equation *equation, double t, const double *yz,
                                 double *entries) {
    pdd_linearisation rhs = pdd_linearise_rhs(&equation->member.problem, t);
    return differentiate(equation, &rhs, yz, entries);
}

pdd_status pdd_equation_gradient(const pdd_equation *equation, pdd_function function, double t,
                                 const double *y, double *gradient) {
    pdd_linearisation scalar = {.function = function, .t = t, .states = equation->n, .outputs = 1};
    return differentiate(equation, &scalar, y, gradient);
}

pdd_status pdd_equation_signal_gradients(const pdd_equation *equation, double t, const double *y,
                                         double *gradients) {
    pdd_status status = PDD_OK;
    for (size_t s = 0; s < equation->signals && status == PDD_OK; s++) {
        const pdd_delay *delay = &equation->member.problem.delays[equation->delay_of[s]];
        double *gradient = gradients + s * equation->n;
        if (delay->of.call) {
            status = pdd_equation_gradient(equation, delay->of, t, y, gradient);
        } else {
            memset(gradient, 0, equation->n * sizeof *gradient);
            gradient[delay->state] = 1;
        }
    }
    return status;
}

pdd_status pdd_equation_all(const pdd_equation *equation, double t, const double *yz, double *out) {
    pdd_status status = pdd_equation_rhs(equation, t, yz, out);
    double *signals = out + equation->n;
    double *lags = signals + equation->signals;
    for (size_t s = 0; s < equation->signals && status == PDD_OK; s++) {
        status = pdd_equation_signal(equation, s, t, yz, &signals[s]);
    }
    for (size_t k = 0; k < equation->m && status == PDD_OK; k++) {
        const pdd_function lag = equation->member.problem.delays[k].moving_lag;
        lags[k] = 0;
        status = lag.call ? call(equation, lag, t, yz, NULL, &lags[k], 1) : PDD_OK;
    }
    return status;
}

void pdd_equation_blame(const pdd_equation *equation, size_t index) {
    if (index < equation->n) {
        equation->error->state = index;
    } else if (index < equation->n + equation->signals) {
        equation->error->delay = equation->delay_of[index - equation->n];
    } else {
        equation->error->delay = index - equation->n - equation->signals;
    }
}

bool pdd_equation_same_lag(const pdd_equation *equation, size_t a, size_t b) {
    const pdd_delay *first = &equation->member.problem.delays[a];
    const pdd_delay *second = &equation->member.problem.delays[b];
    if (first->kernel || second->kernel) {
        return first->kernel == second->kernel;
    }
    if (first->moving_lag.call || second->moving_lag.call) {
        return first->moving_lag.call == second->moving_lag.call &&
               first->moving_lag.context == second->moving_lag.context;
    }
    return first->lag == second->lag;
}
