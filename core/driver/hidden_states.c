#include "driver/hidden_states.h"

#include <stdlib.h>
#include <string.h>

/* A state is hidden below this many absolute tolerances: each step may change it by 3%. */
static const double HIDDEN = 30;

/* A state that passes through 0 is hidden for a step or two, and loses nothing. */
enum { LEAST_HIDDEN_STEPS = 3 };

/* On its way back, a state's growth is exponential if a decade takes at most this many times as
 * long as the one before. For a state that is driven like t^k, the ratio is 10^(1/k). */
static const double EXPONENTIAL = 1.25;
enum { DECADES_FOLLOWED = 5 };

/* Long steps can lose a hidden state's growth altogether. It shows in y' / y being positive and
 * within this factor at both ends of steps that span over one e-fold, up to so many in all. An
 * oscillation can look so by chance, so the state's present value has to explain the slope; or,
 * after several such steps, those of all hidden states.
 */
static const double STEADY_RATE = 3;
static const double LOST_FOLDS = 5;
enum { STEADY_STEPS = 6 };

/* A hidden state drives another if it changes that by this part in one step. It is checked at one
 * step in so many, and the cause is sought among so many hidden states. */
static const double INFLUENCE = 0.01;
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
    double lost_folds;
    int steady_steps;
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
    free(self->work);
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

static bool loses_growth(recovery *one, const pdd_step *step, size_t i) {
    const double h = step->to - step->from;
    const double first = h * step->slope[i] / step->y[i];
    const double last = h * step->next_slope[i] / step->next_y[i];
    const double folds = pdd_min(first, last);
    const bool is_steady = folds > 1 && pdd_max(first, last) < STEADY_RATE * folds;
    one->lost_folds = is_steady ? one->lost_folds + folds : 0;
    one->steady_steps = is_steady ? one->steady_steps + 1 : 0;
    return one->lost_folds > LOST_FOLDS;
}

static bool is_hidden(const pdd_hidden_states *self, const pdd_step *step, size_t i) {
    return self->recoveries[i].decades == 0 && step->y[i] != 0;
}

/* The change of the slope when the hidden states in [first, end) are doubled, and if `in_past`
 * their delayed values too. *change is NULL outside the model's domain. */
static pdd_status double_states(pdd_hidden_states *self, const pdd_step *step, size_t first,
                                size_t end, bool in_past, double **change) {
    pdd_system *system = &self->solution->system;
    const size_t width = system->width;
    self->work = self->work ? self->work : pdd_array_new(3 * width, sizeof(double));
    if (!self->work) {
        return PDD_NO_MEMORY;
    }
    double *y = memcpy(self->work, step->y, width * sizeof *y);
    double *base = y + width;
    pdd_status status = pdd_system_slope(system, &(pdd_stage){step->from, y, PDD_AFTER}, base);
    double *moved = memcpy(base + width, base, width * sizeof *base);
    for (size_t i = first; i < end; i++) {
        y[i] *= is_hidden(self, step, i) ? 2 : 1;
    }
    for (size_t k = 0; in_past && k < system->delay_count; k++) {
        const size_t i = system->delays[k].state;
        const bool moves = !system->delays[k].of.call && i >= first && i < end &&
                           is_hidden(self, step, i) && fabs(system->z[k]) < threshold(self, i);
        system->z[k] *= moves ? 2 : 1;
    }
    if (status == PDD_OK) {
        status = system->rhs.call(system->rhs.context, pdd_system_time(system, step->from), y,
                                  system->z, moved);
    }
    for (size_t i = 0; i < width; i++) {
        moved[i] -= base[i];
    }
    *change = status == PDD_OK ? moved : NULL;
    system->error = status == PDD_NOT_FINITE ? pdd_error_make(PDD_OK, NULL) : system->error;
    return status == PDD_NOT_FINITE ? PDD_OK : status;
}

static pdd_status check_lost_growth(pdd_hidden_states *self, const pdd_step *step, size_t i) {
    const bool is_lasting = self->recoveries[i].steady_steps >= STEADY_STEPS;
    const size_t end = is_lasting ? self->solution->system.state_count : i + 1;
    double *change = NULL;
    const pdd_status status = double_states(self, step, is_lasting ? 0 : i, end, false, &change);
    const bool is_explained = change && STEADY_RATE * change[i] / step->slope[i] > 1;
    return status == PDD_OK && is_explained ? warn(self, i, step->to) : status;
}

/* Whether the hidden states in [first, end) drive a visible one. */
static pdd_status has_influence(pdd_hidden_states *self, pdd_stepper *stepper, const pdd_step *step,
                                size_t first, size_t end, bool *found) {
    double *change = NULL;
    const pdd_status status = double_states(self, step, first, end, true, &change);
    if (change && stepper->respond) {
        stepper->respond(stepper, step, change);
    }
    const double h = stepper->respond ? 1 : step->to - step->from;
    for (size_t i = 0; change && i < self->solution->system.state_count; i++) {
        const double size = pdd_max(fabs(step->y[i]), fabs(step->next_y[i]));
        *found |= h * fabs(change[i]) > INFLUENCE * size + threshold(self, i) &&
                  size > threshold(self, i);
    }
    return status;
}

static pdd_status check_influence(pdd_hidden_states *self, pdd_stepper *stepper,
                                  const pdd_step *step) {
    const pdd_system *system = &self->solution->system;
    bool any = false;
    pdd_status status = has_influence(self, stepper, step, 0, system->state_count, &any);
    int suspects = 0;
    for (size_t i = 0; any && i < system->state_count && status == PDD_OK; i++) {
        bool found = false;
        if (is_hidden(self, step, i) && suspects++ < MOST_SUSPECTS) {
            status = has_influence(self, stepper, step, i, i + 1, &found);
        }
        status = status == PDD_OK && found ? warn(self, i, step->from) : status;
    }
    return status;
}

pdd_status pdd_hidden_states_review(pdd_hidden_states *self, pdd_stepper *stepper,
                                    const pdd_step *step) {
    const pdd_system *system = &self->solution->system;
    bool any_hidden = false;
    pdd_status status = PDD_OK;
    for (size_t i = 0; i < system->state_count && status == PDD_OK; i++) {
        recovery *one = &self->recoveries[i];
        if (one->decades == 0 && self->warnings < MOST_WARNINGS && loses_growth(one, step, i)) {
            status = check_lost_growth(self, step, i);
        }
        if (fabs(step->next_y[i]) < threshold(self, i)) {
            /* The count begins once the state has been other than 0 for a reason: its onset is no
             * recovery. */
            const bool counts = one->hidden_steps > 0 || system->peak[i] >= threshold(self, i);
            one->hidden_steps += counts && one->hidden_steps < LEAST_HIDDEN_STEPS;
            one->decades = one->hidden_steps == LEAST_HIDDEN_STEPS ? 0 : one->decades;
            any_hidden |= is_hidden(self, step, i);
            continue;
        }
        one->hidden_steps = 0;
        if (status == PDD_OK && one->decades >= 0 &&
            follow_recovery(one, step, i, threshold(self, i))) {
            status = warn(self, i, step->to);
        }
    }
    const bool is_due = any_hidden && self->warnings == 0 &&
                        system->stats.steps % INFLUENCE_PERIOD == LEAST_HIDDEN_STEPS;
    return status == PDD_OK && is_due ? check_influence(self, stepper, step) : status;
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
