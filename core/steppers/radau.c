/* Radau IIA as in Hairer and Wanner, Solving Ordinary Differential Equations II, IV.8, and for
 * delays as in Guglielmi and Hairer's RADAR5 (Computing 67, 2001). It differs from them in that
 * - the error is also measured between the nodes, as the output and the lags read those values;
 * - a step that reads itself strongly has its Newton matrix taken through its dense output.
 * The dense output has only the order s of the s stages, and it is what limits the step. */
#include "steppers/radau.h"

#include <stdlib.h>
#include <string.h>

#include "steppers/radau_newton.h"
#include "steppers/radau_stages.h"

/* Where the error peaks between 0 and the first node, as a part of that node. */
static const double EARLY_CHECK = 0.3;
static const double END_TOLERANCE = 0.02; /* The part of the tolerance that holds at the end. */

/* A step grows only by this much or more, and by more still as its factors cost more iterations. */
static const double LEAST_GROWTH = 1.2;
static const double GROWTH_PER_ITERATION = 0.04;
static const double MOST_LEAST_GROWTH = 2;

static const double TYPICAL_ITERATIONS = 3;

/* More stages pay where the error limits the steps and Newton's iteration does not. A change takes
 * this many attempts that say so. */
enum { EVIDENCE_TO_CHANGE = 3, EASY_ITERATIONS = 3, HARD_ITERATIONS = 5 };
static const double LIMITING_ERROR = 0.05;

/* Below this error something else limits the step, and fewer stages would do. */
static const double IDLE_ERROR = 1e-5;
static const double IDLE_EVIDENCE = 0.25;

/* The tolerances from which more stages were the faster on stiff chemistry and diffusion. */
static const double FIVE_STAGES_BELOW = 2e-4;
static const double SEVEN_STAGES_BELOW = 2e-6;
static const double SEVEN_STAGES_IF_SMALL = 5e-8;
enum { SMALL = 12 };

typedef struct radau {
    pdd_stepper base;
    pdd_radau_newton newton;
    const pdd_radau_tableau *lowest;
    const pdd_radau_tableau *highest;
    double evidence; /* For more stages, or if negative for fewer. */
} radau;

/* Algebraic and fractional states always have the most, for the roots of t that they can begin
 * with. */
static const pdd_radau_tableau *highest_tableau(const pdd_system *system) {
    if (system->algebraic || system->order || system->mass) {
        return &pdd_radau_tableaux[2];
    }
    const double seven_below = system->width > SMALL ? SEVEN_STAGES_BELOW : SEVEN_STAGES_IF_SMALL;
    return &pdd_radau_tableaux[(system->rtol < FIVE_STAGES_BELOW) + (system->rtol < seven_below)];
}

static void use_tableau(radau *self, const pdd_radau_tableau *tableau) {
    self->newton.tableau = tableau;
    self->base.order = tableau->stages + 2;
    self->base.error_order = tableau->stages + 1;
}

/* A filtered defect is a multiple of the local error in a slow component, and the distance from
 * the slow solution in a stiff or algebraic one. */
static void weigh_defect(pdd_radau_newton *newton, pdd_step *step, double *defect) {
    pdd_radau_matrix_filter(&newton->matrix, defect);
    const double error = pdd_radau_norm_of(&newton->norm, newton->system, step, defect);
    step->error = pdd_max(step->error, pdd_min(error, 1e100));
}

/* The defect of y' = F at the step's start, which gives the usual estimate, and at the tableau's
 * check, where it finds the error that the first is blind to. */
static pdd_status estimate_error(pdd_radau_newton *newton, pdd_step *step) {
    const pdd_radau_tableau *tableau = newton->tableau;
    const size_t n = newton->system->width;
    const double scale = -1 / (step->to - step->from);
    double *defect = newton->residual;
    pdd_radau_weigh(tableau, n, tableau->start_slope, newton->stages, scale, step->slope, defect);
    weigh_defect(newton, step, defect);
    if (step->error > 1) {
        return PDD_OK;
    }
    pdd_radau_weigh(tableau, n, tableau->check_value, newton->stages, 1, step->y, newton->y);
    const pdd_status status = pdd_radau_slope(newton, tableau->check, newton->y, newton->slopes);
    if (status != PDD_OK) {
        return status;
    }
    pdd_radau_weigh(tableau, n, tableau->check_slope, newton->stages, scale, newton->slopes,
                    defect);
    weigh_defect(newton, step, defect);
    return step->error > 1 ? PDD_OK : pdd_radau_slope(newton, 1, step->next_y, step->next_slope);
}

static void piece_slope(const pdd_history *history, double theta, double *slope) {
    for (size_t i = 0; i < history->width; i++) {
        slope[i] = pdd_piece_slope(pdd_history_polynomial(history, history->count, i), theta) *
                   history->pieces[history->count].inverse_length;
    }
}

/* The defect of M y' = F at theta, against this part of the tolerance. */
static pdd_status check_at(pdd_radau_newton *newton, pdd_step *step, double theta, double part) {
    const pdd_history *history = &newton->system->history;
    for (size_t i = 0; i < history->width; i++) {
        newton->y[i] = pdd_piece_value(pdd_history_polynomial(history, history->count, i), theta);
    }
    pdd_status status = pdd_radau_slope(newton, theta, newton->y, newton->slopes);
    const pdd_system_jacobian *jacobian = &newton->matrix.jacobian;
    if (status == PDD_OK && theta == newton->tableau->check &&
        jacobian->mass.constraint_count > 0 && newton->system->delay_count > 0) {
        const pdd_stage stage = {pdd_stage_time(step, theta), newton->y, PDD_BEFORE};
        status = pdd_radau_norm_measure(&newton->norm, jacobian, &stage, newton->slopes);
    }
    if (status != PDD_OK) {
        return status;
    }
    piece_slope(history, theta, newton->y);
    pdd_radau_apply_mass(newton, newton->y, newton->residual);
    for (size_t i = 0; i < history->width; i++) {
        newton->slopes[i] = (newton->slopes[i] - newton->residual[i]) / part;
    }
    weigh_defect(newton, step, newton->slopes);
    return PDD_OK;
}

/* Constraints and fractional derivatives have no defect at the start, so one check is just
 * after it, where a solution that begins like a root of t is furthest off. A kink in an algebraic
 * state shows only nearby, so every other gap between the nodes is checked. A single iteration is
 * confirmed at the end, as no later step could mend an inconsistent start. */
static pdd_status estimate_implicit_error(pdd_radau_newton *newton, pdd_step *step) {
    const double *nodes = newton->tableau->nodes;
    const double thetas[] = {newton->tableau->check, EARLY_CHECK * nodes[0],
                             (nodes[1] + nodes[2]) / 2,
                             (nodes[newton->tableau->stages - 2] + 1) / 2};
    const bool has_constraints = newton->matrix.jacobian.mass.constraint_count > 0;
    pdd_status status = PDD_OK;
    for (size_t k = 0; k < (has_constraints ? 4 : 2) && status == PDD_OK && step->error <= 1; k++) {
        status = check_at(newton, step, thetas[k], 1);
    }
    if (has_constraints && newton->iterations == 1 && status == PDD_OK && step->error <= 1) {
        status = check_at(newton, step, 1, END_TOLERANCE);
        newton->contraction = step->error > 1 ? 1 : newton->contraction;
    }
    return status;
}

static void announce(const pdd_radau_newton *newton, const pdd_step *step) {
    const pdd_radau_tableau *tableau = newton->tableau;
    double times[PDD_RADAU_MOST_STAGES + 1];
    for (int s = 0; s <= tableau->stages; s++) {
        times[s] = pdd_stage_time(step, s < tableau->stages ? tableau->nodes[s] : tableau->check);
    }
    pdd_system_announce(newton->system, times, (size_t)tableau->stages + 1);
}

/* The driver keeps this only if no shorter step succeeds. */
static void explain(const pdd_radau_newton *newton, pdd_status status) {
    pdd_error *error = &newton->system->error;
    const pdd_mass *mass = &newton->matrix.jacobian.mass;
    if (status == PDD_UNSUPPORTED && !error->detail) {
        error->detail = "too many states depend on each other for the stiff integrator";
    } else if (status == PDD_NO_CONVERGENCE && mass->is_constraint[newton->norm.worst]) {
        error->detail = "no solution of the constraint was found";
        error->state = newton->norm.worst;
    }
}

static void weigh_order(radau *self, pdd_status status, const pdd_step *step) {
    const pdd_radau_newton *newton = &self->newton;
    const bool is_fresh = newton->jacobian_time == step->from;
    if (status != PDD_OK || (is_fresh && newton->iterations >= HARD_ITERATIONS)) {
        self->evidence = pdd_min(self->evidence, 0) - (status == PDD_OK ? 1 : 2);
    } else if (step->error < IDLE_ERROR) {
        self->evidence -= IDLE_EVIDENCE;
    } else if ((!is_fresh || newton->iterations <= EASY_ITERATIONS) &&
               step->error > LIMITING_ERROR && step->error <= 1) {
        self->evidence = pdd_max(self->evidence, 0) + 1;
    }
}

static void change_order(radau *self) {
    const pdd_radau_tableau *tableau = self->newton.tableau;
    if (self->evidence > 0 ? tableau < self->highest : tableau > self->lowest) {
        use_tableau(self, self->evidence > 0 ? tableau + 1 : tableau - 1);
    }
    self->evidence = 0;
}

static pdd_status attempt(pdd_stepper *stepper, pdd_step *step) {
    radau *self = (radau *)stepper;
    pdd_radau_newton *newton = &self->newton;
    pdd_system *system = newton->system;
    if (fabs(self->evidence) >= EVIDENCE_TO_CHANGE) {
        change_order(self);
    }
    if (system->announces) {
        announce(newton, step);
    }
    step->error = 0;
    pdd_status status = pdd_radau_newton_solve(newton, step);
    if (status == PDD_OK) {
        step->stiffness = (step->to - step->from) * newton->radius;
        const double iterations = newton->work.factors / newton->work.iteration;
        stepper->least_growth = pdd_min(
            pdd_max(LEAST_GROWTH, 1 + GROWTH_PER_ITERATION * iterations), MOST_LEAST_GROWTH);
        status = (newton->has_left_side ? estimate_implicit_error : estimate_error)(newton, step);
        if (newton->has_left_side || step->error > 1) {
            piece_slope(&system->history, 1, step->next_slope);
        }
    } else {
        explain(newton, status);
    }
    weigh_order(self, status, step);
    return status;
}

static void respond(pdd_stepper *stepper, const pdd_step *step, double *change) {
    const pdd_radau_newton *newton = &((radau *)stepper)->newton;
    if (newton->matrix.step > 0) {
        pdd_mass_reduce(&newton->matrix.jacobian.mass, change);
        pdd_radau_matrix_filter(&newton->matrix, change);
        return;
    }
    for (size_t i = 0; i < newton->system->width; i++) {
        change[i] *= step->to - step->from;
    }
}

pdd_status pdd_radau_estimate(pdd_stepper *stepper, const pdd_step *step, pdd_radau_cost *cost) {
    pdd_radau_newton *newton = &((radau *)stepper)->newton;
    newton->is_predicted = false;
    const pdd_status status = newton->matrix.solver ? PDD_OK : pdd_radau_newton_renew(newton, step);
    if (status == PDD_OK) {
        const pdd_radau_work work =
            pdd_radau_matrix_work(&newton->matrix, ((radau *)stepper)->highest->stages, false);
        *cost = (pdd_radau_cost){.step = TYPICAL_ITERATIONS * work.iteration,
                                 .renewal = work.jacobian + work.factors};
    }
    return status;
}

static void destroy(pdd_stepper *stepper) {
    pdd_radau_newton_release(&((radau *)stepper)->newton);
    free(stepper);
}

pdd_status pdd_radau_create(pdd_system *system, pdd_stepper **stepper) {
    radau *self = calloc(1, sizeof *self);
    if (!self) {
        return PDD_NO_MEMORY;
    }
    self->base = (pdd_stepper){.attempt = attempt,
                               .respond = respond,
                               .destroy = destroy,
                               .safety = 0.78,
                               .stability_limit = INFINITY,
                               .least_growth = LEAST_GROWTH,
                               .follows_trend = true};
    const pdd_status status = pdd_radau_newton_init(&self->newton, system);
    if (status != PDD_OK) {
        destroy(&self->base);
        return status;
    }
    self->highest = highest_tableau(system);
    self->lowest = self->newton.has_left_side ? self->highest : pdd_radau_tableaux;
    use_tableau(self, self->lowest);
    *stepper = &self->base;
    return PDD_OK;
}
