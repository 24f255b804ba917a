#include "driver/selection.h"

#include "steppers/integrators.h"
#include "steppers/radau.h"

static const double FIRST_PATIENCE = 12;
static const double EVIDENCE_TO_LEAVE = 12;
static const double EVIDENCE_TO_WARN = 500;
static const size_t LASTING_STEPS = 40;

/* The pair that reaches a given true error soonest. */
static pdd_integrator pair_for(double rtol) {
    return rtol > 1e-3    ? PDD_INTEGRATOR_DP5
           : rtol >= 1e-9 ? PDD_INTEGRATOR_VERN6
                          : PDD_INTEGRATOR_DOP853;
}

pdd_status pdd_selection_init(pdd_selection *self, pdd_system *system, pdd_integrator integrator) {
    *self = (pdd_selection){.system = system,
                            .automatic = integrator == PDD_INTEGRATOR_AUTO,
                            .patience = FIRST_PATIENCE};
    if (self->automatic) {
        integrator = pair_for(system->rtol);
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
    if (self->stiff) {
        self->stiff->destroy(self->stiff);
    }
}

static void switch_to(pdd_selection *self, pdd_stepper *stepper) {
    self->current = stepper;
    self->evidence = 0;
    self->switched_at = self->system->stats.steps;
    self->system->stats.switches++;
}

static bool may_go_stiff(const pdd_selection *self) {
    return self->automatic && self->system->width <= PDD_RADAU_MOST_COMPONENTS;
}

static pdd_status go_stiff(pdd_selection *self) {
    const pdd_status status =
        self->stiff ? PDD_OK
                    : pdd_stepper_create(PDD_INTEGRATOR_RADAU5, self->system, &self->stiff);
    if (status == PDD_OK) {
        switch_to(self, self->stiff);
    }
    return status;
}

/* A dense factorisation costs about width^2 / 100 explicit steps, and a run needs dozens. */
static bool stiff_would_pay(const pdd_selection *self, const pdd_step *step) {
    const double width = (double)self->system->width;
    const double steps_left = (self->system->context.finish - step->to) / (step->to - step->from);
    return steps_left > 100 + 0.5 * width * width;
}

/* Well inside the stability limit, stiffness can still cost an explicit pair its order. */
static pdd_status review_explicit(pdd_selection *self, const pdd_step *step) {
    const double load = step->stiffness / self->current->stability_limit;
    const double weight = load > 0.7 ? 1 : load > 0.25 && self->automatic ? 0.05 : -0.3;
    self->evidence = pdd_max(self->evidence + weight, 0);
    if (!may_go_stiff(self)) {
        self->stiff_since = self->looks_stiff ? self->stiff_since : step->to;
        self->looks_stiff |= self->evidence > EVIDENCE_TO_WARN;
        return PDD_OK;
    }
    return self->evidence > self->patience && stiff_would_pay(self, step) ? go_stiff(self) : PDD_OK;
}

static void review_stiff(pdd_selection *self, const pdd_step *step) {
    const bool easy = step->stiffness < 0.25 * self->explicit_pair->stability_limit;
    self->evidence = easy ? self->evidence + 1 : 0;
    if (self->evidence > EVIDENCE_TO_LEAVE) {
        const bool lasted = self->system->stats.steps - self->switched_at > LASTING_STEPS;
        self->patience = lasted ? FIRST_PATIENCE : 2 * self->patience;
        switch_to(self, self->explicit_pair);
    }
}

pdd_status pdd_selection_review(pdd_selection *self, const pdd_step *step) {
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
        self->evidence += 3;
    }
}

bool pdd_selection_last_resort(pdd_selection *self) {
    return self->current != self->stiff && may_go_stiff(self) && go_stiff(self) == PDD_OK;
}

bool pdd_selection_allows_stiff(const pdd_selection *self) {
    return (self->automatic || self->current == self->stiff) &&
           self->system->width <= PDD_RADAU_MOST_COUPLED;
}

pdd_status pdd_selection_hold_stiff(pdd_selection *self) {
    self->holds_stiff = pdd_selection_allows_stiff(self);
    return self->holds_stiff && self->current != self->stiff ? go_stiff(self) : PDD_OK;
}
