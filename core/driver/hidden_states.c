#include "driver/hidden_states.h"

#include <stdlib.h>

#include "driver/hidden_probes.h"

/* A state is hidden below this many absolute tolerances: each step may change it by 3%. */
static const double HIDDEN = 30;

/* A state that passes through 0 is hidden for a step or two, and loses nothing. */
enum { LEAST_HIDDEN_STEPS = 3 };

/* On its way back, a state's growth is exponential if a decade takes at most this many times as
 * long as the one before. For a state that is driven like t^k, the ratio is 10^(1/k). */
static const double EXPONENTIAL = 1.25;
enum { DECADES_FOLLOWED = 5 };

/* The influence of hidden states is checked at one step in so many, and its cause is sought among
 * so many of them. */
enum { INFLUENCE_PERIOD = 32, MOST_SUSPECTS = 32 };

/* A state that is always hidden is taken for the far tail of a profile, and not reported, if the
 * least of the visible states is at most this much greater. */
static const double SCALE_GAP = 1e4;

enum { MOST_WARNINGS = 4 };

typedef struct pdd_recovery {
    int hidden_steps;
    int decades;     /* Climbed since it was hidden; -1 if it is not on its way back. */
    double time;     /* When it passed the last of them, */
    double duration; /* and how long that one took. */
} recovery;

pdd_status pdd_hidden_states_init(pdd_hidden_states *self, pdd_solution *solution,
                                  const pdd_scales *scales) {
    const pdd_system *system = &solution->system;
    *self = (pdd_hidden_states){.solution = solution, .scales = scales};
    self->recoveries = pdd_array_new(system->state_count, sizeof *self->recoveries);
    for (size_t i = 0; self->recoveries && i < system->state_count; i++) {
        self->recoveries[i].decades = -1;
        self->recoveries[i].hidden_steps = system->peak[i] > 0 ? LEAST_HIDDEN_STEPS : 0;
    }
    return self->recoveries ? PDD_OK : PDD_NO_MEMORY;
}

void pdd_hidden_states_release(pdd_hidden_states *self) {
    free(self->recoveries);
    free(self->threshold);
    free(self->is_hidden);
}

static double threshold(const pdd_hidden_states *self, size_t i) {
    return HIDDEN * pdd_scales_floor(self->scales, i);
}

static pdd_status warn(pdd_hidden_states *self, size_t state, double t) {
    const size_t known = self->solution->warning_count;
    const pdd_warning warning = {PDD_WARNING_ATOL, t, self->scales->base[state], PDD_NO_INDEX,
                                 state};
    const pdd_status status =
        self->warnings < MOST_WARNINGS ? pdd_record_warning(self->solution, warning) : PDD_OK;
    self->warnings += self->solution->warning_count > known;
    return status;
}

/* True if the state's last two decades show exponential growth. */
static bool follow_recovery(recovery *one, const pdd_step *step, size_t i, double threshold) {
    const double before = fabs(step->y[i]);
    const double after = fabs(step->next_y[i]);
    const double level = threshold * pow(10, one->decades);
    if (after < level) {
        return false;
    }
    /* A step that keeps a relative tolerance does not span two decades of an exponential. */
    if (before >= level || after > 100 * before || one->decades >= DECADES_FOLLOWED) {
        one->decades = -1;
        return false;
    }
    const double t =
        step->from + (step->to - step->from) * log(level / before) / log(after / before);
    const bool is_exponential = one->decades >= 2 && t - one->time <= EXPONENTIAL * one->duration;
    *one = (recovery){.decades = one->decades + 1, .time = t, .duration = t - one->time};
    return is_exponential || follow_recovery(one, step, i, threshold);
}

static pdd_status check_influence(pdd_hidden_states *self, const pdd_hidden_probe *probe) {
    const size_t n = probe->system->state_count;
    bool any = false;
    pdd_status status = pdd_probe_influence(probe, 0, n, &any);
    int suspects = 0;
    for (size_t i = 0; any && i < n && status == PDD_OK; i++) {
        bool found = false;
        if (self->is_hidden[i] && suspects++ < MOST_SUSPECTS) {
            status = pdd_probe_influence(probe, i, i + 1, &found);
        }
        status = status == PDD_OK && found ? warn(self, i, probe->step->from) : status;
    }
    return status;
}

/* An explicit step keeps at least the direction of a growing mode, so the slope shows it. */
static pdd_status probe(pdd_hidden_states *self, pdd_stepper *stepper, const pdd_step *step) {
    pdd_system *system = &self->solution->system;
    const size_t n = system->state_count;
    if (!self->threshold) {
        self->threshold = pdd_array_new(n + 3 * system->width, sizeof *self->threshold);
        self->is_hidden = pdd_array_new(n, sizeof *self->is_hidden);
    }
    if (!self->threshold || !self->is_hidden) {
        return PDD_NO_MEMORY;
    }
    bool may_grow = stepper->respond != NULL;
    for (size_t i = 0; i < n; i++) {
        self->threshold[i] = threshold(self, i);
        self->is_hidden[i] = self->recoveries[i].decades == 0 && step->y[i] != 0 &&
                             fabs(step->y[i]) < self->threshold[i];
        may_grow |= self->is_hidden[i] && (step->to - step->from) * step->slope[i] / step->y[i] > 1;
    }
    const pdd_hidden_probe hidden = {system,          stepper,         step,
                                     self->threshold, self->is_hidden, self->threshold + n};
    size_t growing = PDD_NO_INDEX;
    pdd_status status = may_grow ? pdd_probe_growth(&hidden, &growing) : PDD_OK;
    if (status == PDD_OK && growing != PDD_NO_INDEX) {
        return warn(self, growing, step->from);
    }
    const bool is_due = system->stats.steps % INFLUENCE_PERIOD == LEAST_HIDDEN_STEPS;
    return status == PDD_OK && is_due ? check_influence(self, &hidden) : status;
}

pdd_status pdd_hidden_states_review(pdd_hidden_states *self, pdd_stepper *stepper,
                                    const pdd_step *step) {
    const pdd_system *system = &self->solution->system;
    bool any_hidden = false;
    pdd_status status = PDD_OK;
    for (size_t i = 0; i < system->state_count && status == PDD_OK; i++) {
        recovery *one = &self->recoveries[i];
        any_hidden |= one->decades == 0 && step->y[i] != 0;
        if (fabs(step->next_y[i]) < threshold(self, i)) {
            /* The count begins once the state has been other than 0 for a reason: its onset is no
             * recovery. */
            const bool counts = one->hidden_steps > 0 || system->peak[i] >= threshold(self, i);
            one->hidden_steps += counts && one->hidden_steps < LEAST_HIDDEN_STEPS;
            one->decades = one->hidden_steps == LEAST_HIDDEN_STEPS ? 0 : one->decades;
            continue;
        }
        one->hidden_steps = 0;
        if (one->decades >= 0 && follow_recovery(one, step, i, threshold(self, i))) {
            status = warn(self, i, step->to);
        }
    }
    self->solution->has_hidden_states |= any_hidden;
    return status == PDD_OK && any_hidden && self->warnings == 0 ? probe(self, stepper, step)
                                                                 : status;
}

pdd_status pdd_hidden_states_conclude(pdd_hidden_states *self) {
    const pdd_system *system = &self->solution->system;
    const double *peak = system->peak;
    double least_visible = INFINITY;
    size_t greatest = PDD_NO_INDEX;
    for (size_t i = 0; i < system->state_count; i++) {
        if (peak[i] > 0 && peak[i] >= HIDDEN * self->scales->base[i]) {
            least_visible = pdd_min(least_visible, peak[i]);
        } else if (peak[i] > 0 && (greatest == PDD_NO_INDEX || peak[i] > peak[greatest])) {
            greatest = i;
        }
    }
    const bool stands_apart =
        greatest != PDD_NO_INDEX && SCALE_GAP * peak[greatest] < least_visible;
    return stands_apart ? warn(self, greatest, system->history.start) : PDD_OK;
}
