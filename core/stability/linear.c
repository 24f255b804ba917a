#include "stability/linear.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "polydde/kernel.h"
#include "polydde/solution.h"

static double largest(const double *values, size_t count) {
    double size = 0;
    for (size_t i = 0; values && i < count; i++) {
        size = fmax(size, fabs(values[i]));
    }
    return size;
}

/* The lesser of `size` and the least value that is not 0. */
static double finest(const double *values, size_t count, double size) {
    for (size_t i = 0; values && i < count; i++) {
        size = values[i] != 0 ? fmin(size, fabs(values[i])) : size;
    }
    return size;
}

pdd_status pdd_linear_history(const pdd_problem *problem, double t, double *state) {
    if (problem->previous) {
        return pdd_solution_state(problem->previous, t, state);
    }
    if (!problem->constant_history) {
        return problem->history.call(problem->history.context, t, NULL, NULL, state);
    }
    memcpy(state, problem->constant_history, problem->state_count * sizeof *state);
    return PDD_OK;
}

static pdd_status measure_history(pdd_linear *linear) {
    const pdd_problem *problem = linear->problem;
    const double *history = problem->constant_history;
    pdd_status status = PDD_OK;
    if (!history && (problem->history.call || problem->previous)) {
        history = linear->f;
        status = pdd_linear_history(problem, problem->start, linear->f);
    }
    const double size = fmax(largest(history, linear->n), largest(problem->initial, linear->n));
    linear->history_size = size > 0 && isfinite(size) ? size : 1;
    linear->finest_history =
        finest(history, linear->n, finest(problem->initial, linear->n, linear->history_size));
    return status == PDD_NOT_FINITE ? PDD_OK : status;
}

/* The history helps: a state that has decayed to 1e-30 says nothing of the model's scale. */
static void choose_reference(pdd_linear *linear) {
    linear->reference = fmax(largest(linear->y, linear->n), linear->history_size);
}

static size_t count_values(const pdd_linear *linear) {
    return 3 * (linear->n + linear->m) + linear->n * (linear->n + 2 * linear->m);
}

/* One block holds all the arrays, from y on. */
static pdd_status allocate(pdd_linear *linear) {
    const size_t n = linear->n;
    const size_t m = linear->m;
    linear->y = calloc(count_values(linear), sizeof *linear->y);
    if (!linear->y) {
        return PDD_NO_MEMORY;
    }
    linear->z = linear->y + n;
    linear->f = linear->z + m;
    linear->lags = linear->f + n;
    linear->rhs.extent = linear->lags + m;
    linear->signals.extent = linear->rhs.extent + n;
    linear->rhs.entries = linear->signals.extent + m;
    linear->signals.entries = linear->rhs.entries + n * (n + m);
    return PDD_OK;
}

pdd_status pdd_linear_copy(pdd_linear *copy, const pdd_linear *linear) {
    *copy = *linear;
    const pdd_status status = allocate(copy);
    if (status == PDD_OK) {
        memcpy(copy->y, linear->y, count_values(linear) * sizeof *copy->y);
    }
    return status;
}

pdd_status pdd_linear_init(pdd_linear *linear, const pdd_problem *problem, const double *state) {
    *linear = (pdd_linear){.problem = problem,
                           .n = problem->state_count,
                           .m = problem->delay_count,
                           .t = problem->finish};
    if (allocate(linear) != PDD_OK) {
        return PDD_NO_MEMORY;
    }
    memcpy(linear->y, state, linear->n * sizeof *state);
    for (size_t k = 0; k < linear->m; k++) {
        const pdd_delay *delay = &problem->delays[k];
        const double lag = delay->kernel ? pdd_kernel_mean(delay->kernel) : delay->lag;
        linear->lags[k] = delay->kernel && !isfinite(lag) ? 0 : lag;
    }
    const pdd_status status = measure_history(linear);
    choose_reference(linear);
    return status;
}

void pdd_linear_release(pdd_linear *linear) {
    free(linear->y);
    linear->y = NULL;
}

/* Turns "not finite" from a status into values. */
static pdd_status call(pdd_function function, double t, const double *y, const double *z,
                       double *out, size_t count) {
    const pdd_status status = function.call(function.context, t, y, z, out);
    if (status != PDD_NOT_FINITE) {
        return status;
    }
    for (size_t i = 0; i < count; i++) {
        out[i] = NAN;
    }
    return PDD_OK;
}

static pdd_status call_signals(void *context, const double *y, double *out) {
    const pdd_linear *linear = context;
    pdd_status status = PDD_OK;
    for (size_t k = 0; k < linear->m && status == PDD_OK; k++) {
        const pdd_delay *delay = &linear->problem->delays[k];
        if (delay->of.call) {
            status = call(delay->of, linear->t, y, NULL, &out[k], 1);
        } else {
            out[k] = y[delay->state];
        }
    }
    return status;
}

static pdd_status evaluate_lag(pdd_linear *linear, size_t k) {
    const pdd_delay *delay = &linear->problem->delays[k];
    if (delay->kernel || !delay->moving_lag.call) {
        return PDD_OK;
    }
    const double *z = delay->depth > 0 ? linear->z : NULL;
    return call(delay->moving_lag, linear->t, linear->y, z, &linear->lags[k], 1);
}

double pdd_linear_gain(const pdd_linear *linear, size_t k) {
    const pdd_delay *delay = &linear->problem->delays[k];
    if (delay->derivative) {
        return 0;
    }
    return delay->kernel ? pdd_kernel_mass(delay->kernel) : 1;
}

bool pdd_linear_is_fractional(const pdd_linear *linear) {
    for (size_t i = 0; linear->problem->order && i < linear->n; i++) {
        if (linear->problem->order[i] < 1) {
            return true;
        }
    }
    return false;
}

double pdd_linear_mass(const pdd_linear *linear, size_t i, size_t j) {
    const pdd_problem *problem = linear->problem;
    if (problem->algebraic && problem->algebraic[i]) {
        return 0;
    }
    return problem->mass ? problem->mass[i * linear->n + j] : (double)(i == j);
}

pdd_status pdd_linear_evaluate(pdd_linear *linear) {
    pdd_status status = call_signals(linear, linear->y, linear->z);
    for (size_t k = 0; k < linear->m && status == PDD_OK; k++) {
        linear->z[k] *= pdd_linear_gain(linear, k);
    }
    for (size_t k = 0; k < linear->m && status == PDD_OK; k++) {
        status = evaluate_lag(linear, k);
    }
    if (status == PDD_OK) {
        status = call(linear->problem->rhs, linear->t, linear->y, linear->z, linear->f, linear->n);
    }
    /* y, z, f and lags are adjacent. */
    for (size_t i = 0; i < 2 * (linear->n + linear->m) && status == PDD_OK; i++) {
        status = isfinite(linear->y[i]) ? PDD_OK : PDD_NOT_FINITE;
    }
    return status;
}

static bool has_only_states(const pdd_linear *linear) {
    for (size_t k = 0; k < linear->m; k++) {
        if (linear->problem->delays[k].of.call) {
            return false;
        }
    }
    return true;
}

/* C when every signal is a state. Its other entries stay 0. */
static pdd_status select_states(pdd_linear *linear) {
    for (size_t k = 0; k < linear->m; k++) {
        linear->signals.entries[k + linear->problem->delays[k].state * linear->m] = 1;
    }
    linear->signals.rough = PDD_NO_INDEX;
    return PDD_OK;
}

pdd_status pdd_linear_differentiate(pdd_linear *linear) {
    pdd_linearisation slope = pdd_linearise_rhs(linear->problem, linear->t);
    const pdd_map rhs = pdd_linearisation_map(&slope);
    const pdd_map signals = {
        .call = call_signals, .context = linear, .inputs = linear->n, .outputs = linear->m};
    choose_reference(linear);
    pdd_status status = pdd_linear_evaluate(linear);
    if (status == PDD_OK) {
        status = pdd_map_differentiate(rhs, linear->y, linear->reference, &linear->rhs);
    }
    if (status == PDD_OK) {
        status =
            has_only_states(linear)
                ? select_states(linear)
                : pdd_map_differentiate(signals, linear->y, linear->reference, &linear->signals);
    }
    return status;
}

void pdd_linear_add_delay(const pdd_linear *linear, size_t k, double weight, bool absolute,
                          double *matrix) {
    for (size_t j = 0; j < linear->n; j++) {
        const double c = pdd_linear_c(linear, k, j);
        for (size_t i = 0; c != 0 && i < linear->n; i++) {
            const double term = weight * pdd_linear_b(linear, i, k) * c;
            matrix[i + j * linear->n] += absolute ? fabs(term) : term;
        }
    }
}
