#include "stability/equilibrium.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "polydde/stability.h"
#include "stability/admission.h"
#include "stability/balance.h"
#include "stability/origin.h"

enum { MAX_ITERATIONS = 150, MAX_HALVINGS = 30, ATTEMPTS = 5 };

static pdd_status allocate(pdd_rest *rest, const pdd_problem *problem, const double *state) {
    const size_t n = problem->state_count;
    rest->from = calloc(3 * n, sizeof *rest->from);
    if (!rest->from) {
        return PDD_NO_MEMORY;
    }
    rest->step = rest->from + n;
    rest->next_step = rest->step + n;
    const pdd_status status = pdd_newton_init(&rest->newton, n);
    return status == PDD_OK ? pdd_linear_init(&rest->linear, problem, state) : status;
}

pdd_status pdd_rest_init(pdd_rest *rest, const pdd_problem *problem, const double *state,
                         pdd_error *error) {
    *rest = (pdd_rest){0};
    *error = pdd_error_make(PDD_OK, NULL);
    pdd_status status = pdd_admit_problem(problem, error);
    if (status == PDD_OK) {
        status = allocate(rest, problem, state);
    }
    return status == PDD_OK ? pdd_admit_autonomy(&rest->linear, error) : status;
}

void pdd_rest_release(pdd_rest *rest) {
    pdd_linear_release(&rest->linear);
    pdd_newton_release(&rest->newton);
    free(rest->from);
    rest->from = NULL;
}

/* Without the parts that are lost in their states' rounding, which would hide smaller states. */
static double step_length(const pdd_rest *rest, const double *step) {
    double length = 0;
    for (size_t i = 0; i < rest->linear.n; i++) {
        const double size = fabs(rest->from[i]) + 1e-6 * rest->linear.finest_history;
        const double change = fabs(step[i] * rest->newton.column_scale[i]);
        length = change <= 1e-14 * size ? length : hypot(length, step[i]);
    }
    return length;
}

static pdd_status linearise(pdd_rest *rest) {
    const pdd_status status = pdd_linear_differentiate(&rest->linear);
    return status == PDD_OK ? pdd_newton_factor(&rest->newton, &rest->linear) : status;
}

static void move(pdd_rest *rest, double fraction) {
    for (size_t i = 0; i < rest->linear.n; i++) {
        const double change = fraction * rest->step[i] * rest->newton.column_scale[i];
        const double value = rest->from[i] + change;
        rest->linear.y[i] = fabs(value) <= 1e-10 * fabs(change) ? 0 : value;
    }
}

/* Deuflhard's test, which no scaling of the equations upsets: the next correction is smaller.
 * PDD_NO_CONVERGENCE, and no move, if no fraction of the step passes it. */
static pdd_status take_damped_step(pdd_rest *rest, const pdd_linear *origin) {
    const size_t n = rest->linear.n;
    memcpy(rest->from, rest->linear.y, n * sizeof *rest->from);
    const double length = step_length(rest, rest->step);
    for (int halvings = 0; halvings <= MAX_HALVINGS && length > 0; halvings++) {
        const double fraction = ldexp(1, -halvings);
        move(rest, fraction);
        const pdd_status status = pdd_linear_evaluate(&rest->linear);
        if (status == PDD_OK) {
            pdd_newton_correct(&rest->newton, &rest->linear, origin, rest->next_step);
            if (step_length(rest, rest->next_step) < (1 - fraction / 4) * length) {
                return PDD_OK;
            }
        } else if (status != PDD_NOT_FINITE) {
            return status;
        }
    }
    memcpy(rest->linear.y, rest->from, n * sizeof *rest->from);
    return PDD_NO_CONVERGENCE;
}

static bool at_rest(const pdd_linear *linear) {
    for (size_t i = 0; i < linear->n; i++) {
        if (!(fabs(linear->f[i]) <= 1e-10 * linear->rhs.extent[i])) {
            return false;
        }
    }
    return true;
}

/* Takes the states within `tiny` of 0 to be 0, and judges the result. */
static pdd_status conclude_with(pdd_rest *rest, double tiny) {
    for (size_t i = 0; i < rest->linear.n; i++) {
        rest->linear.y[i] = fabs(rest->from[i]) <= tiny ? 0 : rest->from[i];
    }
    const pdd_status status = linearise(rest);
    const bool failed = status == PDD_NOT_FINITE || (status == PDD_OK && !at_rest(&rest->linear));
    return failed ? PDD_NO_CONVERGENCE : status;
}

static pdd_status conclude_strictly(pdd_rest *rest) {
    memcpy(rest->from, rest->linear.y, rest->linear.n * sizeof *rest->from);
    pdd_status status = pdd_balance_by_zeros(&rest->linear, rest->from);
    if (status == PDD_OK) {
        status = linearise(rest);
    }
    return status == PDD_NOT_FINITE ? PDD_NO_CONVERGENCE : status;
}

/* Constants that cancel leave rounding which no state's term accounts for. */
static pdd_status conclude(pdd_rest *rest) {
    const double tiny[] = {1e-15 * rest->linear.finest_history, 1e-6 * rest->linear.finest_history,
                           0};
    pdd_status status = conclude_strictly(rest);
    for (size_t i = 0; i < sizeof tiny / sizeof *tiny && status == PDD_NO_CONVERGENCE; i++) {
        status = conclude_with(rest, tiny[i]);
    }
    return status;
}

pdd_status pdd_rest_settle(pdd_rest *rest, const pdd_linear *origin) {
    for (int iteration = 0; iteration < MAX_ITERATIONS; iteration++) {
        pdd_status status = linearise(rest);
        if (status != PDD_OK) {
            return status;
        }
        pdd_newton_correct(&rest->newton, &rest->linear, origin, rest->step);
        status = take_damped_step(rest, origin);
        if (status != PDD_OK) {
            return status == PDD_NO_CONVERGENCE ? conclude(rest) : status;
        }
    }
    return conclude_strictly(rest);
}

static bool is_fatal(pdd_status status) {
    return status != PDD_OK && status != PDD_NO_CONVERGENCE && status != PDD_NOT_FINITE;
}

/* A mix of all the singular directions, as long as `length` times the states allows. */
static void choose_neighbour(const pdd_rest *rest, double length, double *y) {
    const size_t n = rest->linear.n;
    double longest = 0;
    for (size_t j = 0; j < n; j++) {
        y[j] = 0;
        for (size_t row = rest->newton.rank; row < n; row++) {
            y[j] += rest->newton.jacobian.vt[row + j * n] * sqrt((double)row + 2);
        }
        y[j] *= rest->newton.column_scale[j];
        longest =
            fmax(longest, fabs(y[j]) / (fabs(rest->linear.y[j]) + 1e-3 * rest->linear.reference));
    }
    for (size_t j = 0; j < n; j++) {
        y[j] = rest->linear.y[j] + y[j] * length / longest;
    }
}

/* On a family, a step along the tangent is undone only to second order. */
static pdd_status neighbour_stays(const pdd_rest *rest, double length, bool *stays) {
    const size_t n = rest->linear.n;
    double *neighbour = rest->step;
    choose_neighbour(rest, length, neighbour);
    pdd_rest probe = {0};
    pdd_status status = allocate(&probe, rest->linear.problem, neighbour);
    if (status == PDD_OK) {
        status = pdd_rest_settle(&probe, NULL);
    }
    double out = 0;
    double back = 0;
    for (size_t j = 0; j < n && status == PDD_OK; j++) {
        out = hypot(out, (neighbour[j] - rest->linear.y[j]) / rest->newton.column_scale[j]);
        back = hypot(back, (neighbour[j] - probe.linear.y[j]) / rest->newton.column_scale[j]);
    }
    *stays = status == PDD_OK && back < 0.02 * out;
    pdd_rest_release(&probe);
    return is_fatal(status) ? status : PDD_OK;
}

pdd_status pdd_rest_in_family(const pdd_rest *rest, bool *in_family) {
    const pdd_status status = neighbour_stays(rest, 1e-3, in_family);
    return status == PDD_OK && !*in_family ? neighbour_stays(rest, -1e-3, in_family) : status;
}

void pdd_rest_blame(const pdd_rest *rest, pdd_error *error) {
    error->state = 0;
    for (size_t i = 1; i < rest->linear.n; i++) {
        if (!(fabs(rest->linear.f[i]) <= fabs(rest->linear.f[error->state]))) {
            error->state = i;
        }
    }
    error->value = rest->linear.f[error->state];
}

/* A guess may sit just where J is singular, as half the capacity does in logistic growth. */
static pdd_status settle_near(pdd_rest *rest, const double *guess) {
    pdd_status status = pdd_rest_settle(rest, NULL);
    double nudge = 0.01;
    for (int attempt = 1; attempt < ATTEMPTS && status == PDD_NO_CONVERGENCE; attempt++) {
        for (size_t i = 0; i < rest->linear.n; i++) {
            const double size = guess[i] != 0 ? guess[i] : rest->linear.reference;
            rest->linear.y[i] = guess[i] + nudge * size * (1 + 0.5 * sin((double)i));
        }
        nudge *= -3;
        status = pdd_rest_settle(rest, NULL);
        status = status == PDD_NOT_FINITE ? PDD_NO_CONVERGENCE : status;
    }
    return status;
}

/* Moves `state` along its family to where the history's conserved quantities put it, if it can. */
static pdd_status follow_history(pdd_rest *rest, double *state) {
    pdd_linear origin = {0};
    pdd_status status = pdd_origin_init(&origin, &rest->linear);
    if (status == PDD_OK && pdd_newton_conserves_at(&rest->newton, &rest->linear, &origin)) {
        status = pdd_origin_load(&origin);
        if (status == PDD_OK) {
            status = pdd_rest_settle(rest, &origin);
        }
        if (status == PDD_OK) {
            memcpy(state, rest->linear.y, rest->linear.n * sizeof *state);
        }
    }
    pdd_linear_release(&origin);
    return is_fatal(status) ? status : PDD_OK;
}

pdd_status pdd_equilibrium(const pdd_problem *problem, bool by_history, double *state,
                           pdd_error *error) {
    pdd_rest rest;
    pdd_status status = pdd_rest_init(&rest, problem, state, error);
    if (status == PDD_OK) {
        status = settle_near(&rest, state);
        if (status == PDD_NO_CONVERGENCE) {
            pdd_rest_blame(&rest, error);
        }
    }
    if (status == PDD_OK) {
        memcpy(state, rest.linear.y, problem->state_count * sizeof *state);
        if (by_history && rest.newton.rank < problem->state_count) {
            status = follow_history(&rest, state);
        }
    }
    pdd_rest_release(&rest);
    error->status = status;
    return status;
}
