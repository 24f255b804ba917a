#include "stability/equilibrium.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "polydde/stability.h"
#include "stability/invariants.h"
#include "stability/validation.h"
#include "stability/zeros.h"

enum {
    MAX_ITERATIONS = 150, /* Convergence to a multiple root is only linear. */
    MAX_HALVINGS = 30,
    ATTEMPTS = 5 /* Starts: the guess, and then ever larger perturbations of it. */
};

/* A relative change of a state that is only its rounding. */
static const double ROUNDING = 1e-14;
/* A state below this share of the finest history may be a 0 that Newton's method has not reached.
 */
static const double NEARLY_ZERO = 1e-6;
/* A step that cancels a state to this share of itself was aimed at 0, but for the error of J. */
static const double CANCELLED = 1e-10;
/* A slope counts as 0 below this share of its change when the states change by their own sizes. */
static const double RESIDUAL = 1e-10;
/* The relative length of a step along a family of equilibria. Newton's method undoes a share of it
 * of that order on a family, and all of it at an isolated equilibrium: FAMILY_RETURN parts them. */
static const double FAMILY_STEP = 1e-3;
static const double FAMILY_RETURN = 0.02;
/* The first relative perturbation of a guess, and the factor between attempts. */
static const double FIRST_PERTURBATION = 0.01;
static const double PERTURBATION_GROWTH = -3;

static pdd_status allocate(pdd_equilibrium_search *search, const pdd_problem *problem,
                           const double *state) {
    const size_t n = problem->state_count;
    search->from = calloc(3 * n, sizeof *search->from);
    if (!search->from) {
        return PDD_NO_MEMORY;
    }
    search->step = search->from + n;
    search->next_step = search->step + n;
    const pdd_status status = pdd_newton_init(&search->newton, n);
    return status == PDD_OK ? pdd_linear_init(&search->linear, problem, state) : status;
}

pdd_status pdd_equilibrium_search_init(pdd_equilibrium_search *search, const pdd_problem *problem,
                                       const double *state, pdd_error *error) {
    *search = (pdd_equilibrium_search){0};
    *error = pdd_error_make(PDD_OK, NULL);
    pdd_status status = pdd_validate_analysis(problem, error);
    if (status == PDD_OK) {
        status = allocate(search, problem, state);
    }
    return status == PDD_OK ? pdd_validate_autonomy(&search->linear, error) : status;
}

void pdd_equilibrium_search_release(pdd_equilibrium_search *search) {
    pdd_linear_release(&search->linear);
    pdd_newton_release(&search->newton);
    free(search->from);
    search->from = NULL;
}

/* Without the parts that are lost in their states' rounding, which would hide smaller states. */
static double step_length(const pdd_equilibrium_search *search, const double *step) {
    double length = 0;
    for (size_t i = 0; i < search->linear.n; i++) {
        const double size = fabs(search->from[i]) + NEARLY_ZERO * search->linear.finest_history;
        const double change = fabs(step[i] * search->newton.column_scale[i]);
        length = change <= ROUNDING * size ? length : hypot(length, step[i]);
    }
    return length;
}

static pdd_status linearise(pdd_equilibrium_search *search) {
    const pdd_status status = pdd_linear_differentiate(&search->linear);
    return status == PDD_OK ? pdd_newton_factor(&search->newton, &search->linear) : status;
}

static void move(pdd_equilibrium_search *search, double fraction) {
    for (size_t i = 0; i < search->linear.n; i++) {
        const double change = fraction * search->step[i] * search->newton.column_scale[i];
        const double value = search->from[i] + change;
        search->linear.y[i] = fabs(value) <= CANCELLED * fabs(change) ? 0 : value;
    }
}

/* The natural monotonicity test (Deuflhard, Newton Methods for Nonlinear Problems, 3.3), which is
 * invariant under scaling of the equations: the next correction, with the same J, is smaller.
 * PDD_NO_CONVERGENCE, and no move, if no fraction of the step passes it. */
static pdd_status take_damped_step(pdd_equilibrium_search *search, const pdd_linear *initial) {
    const size_t n = search->linear.n;
    memcpy(search->from, search->linear.y, n * sizeof *search->from);
    const double length = step_length(search, search->step);
    for (int halvings = 0; halvings <= MAX_HALVINGS && length > 0; halvings++) {
        const double fraction = ldexp(1, -halvings);
        move(search, fraction);
        const pdd_status status = pdd_linear_evaluate(&search->linear);
        if (status == PDD_OK) {
            pdd_newton_correct(&search->newton, &search->linear, initial, search->next_step);
            if (step_length(search, search->next_step) < (1 - fraction / 4) * length) {
                return PDD_OK;
            }
        } else if (status != PDD_NOT_FINITE) {
            return status;
        }
    }
    memcpy(search->linear.y, search->from, n * sizeof *search->from);
    return PDD_NO_CONVERGENCE;
}

static bool is_equilibrium(const pdd_linear *linear) {
    for (size_t i = 0; i < linear->n; i++) {
        if (!(fabs(linear->f[i]) <= RESIDUAL * linear->rhs.extent[i])) {
            return false;
        }
    }
    return true;
}

/* Takes the states within `tiny` of 0 to be 0, and judges the result. */
static pdd_status conclude_with(pdd_equilibrium_search *search, double tiny) {
    for (size_t i = 0; i < search->linear.n; i++) {
        search->linear.y[i] = fabs(search->from[i]) <= tiny ? 0 : search->from[i];
    }
    const pdd_status status = linearise(search);
    const bool failed =
        status == PDD_NOT_FINITE || (status == PDD_OK && !is_equilibrium(&search->linear));
    return failed ? PDD_NO_CONVERGENCE : status;
}

static pdd_status conclude_strictly(pdd_equilibrium_search *search) {
    memcpy(search->from, search->linear.y, search->linear.n * sizeof *search->from);
    pdd_status status = pdd_round_to_zeros(&search->linear, search->from);
    if (status == PDD_OK) {
        status = linearise(search);
    }
    return status == PDD_NOT_FINITE ? PDD_NO_CONVERGENCE : status;
}

/* The strict test compares a slope with its terms in the states. In exp(x) - 1 at x = 0 the
 * rounding comes from constants, so the test against the slope's extent follows it. */
static pdd_status conclude(pdd_equilibrium_search *search) {
    const double tiny[] = {1e-15 * search->linear.finest_history,
                           NEARLY_ZERO * search->linear.finest_history, 0};
    pdd_status status = conclude_strictly(search);
    for (size_t i = 0; i < sizeof tiny / sizeof *tiny && status == PDD_NO_CONVERGENCE; i++) {
        status = conclude_with(search, tiny[i]);
    }
    return status;
}

pdd_status pdd_equilibrium_search_solve(pdd_equilibrium_search *search, const pdd_linear *initial) {
    for (int iteration = 0; iteration < MAX_ITERATIONS; iteration++) {
        pdd_status status = linearise(search);
        if (status != PDD_OK) {
            return status;
        }
        pdd_newton_correct(&search->newton, &search->linear, initial, search->step);
        status = take_damped_step(search, initial);
        if (status != PDD_OK) {
            return status == PDD_NO_CONVERGENCE ? conclude(search) : status;
        }
    }
    return conclude_strictly(search);
}

static bool is_fatal(pdd_status status) {
    return status != PDD_OK && status != PDD_NO_CONVERGENCE && status != PDD_NOT_FINITE;
}

/* y plus a generic combination of the null vectors of J, of relative size `length`. */
static void choose_neighbour(const pdd_equilibrium_search *search, double length, double *y) {
    const size_t n = search->linear.n;
    double longest = 0;
    for (size_t j = 0; j < n; j++) {
        y[j] = 0;
        for (size_t row = search->newton.rank; row < n; row++) {
            y[j] += search->newton.jacobian.vt[row + j * n] * sqrt((double)row + 2);
        }
        y[j] *= search->newton.column_scale[j];
        longest = fmax(longest, fabs(y[j]) / (fabs(search->linear.y[j]) +
                                              FAMILY_STEP * search->linear.reference));
    }
    for (size_t j = 0; j < n; j++) {
        y[j] = search->linear.y[j] + y[j] * length / longest;
    }
}

/* On a family, a step along the tangent is undone only to second order. */
static pdd_status neighbour_stays(const pdd_equilibrium_search *search, double length,
                                  bool *stays) {
    const size_t n = search->linear.n;
    double *neighbour = search->step;
    choose_neighbour(search, length, neighbour);
    pdd_equilibrium_search probe = {0};
    pdd_status status = allocate(&probe, search->linear.problem, neighbour);
    if (status == PDD_OK) {
        status = pdd_equilibrium_search_solve(&probe, NULL);
    }
    double out = 0;
    double back = 0;
    for (size_t j = 0; j < n && status == PDD_OK; j++) {
        out = hypot(out, (neighbour[j] - search->linear.y[j]) / search->newton.column_scale[j]);
        back = hypot(back, (neighbour[j] - probe.linear.y[j]) / search->newton.column_scale[j]);
    }
    *stays = status == PDD_OK && back < FAMILY_RETURN * out;
    pdd_equilibrium_search_release(&probe);
    return is_fatal(status) ? status : PDD_OK;
}

pdd_status pdd_equilibrium_search_in_family(const pdd_equilibrium_search *search, bool *in_family) {
    const pdd_status status = neighbour_stays(search, FAMILY_STEP, in_family);
    return status == PDD_OK && !*in_family ? neighbour_stays(search, -FAMILY_STEP, in_family)
                                           : status;
}

void pdd_equilibrium_search_report(const pdd_equilibrium_search *search, pdd_error *error) {
    error->state = 0;
    for (size_t i = 1; i < search->linear.n; i++) {
        if (!(fabs(search->linear.f[i]) <= fabs(search->linear.f[error->state]))) {
            error->state = i;
        }
    }
    error->value = search->linear.f[error->state];
}

/* A guess may sit just where J is singular, as half the capacity does in logistic growth. */
static pdd_status solve_near(pdd_equilibrium_search *search, const double *guess) {
    pdd_status status = pdd_equilibrium_search_solve(search, NULL);
    double nudge = FIRST_PERTURBATION;
    for (int attempt = 1; attempt < ATTEMPTS && status == PDD_NO_CONVERGENCE; attempt++) {
        for (size_t i = 0; i < search->linear.n; i++) {
            const double size = guess[i] != 0 ? guess[i] : search->linear.reference;
            search->linear.y[i] = guess[i] + nudge * size * (1 + 0.5 * sin((double)i));
        }
        nudge *= PERTURBATION_GROWTH;
        status = pdd_equilibrium_search_solve(search, NULL);
        status = status == PDD_NOT_FINITE ? PDD_NO_CONVERGENCE : status;
    }
    return status;
}

pdd_status pdd_equilibrium_search_follow_history(pdd_equilibrium_search *search, double *state,
                                                 pdd_error *error) {
    if (search->newton.rank == search->linear.n) {
        return PDD_OK;
    }
    pdd_linear initial = {0};
    pdd_status status = pdd_validate_family(&search->linear, error);
    if (status == PDD_OK) {
        status = pdd_invariants_init(&initial, &search->linear);
    }
    if (status == PDD_OK && pdd_newton_conserves_at(&search->newton, &search->linear, &initial)) {
        status = pdd_invariants_load(&initial);
        if (status == PDD_OK) {
            status = pdd_equilibrium_search_solve(search, &initial);
        }
        if (status == PDD_OK) {
            memcpy(state, search->linear.y, search->linear.n * sizeof *state);
        }
    }
    pdd_linear_release(&initial);
    return is_fatal(status) ? status : PDD_OK;
}

pdd_status pdd_equilibrium(const pdd_problem *problem, bool by_history, double *state,
                           pdd_error *error) {
    pdd_equilibrium_search search;
    pdd_status status = pdd_equilibrium_search_init(&search, problem, state, error);
    if (status == PDD_OK) {
        status = solve_near(&search, state);
        if (status == PDD_NO_CONVERGENCE) {
            pdd_equilibrium_search_report(&search, error);
        }
    }
    if (status == PDD_OK) {
        memcpy(state, search.linear.y, problem->state_count * sizeof *state);
        status = by_history ? pdd_equilibrium_search_follow_history(&search, state, error) : PDD_OK;
    }
    pdd_equilibrium_search_release(&search);
    error->status = status;
    return status;
}
