#include "driver/validate.h"

#include "state/domain.h"

static bool all_finite(const double *values, size_t count) {
    return count == 0 || (values && pdd_first_not_finite(values, count) == PDD_NO_INDEX);
}

static bool is_size(double value) {
    return isfinite(value) && value >= 0;
}

static const char *problem_fault(const pdd_problem *problem) {
    if (problem->state_count == 0 || !problem->rhs.call) {
        return "the problem needs states and a right-hand side";
    }
    if (!!problem->constant_history + !!problem->history.call + !!problem->previous != 1) {
        return "the problem needs either a constant history, a history function or a solution";
    }
    if (!(problem->start < problem->finish) || !isfinite(problem->finish - problem->start)) {
        return "the span must be finite, with the start before the finish";
    }
    if (problem->finish - problem->start <= 8 * pdd_time_resolution(problem->start)) {
        return "the span is too short for its times to be told apart";
    }
    if ((problem->delay_count > 0 && !problem->delays) ||
        (problem->event_count > 0 && !problem->events)) {
        return "an array of delays or events is missing";
    }
    return all_finite(problem->jumps, problem->jump_count) ? NULL : "jumps must be finite";
}

static const char *tolerance_fault(const pdd_options *options, size_t state_count) {
    if (!(options->rtol >= DBL_EPSILON && options->rtol < 1)) {
        return "rtol must lie between the machine's precision and 1";
    }
    for (size_t i = 0; i < state_count; i++) {
        const double atol = options->atol_by_state ? options->atol_by_state[i] : options->atol;
        if (!is_size(atol) && atol != PDD_ATOL_AUTO) {
            return "atol must be finite and not negative";
        }
    }
    return NULL;
}

static const char *option_fault(const pdd_options *options, const pdd_problem *problem) {
    if (!(options->max_step > 0)) {
        return "max_step must be positive";
    }
    if (!pdd_integrator_name(options->integrator) || options->method > PDD_METHOD_QUADRATURE) {
        return "unknown integrator or method";
    }
    if (!all_finite(options->at, options->at_count)) {
        return "the times of `at` must be finite";
    }
    for (size_t i = 1; i < options->at_count; i++) {
        if (options->at[i] < options->at[i - 1]) {
            return "the times of `at` must ascend";
        }
    }
    return tolerance_fault(options, problem->state_count);
}

static const char *delay_fault(const pdd_delay *delay, const pdd_problem *problem) {
    if (!delay->of.call && delay->state >= problem->state_count) {
        return "the delayed state does not exist";
    }
    if (!is_size(delay->lag) || !(delay->max_lag >= 0)) {
        return "a lag must be finite and not negative";
    }
    if (delay->derivative && delay->of.call) {
        return "a derivative needs a state, not a function";
    }
    if (delay->derivative && problem->algebraic && problem->algebraic[delay->state]) {
        return "the derivative of an algebraic state is not supported, as that state may jump";
    }
    if (delay->derivative && !delay->kernel && problem->order && problem->order[delay->state] < 1) {
        return "the derivative of a state of fractional order is infinite at the start, so it "
               "needs a kernel, not a lag";
    }
    return NULL;
}

static bool is_identity_at(const double *mass, size_t n, size_t i) {
    for (size_t j = 0; j < n; j++) {
        if (mass[i * n + j] != (i == j) || mass[j * n + i] != (i == j)) {
            return false;
        }
    }
    return true;
}

static const char *fractional_fault(const pdd_problem *problem, const pdd_options *options,
                                    size_t i) {
    if (problem->algebraic && problem->algebraic[i]) {
        return "an algebraic state cannot have a fractional order";
    }
    if (problem->mass && !is_identity_at(problem->mass, problem->state_count, i)) {
        return "a state of fractional order needs the identity's row and column in the mass matrix";
    }
    if (problem->previous) {
        return "a run with a fractional order cannot carry on from another: "
               "its derivative remembers only from the start time";
    }
    if (options->integrator != PDD_INTEGRATOR_AUTO &&
        options->integrator != PDD_INTEGRATOR_RADAU5) {
        return "a fractional order needs the integrator \"auto\" or \"radau5\"";
    }
    return NULL;
}

/* Of what stands on the left of state i's equation. */
static const char *left_side_fault(const pdd_problem *problem, const pdd_options *options,
                                   size_t i) {
    const size_t n = problem->state_count;
    if (problem->mass && !all_finite(problem->mass + i * n, n)) {
        return "the mass matrix must be finite";
    }
    const double order = problem->order ? problem->order[i] : 1;
    if (!(order > 0 && order <= 1)) {
        return "an order must be above 0 and at most 1";
    }
    return order < 1 ? fractional_fault(problem, options, i) : NULL;
}

static const char *event_fault(const pdd_event *event) {
    if (event->direction < -1 || event->direction > 1) {
        return "an event's direction must be 1, -1 or 0";
    }
    return all_finite(event->times, event->time_count) ? NULL : "an event's times must be finite";
}

pdd_error pdd_validate(const pdd_problem *problem, const pdd_options *options) {
    pdd_error error = pdd_error_make(PDD_BAD_ARGUMENT, problem_fault(problem));
    if (!error.detail) {
        error.detail = option_fault(options, problem);
    }
    for (size_t i = 0; !error.detail && i < problem->state_count; i++) {
        error.detail = left_side_fault(problem, options, i);
        error.state = error.detail ? i : PDD_NO_INDEX;
    }
    for (size_t i = 0; !error.detail && i < problem->delay_count; i++) {
        error.detail = delay_fault(&problem->delays[i], problem);
        error.delay = error.detail ? i : PDD_NO_INDEX;
    }
    for (size_t i = 0; !error.detail && i < problem->event_count; i++) {
        error.detail = event_fault(&problem->events[i]);
        error.event = error.detail ? i : PDD_NO_INDEX;
    }
    error.status = error.detail ? PDD_BAD_ARGUMENT : PDD_OK;
    return error;
}
