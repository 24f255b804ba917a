/* Stiffness is detected as in Hairer and Wanner, Solving Ordinary Differential Equations II, IV.2:
 * by steps that stay at the edge of the explicit pair's stability region. */
#include "driver/selection.h"

#include "steppers/integrators.h"

/* Evidence is counted in steps. */
static const double FIRST_PATIENCE = 12;
static const double EVIDENCE_TO_LEAVE = 12;
static const double EVIDENCE_TO_WARN = 500;
/* A stiff step with less error than this was cut short, perhaps by a mere cluster of breakpoints.
 */
static const double IDLE_ERROR = 1e-3;
static const double IDLE_EVIDENCE = 0.25;

/* With this many steps left, this part of the evidence is enough. */
static const double URGENT_STEPS_LEFT = 1e6;
static const double URGENT_PATIENCE = 0.25;

/* A step's load is its stiffness over the pair's stability limit. Above FULL_LOAD it is held back
 * by stability. Above PART_LOAD stiffness can already cost the pair its order, which counts a
 * little. */
static const double FULL_LOAD = 0.7;
static const double PART_LOAD = 0.25;
static const double PART_EVIDENCE = 0.05;
static const double COUNTER_EVIDENCE = -0.3;
static const double DIVERGENCE_EVIDENCE = 3;

/* The explicit pair is taken back where, at this load, its steps would cost less. It is below
 * FULL_LOAD, so that the two do not take turns. */
static const double RETURN_LOAD = 0.5;

/* Stiffness that acts through a delay, or in a weakly damped oscillation, shows only as steps that
 * their error limits though the solution hardly bends in them. One in SAMPLE_INTERVAL is examined.
 * Such a step bends by less than SLIGHT_BEND of what its order allows, or by NOISE tolerances. A
 * wrong guess costs about a hundred steps, so it is made only with LEAST_STEPS_FOR_GUESS left. */
enum { SAMPLE_INTERVAL = 16 };
static const double SAMPLE_EVIDENCE = 4;
static const double LIMITING_ERROR = 0.02;
static const double SLIGHT_BEND = 0.8;
static const double NOISE = 100;
static const double LEAST_STEPS_FOR_GUESS = 500;

/* Whatever the evidence, a long explicit stretch earns a trial, if as many steps again are left.
 * The next comes TRIAL_SPACING times later, so all cost a percent or two. */
enum { FIRST_TRIAL = 4096, TRIAL_SPACING = 4 };

/* What a stiff stretch takes at the least: finding the pattern, the steps, and renewals of the
 * matrices while the step grows. An explicit step takes about EXPLICIT_COST evaluations. */
static const double LEAST_STEPS_LEFT = 100;
static const double STIFF_STEPS = 50;
static const double RENEWALS = 15;
static const double EXPLICIT_COST = 12;

/* The pair that reaches a given true error soonest. */
static pdd_integrator pair_for(double rtol) {
    return rtol > 1e-3    ? PDD_INTEGRATOR_DP5
           : rtol >= 1e-9 ? PDD_INTEGRATOR_VERN6
                          : PDD_INTEGRATOR_DOP853;
}

pdd_status pdd_selection_init(pdd_selection *self, pdd_system *system, pdd_integrator integrator) {
    *self = (pdd_selection){.system = system,
                            .automatic = integrator == PDD_INTEGRATOR_AUTO,
                            .holds_stiff = system->mass || system->algebraic || system->order,
                            .rough_until = INFINITY,
                            .patience = FIRST_PATIENCE,
                            .trial_after = FIRST_TRIAL};
    if (self->automatic) {
        integrator = self->holds_stiff ? PDD_INTEGRATOR_RADAU5 : pair_for(system->rtol);
    }
    if (self->holds_stiff && integrator != PDD_INTEGRATOR_RADAU5) {
        system->error.detail =
            "algebraic states and a mass matrix need the integrator \"auto\" or \"radau5\"";
        return PDD_UNSUPPORTED;
    }
    pdd_stepper **place = integrator == PDD_INTEGRATOR_RADAU5 ? &self->stiff : &self->explicit_pair;
    const pdd_status status = pdd_stepper_create(integrator, system, place);
    self->current = *place;
    system->stats.integrator = integrator;
    return status;
}

void pdd_selection_release(pdd_selection *self) {
    if (self->explicit_pair) {
        self->explicit_pair->destroy(self->explicit_pair);
    }
    if (self->spare_pair) {
        self->spare_pair->destroy(self->spare_pair);
    }
    if (self->stiff) {
        self->stiff->destroy(self->stiff);
    }
    pdd_consistency_free(self->consistency);
}

static void switch_to(pdd_selection *self, pdd_stepper *stepper) {
    self->current = stepper;
    self->evidence = 0;
    self->suspicion = 0;
    self->is_guess = false;
    self->switch_time = self->system->history.end;
    self->switched_at = self->system->stats.steps;
    self->system->stats.switches++;
}

static bool may_go_stiff(const pdd_selection *self) {
    return self->automatic && !self->is_too_dense;
}

static pdd_status create_stiff(pdd_selection *self) {
    return self->stiff ? PDD_OK
                       : pdd_stepper_create(PDD_INTEGRATOR_RADAU5, self->system, &self->stiff);
}

static pdd_status go_stiff(pdd_selection *self) {
    const pdd_status status = create_stiff(self);
    if (status == PDD_OK) {
        switch_to(self, self->stiff);
    }
    return status;
}

/* `step` has been accepted, so its y and slope are those at its end. */
static pdd_status estimate_cost(pdd_selection *self, const pdd_step *step) {
    pdd_step next = *step;
    next.from = step->to;
    next.to = step->to + (step->to - step->from);
    pdd_history_try_line(&self->system->history, next.to, next.y, NULL);
    pdd_status status = create_stiff(self);
    if (status == PDD_OK) {
        status = pdd_radau_estimate(self->stiff, &next, &self->cost);
    }
    self->is_too_dense = status == PDD_UNSUPPORTED;
    return self->is_too_dense ? PDD_OK : status;
}

static double steps_left(const pdd_selection *self, const pdd_step *step) {
    return (self->system->context.finish - step->to) / (step->to - step->from);
}

static pdd_status go_stiff_if_it_pays(pdd_selection *self, const pdd_step *step, bool is_guess) {
    const double left = steps_left(self, step);
    if (left < (is_guess ? LEAST_STEPS_FOR_GUESS : LEAST_STEPS_LEFT)) {
        return PDD_OK;
    }
    const pdd_status status = estimate_cost(self, step);
    const double cost = STIFF_STEPS * self->cost.step + RENEWALS * self->cost.renewal;
    if (status == PDD_OK && !self->is_too_dense && left * EXPLICIT_COST > cost) {
        switch_to(self, self->stiff);
        self->is_guess = is_guess;
        self->explicit_step = step->to - step->from;
    }
    return status == PDD_NOT_FINITE ? PDD_OK : status;
}

static bool hardly_bends(const pdd_selection *self, const pdd_step *step) {
    const pdd_system *system = self->system;
    const double h = step->to - step->from;
    double slight = -1;
    for (size_t i = 0; i < system->width; i++) {
        const double bend = h * fabs(step->slope[i] - step->next_slope[i]) -
                            NOISE * pdd_system_tolerance(system, i, step->y[i], step->next_y[i]);
        if (bend > 0 && slight < 0) {
            slight = SLIGHT_BEND * pow(system->rtol, 1.0 / self->current->error_order);
        }
        if (bend > 0 && bend > slight * h * fabs(step->slope[i])) {
            return false;
        }
    }
    return true;
}

static pdd_status review_explicit(pdd_selection *self, const pdd_step *step) {
    const double load = step->stiffness / self->current->stability_limit;
    const double weight = load > FULL_LOAD                      ? 1
                          : load > PART_LOAD && self->automatic ? PART_EVIDENCE
                                                                : COUNTER_EVIDENCE;
    self->evidence = pdd_max(self->evidence + weight, 0);
    if (!may_go_stiff(self)) {
        self->stiff_since = self->looks_stiff ? self->stiff_since : step->to;
        self->looks_stiff |= self->evidence > EVIDENCE_TO_WARN;
        return PDD_OK;
    }
    const bool is_urgent = self->evidence > URGENT_PATIENCE * self->patience &&
                           steps_left(self, step) > URGENT_STEPS_LEFT;
    if (is_urgent || self->evidence > self->patience) {
        return go_stiff_if_it_pays(self, step, false);
    }
    const size_t steps = self->system->stats.steps;
    if (steps % SAMPLE_INTERVAL != 0 || step->error < LIMITING_ERROR) {
        return PDD_OK;
    }
    if (steps - self->switched_at >= self->trial_after && steps_left(self, step) >= FIRST_TRIAL) {
        self->trial_after *= TRIAL_SPACING;
        return go_stiff_if_it_pays(self, step, true);
    }
    self->suspicion = hardly_bends(self, step) ? self->suspicion + SAMPLE_EVIDENCE
                                               : pdd_max(self->suspicion - 2 * SAMPLE_EVIDENCE, 0);
    return self->suspicion > self->patience ? go_stiff_if_it_pays(self, step, true) : PDD_OK;
}

static void review_stiff(pdd_selection *self, const pdd_step *step) {
    /* One stiff step costs as much as this many explicit ones. */
    const double price = pdd_max(1, self->cost.step / EXPLICIT_COST);
    const bool looks_easy =
        step->stiffness < price * RETURN_LOAD * self->explicit_pair->stability_limit;
    const bool gains = self->is_guess && step->to - step->from > 2 * price * self->explicit_step;
    /* Once the Jacobian has borne a guess out, it also tells when the stiffness has gone. */
    self->is_guess &= !gains || looks_easy;
    const bool easy = looks_easy && !gains;
    self->evidence = easy ? self->evidence + (step->error < IDLE_ERROR ? IDLE_EVIDENCE : 1) : 0;
    if (self->evidence > EVIDENCE_TO_LEAVE) {
        const double steps = (double)(self->system->stats.steps - self->switched_at);
        const bool paid = step->to - self->switch_time > price * steps * self->explicit_step;
        self->patience = paid ? FIRST_PATIENCE : 2 * self->patience;
        switch_to(self, self->explicit_pair);
    }
}

static void swap_pairs(pdd_selection *self) {
    pdd_stepper *leaving = self->explicit_pair;
    self->explicit_pair = self->spare_pair;
    self->spare_pair = leaving;
    self->current = self->current == leaving ? self->explicit_pair : self->current;
}

pdd_status pdd_selection_note_roughness(pdd_selection *self, double until) {
    if (!self->automatic || !self->explicit_pair) {
        return PDD_OK;
    }
    const pdd_status status =
        self->spare_pair ? PDD_OK
                         : pdd_stepper_create(PDD_INTEGRATOR_DP5, self->system, &self->spare_pair);
    if (status == PDD_OK && isinf(self->rough_until)) {
        swap_pairs(self);
    }
    self->rough_until = status == PDD_OK ? until : self->rough_until;
    return status;
}

pdd_status pdd_selection_review(pdd_selection *self, const pdd_step *step) {
    if (step->to >= self->rough_until) {
        swap_pairs(self);
        self->rough_until = INFINITY;
    }
    self->system->stats.integrator = self->current->integrator;
    if (self->current == self->explicit_pair) {
        return review_explicit(self, step);
    }
    self->system->stats.stiff_steps++;
    if (self->automatic && !self->holds_stiff) {
        review_stiff(self, step);
    }
    return PDD_OK;
}

void pdd_selection_note_divergence(pdd_selection *self) {
    if (self->current == self->explicit_pair) {
        self->evidence += DIVERGENCE_EVIDENCE;
    }
}

bool pdd_selection_last_resort(pdd_selection *self) {
    return self->current != self->stiff && may_go_stiff(self) && go_stiff(self) == PDD_OK;
}

pdd_status pdd_selection_hold_stiff(pdd_selection *self) {
    self->holds_stiff = !self->is_too_dense;
    return self->holds_stiff && self->current != self->stiff ? go_stiff(self) : PDD_OK;
}

pdd_status pdd_selection_make_consistent(pdd_selection *self, const pdd_stage *rest, double *y,
                                         double *slope, bool *changed) {
    const pdd_status status =
        self->consistency ? PDD_OK : pdd_consistency_create(self->system, &self->consistency);
    return status == PDD_OK ? pdd_consistency_solve(self->consistency, rest, y, slope, changed)
                            : status;
}
