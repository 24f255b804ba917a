#include "driver/switches.h"

#include <stdlib.h>
#include <string.h>

#include "driver/breakpoints.h"
#include "terms/narrow.h"

/* Beyond this many functions with switches, as in a large network, the rest are not followed. */
enum { MOST_FUNCTIONS = 256 };

/* A branch of rhs is continuous if the change of slope moves no state by this part of its tolerance
 * in a step, or by this part of rtol times its peak. */
static const double NEGLIGIBLE_JUMP = 1e-3;

/* A switch slides if this many branches in a row last no time: less than this part of a step, or
 * than so many time resolutions. */
enum { MOST_REVERSALS = 8 };
static const double NO_TIME = 1e-6;
static const double FEW_RESOLUTIONS = 1e3;

/* The error control crosses a kink in a few steps. So once kinks of the state have cut the step to
 * this part so many times more than they have not, each that does so again is left to it. A
 * function with many boundaries, as in every cell of a grid, leaves all those of the state to it
 * once so many have turned out to be kinks. */
static const double CUT_SHORT = 0.2;
enum { MOST_CROWDING = 32, MANY_BOUNDARIES = 256 };

/* The relative error that rounding gives a kernel's integral, generously. */
static const double KERNEL_ERROR = 64 * DBL_EPSILON;

typedef struct reversals {
    double t;
    int count;
} reversals;

typedef struct pdd_switched_function {
    pdd_boundaries boundaries;
    pdd_function function;
    pdd_role role;
    bool has_taken; /* Its branches. */
    int kinks;      /* Of the state, crossed so far. */
    reversals *reversals;
} switched_function;

static pdd_status add(pdd_switch_set *self, const pdd_problem *problem, pdd_function function,
                      pdd_role role) {
    bool *unseen = &self->system->stats.unseen_switches;
    const pdd_switches *switches = pdd_switches_of(problem, function, unseen);
    for (size_t i = 0; switches && i < self->count; i++) {
        switches = self->functions[i].boundaries.switches == switches ? NULL : switches;
    }
    if (!switches || self->count == MOST_FUNCTIONS) {
        *unseen |= switches != NULL;
        return PDD_OK;
    }
    switched_function *functions =
        pdd_array_reserve(self->functions, self->count, &self->capacity, sizeof *functions);
    if (!functions) {
        return PDD_NO_MEMORY;
    }
    self->functions = functions;
    switched_function *added = &functions[self->count++];
    *added = (switched_function){.function = function, .role = role};
    added->reversals = pdd_array_new(switches->count, sizeof *added->reversals);
    const pdd_status status =
        pdd_boundaries_init(&added->boundaries, switches, problem->finish - problem->start);
    added->boundaries.is_delayed = role == PDD_ROLE_OF;
    return added->reversals ? status : PDD_NO_MEMORY;
}

pdd_status pdd_switch_set_init(pdd_switch_set *self, pdd_system *system,
                               const pdd_problem *problem) {
    *self = (pdd_switch_set){.system = system, .crossing = INFINITY};
    pdd_status status = add(self, problem, problem->rhs, PDD_ROLE_RHS);
    for (size_t i = 0; i < problem->delay_count && status == PDD_OK; i++) {
        const pdd_delay *delay = &problem->delays[i];
        status = delay->of.call ? add(self, problem, delay->of, PDD_ROLE_OF) : PDD_OK;
        if (status == PDD_OK && delay->moving_lag.call && !delay->kernel) {
            status = add(self, problem, delay->moving_lag, PDD_ROLE_LAG);
        }
    }
    if (status != PDD_OK || self->count == 0) {
        return status;
    }
    bool has_kernels = false;
    for (size_t i = 0; i < problem->delay_count; i++) {
        has_kernels |= problem->delays[i].kernel != NULL;
    }
    const size_t room = 4 * system->width;
    self->work = pdd_array_new(room + (has_kernels ? problem->delay_count : 0), sizeof *self->work);
    self->moved_z = has_kernels && self->work ? self->work + room : NULL;
    return self->work ? PDD_OK : PDD_NO_MEMORY;
}

void pdd_switch_set_release(pdd_switch_set *self) {
    for (size_t i = 0; i < self->count; i++) {
        pdd_boundaries_release(&self->functions[i].boundaries);
        free(self->functions[i].reversals);
    }
    free(self->functions);
    free(self->work);
}

void pdd_switch_set_hold(const pdd_switch_set *self, bool on) {
    for (size_t i = 0; i < self->count; i++) {
        const switched_function *function = &self->functions[i];
        const pdd_switches *switches = function->boundaries.switches;
        self->system->stats.unseen_switches |=
            !switches->complete; /* It may have been recompiled. */
        switches->hold(switches->context,
                       on && function->has_taken && function->role != PDD_ROLE_OF);
    }
}

typedef struct trial_path {
    pdd_switch_set *set;
    const pdd_boundaries *boundaries;
    const double *start;
    pdd_function function;
} trial_path;

static pdd_status excess_in_step(void *context, double t, bool reads_state, double *excess) {
    const trial_path *path = context;
    pdd_system *system = path->set->system;
    const double *y = path->start;
    pdd_status status = PDD_OK;
    if (reads_state && pdd_narrowing_pays(&system->history, 1) &&
        pdd_narrow_state(&system->context, path->function, pdd_system_time(system, t),
                         system->history.count, t, path->set->work, &(pdd_narrow){0})) {
        y = path->set->work;
    } else if (reads_state) {
        const pdd_stage stage = pdd_system_trial_stage(system, t, path->set->work);
        y = stage.y;
        if (path->boundaries->flags & PDD_BOUNDARY_READS_DELAYS) {
            status = pdd_system_delays(system, &stage, path->set->work + system->width);
        }
    }
    const pdd_switches *switches = path->boundaries->switches;
    switches->measure(switches->context, pdd_system_time(system, t), y, system->z, excess);
    pdd_boundaries_allow_slack(path->boundaries, excess);
    return status;
}

pdd_status pdd_switch_set_locate(pdd_switch_set *self, const pdd_step *step, double *t) {
    pdd_status status = PDD_OK;
    self->crossing = INFINITY;
    for (size_t i = 0; i < self->count && status == PDD_OK; i++) {
        pdd_boundaries *boundaries = &self->functions[i].boundaries;
        trial_path path = {self, boundaries, step->y, self->functions[i].function};
        status = pdd_boundaries_locate(boundaries, (pdd_boundary_path){excess_in_step, &path},
                                       step->from, step->to, &self->crossing);
    }
    self->crowding -= self->crowding > 0 && isinf(self->crossing);
    *t = pdd_min(*t, self->crossing);
    return status;
}

/* A kernel's integral is off by some roundings, which must not break a tie such as z > y at rest.
 */
static void measure_slack(const pdd_switch_set *self, const switched_function *function,
                          const pdd_stage *end) {
    const pdd_system *system = self->system;
    const pdd_boundaries *boundaries = &function->boundaries;
    const pdd_switches *switches = boundaries->switches;
    double *exact = boundaries->excess + switches->count;
    double *moved = exact + switches->count;
    const double t = pdd_system_time(system, end->t);
    switches->measure(switches->context, t, end->y, system->z, exact);
    for (size_t i = 0; i < system->delay_count; i++) {
        self->moved_z[i] = system->z[i] * (system->delays[i].kernel ? 1 + KERNEL_ERROR : 1);
    }
    switches->measure(switches->context, t, end->y, self->moved_z, moved);
    for (size_t k = 0; k < switches->count; k++) {
        boundaries->slack[k] = fabs(moved[k] - exact[k]);
    }
}

static void take(const pdd_switch_set *self, switched_function *function, const pdd_stage *end) {
    const pdd_switches *switches = function->boundaries.switches;
    switches->take(switches->context, function->boundaries.followed,
                   pdd_system_time(self->system, end->t), end->y, self->system->z);
    function->has_taken = true;
    if (self->moved_z && function->boundaries.flags & PDD_BOUNDARY_READS_DELAYS) {
        measure_slack(self, function, end);
    }
    switches->hold(switches->context, function->role != PDD_ROLE_OF);
}

/* Takes the new branches of rhs, and gives the state whose slope jumps most, or PDD_NO_INDEX. A
 * slope that is not finite counts as a jump, and is reported by the step that follows. Among many
 * boundaries it counts as a kink, since it is then mostly a guard such as x > 0 before log(x). */
static pdd_status take_and_compare(pdd_switch_set *self, switched_function *function,
                                   const pdd_stage *end, double wanted, size_t *jumping) {
    pdd_system *system = self->system;
    double *before = self->work;
    double *after = self->work + system->width;
    pdd_status status = pdd_system_slope(system, end, before);
    take(self, function, end);
    status = status == PDD_OK ? pdd_system_slope(system, end, after) : status;
    const bool has_many = function->boundaries.switches->count > MANY_BOUNDARIES;
    *jumping = status == PDD_OK || has_many ? PDD_NO_INDEX : 0;
    double greatest = NEGLIGIBLE_JUMP;
    for (size_t i = 0; status == PDD_OK && i < system->state_count; i++) {
        const double tolerance = pdd_system_tolerance(system, i, system->peak[i], 0);
        const double jump = fabs(after[i] - before[i]) * wanted / tolerance;
        *jumping = jump > greatest ? i : *jumping;
        greatest = pdd_max(jump, greatest);
    }
    system->error = status == PDD_NOT_FINITE ? pdd_error_make(PDD_OK, NULL) : system->error;
    return status == PDD_NOT_FINITE ? PDD_OK : status;
}

/* Whether the jump of the slope, which take_and_compare has left in the work space, moves the
 * argument of boundary k. If not, its chatter is rounding at a tie, and not sliding. */
static bool feeds_back(const pdd_switch_set *self, const switched_function *function,
                       const pdd_stage *end, double wanted, size_t k) {
    pdd_system *system = self->system;
    const pdd_switches *switches = function->boundaries.switches;
    double *excess = function->boundaries.excess + switches->count;
    double *y = self->work + 2 * system->width;
    double seen[2] = {0, 0};
    for (int moves = 0; moves < 2; moves++) {
        for (size_t i = 0; i < system->width; i++) {
            y[i] = end->y[i] + moves * wanted * (self->work[system->width + i] - self->work[i]);
        }
        if (pdd_system_delays(system, &(pdd_stage){end->t, y, PDD_AFTER}, y + system->width) !=
            PDD_OK) {
            return true;
        }
        switches->measure(switches->context, pdd_system_time(system, end->t), y, system->z, excess);
        seen[moves] = excess[k];
    }
    return seen[0] != seen[1];
}

/* Judges the boundaries of the state that have just been crossed. True if one of them slides. */
static bool review_crossings(pdd_switch_set *self, switched_function *function,
                             const pdd_stage *end, double wanted, bool may_jump) {
    const double t = end->t;
    pdd_boundaries *boundaries = &function->boundaries;
    const pdd_history *history = &self->system->history;
    const double last = history->count > 0 ? t - history->pieces[history->count - 1].from : wanted;
    const double instant = pdd_max(NO_TIME * wanted, FEW_RESOLUTIONS * pdd_time_resolution(t));
    bool slides = false;
    bool crowds = false;
    for (size_t k = 0; k < boundaries->switches->count; k++) {
        const unsigned flags = boundaries->switches->flags[k];
        if (!pdd_boundaries_is_crossed(boundaries, k)) {
            continue;
        }
        if (!(flags & PDD_BOUNDARY_READS_SOLUTION)) {
            self->time_switched = true;
            continue;
        }
        reversals *record = &function->reversals[k];
        *record = (reversals){t, t - record->t < instant ? record->count + 1 : 0};
        const bool is_kink = !may_jump || (flags & PDD_BOUNDARY_IS_KINK);
        const bool chatters = record->count >= MOST_REVERSALS;
        const bool is_crowding = is_kink && last < CUT_SHORT * wanted;
        crowds |= is_crowding;
        function->kinks += is_kink && function->kinks < MOST_CROWDING;
        if (chatters && !is_kink && function->role == PDD_ROLE_RHS &&
            feeds_back(self, function, end, wanted, k)) {
            slides = true;
        } else if (chatters || (is_crowding && self->crowding >= MOST_CROWDING)) {
            pdd_boundaries_drop(boundaries, k);
            self->system->stats.unseen_switches = true;
        }
    }
    const size_t count = boundaries->switches->count;
    const bool drops_all = function->kinks == MOST_CROWDING && count > MANY_BOUNDARIES;
    for (size_t k = 0; drops_all && k < count; k++) {
        if (boundaries->switches->flags[k] & PDD_BOUNDARY_READS_SOLUTION) {
            pdd_boundaries_drop(boundaries, k);
            self->system->stats.unseen_switches = true;
        }
    }
    self->crowding += crowds && self->crowding < MOST_CROWDING;
    return slides;
}

static pdd_status update(pdd_switch_set *self, switched_function *function, const pdd_stage *end,
                         double wanted, int *order) {
    pdd_system *system = self->system;
    pdd_boundaries *boundaries = &function->boundaries;
    pdd_status status = boundaries->flags & PDD_BOUNDARY_READS_DELAYS
                            ? pdd_system_delays(system, end, self->work)
                            : PDD_OK;
    int crossed = PDD_SMOOTH;
    if (status == PDD_OK && function->has_taken) {
        boundaries->switches->measure(boundaries->switches->context,
                                      pdd_system_time(system, end->t), end->y, system->z,
                                      boundaries->excess);
        const bool is_beyond = pdd_boundaries_crossed_order(boundaries) < PDD_SMOOTH;
        pdd_boundaries_allow_slack(boundaries, boundaries->excess);
        crossed = pdd_boundaries_crossed_order(boundaries);
        if (is_beyond && crossed == PDD_SMOOTH) {
            return PDD_OK;
        }
        system->stats.located_switches += pdd_boundaries_any_crossed(boundaries);
    }
    size_t jumping = PDD_NO_INDEX;
    if (status == PDD_OK && crossed == 0 && function->role == PDD_ROLE_RHS) {
        status = take_and_compare(self, function, end, wanted, &jumping);
        crossed = jumping == PDD_NO_INDEX;
    }
    if (status != PDD_OK) {
        return status;
    }
    if (crossed < PDD_SMOOTH) {
        if (review_crossings(self, function, end, wanted, crossed == 0)) {
            system->error.state = jumping;
            return PDD_SLIDING;
        }
        /* An `of` function stands where a state would; rhs and the lags act on the slope. */
        crossed += function->role != PDD_ROLE_OF;
        *order = crossed < *order ? crossed : *order;
    }
    take(self, function, end);
    return PDD_OK;
}

pdd_status pdd_switch_set_update(pdd_switch_set *self, pdd_role role, const pdd_stage *end,
                                 double wanted, int *order) {
    pdd_status status = PDD_OK;
    self->time_switched = false;
    for (size_t i = 0; i < self->count && status == PDD_OK; i++) {
        switched_function *function = &self->functions[i];
        status = function->role == role ? update(self, function, end, wanted, order) : PDD_OK;
    }
    return status;
}
