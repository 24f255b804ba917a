#include "stability/validation.h"

#include <math.h>
#include <stdlib.h>

#include "polydde/stability.h"
#include "stability/time_switches.h"

enum { SAMPLED_TIMES = 200 };

/* A relative change with time above this is more than the rounding of the model's functions. */
static const double TIME_DEPENDENCE = 1e-11;
/* Multiples of the golden ratio, modulo 1, are evenly spread and resonate with no period. */
static const double GOLDEN_FRACTION = 0.6180339887498949;
/* A declared jump is sampled this share of the span after it, to see the pulse that it begins. */
static const double AFTER_JUMP = 1e-9;
/* The relative offset of a second state at which autonomy is checked. */
static const double SECOND_STATE = 1e-3;

static pdd_status refuse(pdd_error *error, pdd_status status, const char *detail) {
    *error = pdd_error_make(status, detail);
    return status;
}

static pdd_status refuse_delay(pdd_error *error, pdd_status status, const char *detail, size_t k) {
    refuse(error, status, detail);
    error->delay = k;
    return status;
}

pdd_status pdd_validate_analysis(const pdd_problem *problem, pdd_error *error) {
    if (problem->state_count == 0 || !problem->rhs.call) {
        return refuse(error, PDD_BAD_ARGUMENT, "the problem has no states or no right-hand side");
    }
    if (problem->state_count > PDD_STABILITY_MAX_STATES ||
        problem->delay_count > PDD_STABILITY_MAX_DELAYS) {
        return refuse(error, PDD_UNSUPPORTED, "it has more than 200 states or 2000 delayed values");
    }
    for (size_t k = 0; k < problem->delay_count; k++) {
        if (!problem->delays[k].of.call && problem->delays[k].state >= problem->state_count) {
            return refuse_delay(error, PDD_BAD_ARGUMENT, "a delay is of no state", k);
        }
    }
    for (size_t i = 0; problem->order && i < problem->state_count; i++) {
        if (!(problem->order[i] > 0 && problem->order[i] <= 1)) {
            return refuse(error, PDD_BAD_ARGUMENT, "an order is not in (0, 1]");
        }
    }
    for (size_t e = 0; e < problem->event_count; e++) {
        if (problem->events[e].apply.call) {
            refuse(error, PDD_UNSUPPORTED, "an event changes its state or its parameters");
            error->event = e;
            return PDD_UNSUPPORTED;
        }
    }
    return PDD_OK;
}

static size_t first_difference(const double *a, const double *b, size_t count) {
    for (size_t i = 0; i < count; i++) {
        if (!(fabs(a[i] - b[i]) <= TIME_DEPENDENCE * fabs(a[i]))) {
            return i;
        }
    }
    return PDD_NO_INDEX;
}

static pdd_status compare_at(const pdd_linear *late, pdd_linear *probe, double t,
                             pdd_error *error) {
    probe->t = t;
    const pdd_status status = pdd_linear_evaluate(probe);
    if (status != PDD_OK && status != PDD_NOT_FINITE) {
        return status;
    }
    const size_t signal = first_difference(late->z, probe->z, late->m);
    const size_t lag = first_difference(late->lags, probe->lags, late->m);
    const size_t state = first_difference(late->f, probe->f, late->n);
    if (signal != PDD_NO_INDEX) {
        return refuse_delay(error, PDD_UNSUPPORTED, "a delayed quantity depends on time", signal);
    }
    if (lag != PDD_NO_INDEX) {
        return refuse_delay(error, PDD_UNSUPPORTED, "a lag depends on time", lag);
    }
    if (state != PDD_NO_INDEX) {
        refuse(error, PDD_UNSUPPORTED, "its right-hand side depends on time");
        error->state = state;
        return PDD_UNSUPPORTED;
    }
    return PDD_OK;
}

static pdd_status compare_over_span(const pdd_linear *late, pdd_linear *probe, pdd_error *error) {
    const pdd_problem *problem = late->problem;
    const double span = problem->finish - problem->start;
    pdd_status status = PDD_OK;
    for (size_t i = 1; i <= SAMPLED_TIMES && status == PDD_OK; i++) {
        const double fraction = fmod((double)i * GOLDEN_FRACTION, 1);
        status = compare_at(late, probe, problem->start + fraction * span, error);
    }
    for (size_t i = 0; i < problem->jump_count && status == PDD_OK; i++) {
        const double t = problem->jumps[i] + AFTER_JUMP * span;
        if (t > problem->start && t < problem->finish) {
            status = compare_at(late, probe, t, error);
        }
    }
    pdd_times stretches = {0};
    status = status == PDD_OK ? pdd_time_switches_sample(problem, late->y, &stretches) : status;
    for (size_t i = 0; i < stretches.count && status == PDD_OK; i++) {
        status = compare_at(late, probe, stretches.values[i], error);
    }
    free(stretches.values);
    return status;
}

static pdd_status validate_autonomy_at(const pdd_linear *linear, double offset, pdd_error *error) {
    pdd_linear late = {0};
    pdd_linear probe = {0};
    pdd_status status = pdd_linear_init(&late, linear->problem, linear->y);
    for (size_t i = 0; i < linear->n && status == PDD_OK; i++) {
        const double size = late.y[i] != 0 ? late.y[i] : linear->reference;
        late.y[i] += offset * size * (1 + sqrt((double)i + 2));
    }
    if (status == PDD_OK) {
        status = pdd_linear_init(&probe, linear->problem, late.y);
    }
    if (status == PDD_OK) {
        status = pdd_linear_evaluate(&late);
    }
    if (status == PDD_OK) {
        status = compare_over_span(&late, &probe, error);
    }
    pdd_linear_release(&late);
    pdd_linear_release(&probe);
    return status == PDD_NOT_FINITE ? PDD_OK : status;
}

pdd_status pdd_validate_autonomy(const pdd_linear *linear, pdd_error *error) {
    /* A coefficient that changes with time is invisible where its term is 0. */
    const pdd_status status = validate_autonomy_at(linear, 0, error);
    return status == PDD_OK ? validate_autonomy_at(linear, SECOND_STATE, error) : status;
}

static pdd_status validate_delay(const pdd_linear *linear, size_t k, pdd_error *error) {
    const pdd_delay *delay = &linear->problem->delays[k];
    if (!delay->kernel && linear->lags[k] < 0) {
        return refuse_delay(error, PDD_UNSUPPORTED, "a lag is negative at the equilibrium", k);
    }
    if (linear->signals.rough == k) {
        return refuse_delay(error, PDD_UNSUPPORTED,
                            "a delayed quantity has no derivative at the equilibrium", k);
    }
    return PDD_OK;
}

pdd_status pdd_validate_family(const pdd_linear *linear, pdd_error *error) {
    double common = 0;
    for (size_t i = 0; i < linear->n; i++) {
        const double order = pdd_linear_order(linear, i);
        if (pdd_linear_mass(linear, i, i) != 0) {
            if (common != 0 && order != common) {
                return refuse(error, PDD_UNSUPPORTED,
                              "its orders differ, and its equilibria are not isolated");
            }
            common = order;
        }
    }
    return PDD_OK;
}

pdd_status pdd_validate_linearisation(const pdd_linear *linear, pdd_error *error) {
    pdd_status status = PDD_OK;
    for (size_t k = 0; k < linear->m && status == PDD_OK; k++) {
        status = validate_delay(linear, k, error);
    }
    if (status == PDD_OK && linear->rhs.rough != PDD_NO_INDEX) {
        status = refuse(error, PDD_UNSUPPORTED,
                        "its right-hand side has no derivative at the equilibrium");
        error->state = linear->rhs.rough;
    }
    return status;
}
