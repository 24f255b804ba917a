#include "driver/past.h"

#include <stdlib.h>

#include "driver/boundaries.h"
#include "kernel/shape.h"

/* A periodic history has no end of switches. The search goes back in stretches that double, and
 * stops after so many of those, or so many switches of one function. */
enum { MOST_STRETCHES = 24, MOST_SWITCHES = 4096 };

/* In a network, only so many `of` functions are searched. */
enum { MOST_FUNCTIONS = 256 };

/* A fit of the history is not disturbed by smoother discontinuities. */
enum { ROUGH_ORDER = 2 };

static pdd_status add(pdd_past_points *self, pdd_history *history, pdd_breakpoint point) {
    pdd_breakpoint *points =
        pdd_array_reserve(self->points, self->count, &self->capacity, sizeof *points);
    if (!points) {
        return PDD_NO_MEMORY;
    }
    self->points = points;
    points[self->count++] = point;
    return point.order <= ROUGH_ORDER ? pdd_history_add_jump(history, point.t) : PDD_OK;
}

/* One function along the history. The search runs backwards, so its variable is x = -t. */
typedef struct search {
    pdd_system *system;
    pdd_boundaries boundaries;
    double *y;
} search;

static pdd_status find_state(const search *self, double t) {
    return self->boundaries.flags & PDD_BOUNDARY_READS_STATE
               ? pdd_history_initial(&self->system->history, t, self->y)
               : PDD_OK;
}

static pdd_status excess_before(void *context, double x, bool reads_state, double *excess) {
    const search *self = context;
    const pdd_switches *switches = self->boundaries.switches;
    const pdd_status status = reads_state ? find_state(self, -x) : PDD_OK;
    switches->measure(switches->context, -x, self->y, NULL, excess);
    return status;
}

/* Takes the branches at t, and gives the order of the change from those taken before. */
static pdd_status take(search *self, double t, int *order) {
    const pdd_switches *switches = self->boundaries.switches;
    const pdd_status status = excess_before(self, -t, true, self->boundaries.excess);
    *order = pdd_boundaries_crossed_order(&self->boundaries);
    switches->take(switches->context, self->boundaries.followed, t, self->y, NULL);
    return status;
}

static pdd_status search_back(pdd_past_points *points, search *self, double reach) {
    pdd_history *history = &self->system->history;
    double length = pdd_min(reach, self->system->context.finish - history->start);
    double t = history->start - pdd_time_nudge(history->start, length);
    int order = 0;
    int found = 0;
    pdd_status status = take(self, t, &order);
    for (int stretch = 0; status == PDD_OK && t > history->start - reach;) {
        const double end = history->start - pdd_min(length, reach);
        double x = INFINITY;
        if (stretch == MOST_STRETCHES || found == MOST_SWITCHES) {
            self->system->stats.unseen_switches |= found == MOST_SWITCHES;
            break;
        }
        status = pdd_boundaries_locate(&self->boundaries, (pdd_boundary_path){excess_before, self},
                                       -t, -end, &x);
        if (isinf(x)) {
            t = end;
            length *= 2;
            stretch++;
        } else if (status == PDD_OK) {
            t = -x - pdd_time_resolution(x);
            found++;
            status = take(self, t, &order);
            status = status == PDD_OK && order < PDD_SMOOTH
                         ? add(points, history, (pdd_breakpoint){-x, order})
                         : status;
        }
    }
    /* The history need not be finite further back than it is read. */
    return status == PDD_NOT_FINITE ? PDD_OK : status;
}

static pdd_status add_switches(pdd_past_points *points, pdd_system *system,
                               const pdd_switches *switches, double reach) {
    search self = {.system = system, .y = pdd_array_new(system->state_count, sizeof(double))};
    pdd_status status =
        self.y ? pdd_boundaries_init(&self.boundaries, switches, isfinite(reach) ? reach : 0)
               : PDD_NO_MEMORY;
    self.boundaries.is_delayed = true;
    if (status == PDD_OK && reach > 0) {
        status = search_back(points, &self, reach);
    }
    pdd_boundaries_release(&self.boundaries);
    free(self.y);
    return status;
}

/* How far back one delay reads at the start. Before that, the history may not be defined. */
static pdd_status first_reach(const pdd_system *system, const pdd_delay *delay, const double *y,
                              double *reach) {
    const pdd_function lag = delay->moving_lag;
    *reach = delay->kernel ? pdd_kernel_horizon(delay->kernel, DBL_EPSILON) : delay->lag;
    if (delay->kernel || !lag.call || delay->depth > 0) {
        return PDD_OK;
    }
    const pdd_status status = lag.call(lag.context, system->history.start, y, NULL, reach);
    *reach = status == PDD_OK && isfinite(*reach) ? *reach : 0;
    return status == PDD_NOT_FINITE ? PDD_OK : status;
}

static pdd_status add_of_switches(pdd_past_points *self, pdd_system *system,
                                  const pdd_problem *problem, const double *y) {
    const pdd_switches *last = NULL;
    double searched = 0;
    int functions = 0;
    pdd_status status = PDD_OK;
    for (size_t i = 0; i < problem->delay_count && functions < MOST_FUNCTIONS && status == PDD_OK;
         i++) {
        const pdd_delay *delay = &problem->delays[i];
        const pdd_switches *switches =
            pdd_switches_of(problem, delay->of, &system->stats.unseen_switches);
        double reach = 0;
        status = switches ? first_reach(system, delay, y, &reach) : PDD_OK;
        if (status == PDD_OK && switches && (switches != last || reach > searched)) {
            status = add_switches(self, system, switches, reach);
            last = switches;
            searched = reach;
            functions++;
        }
    }
    return status;
}

pdd_status pdd_past_points_find(pdd_past_points *self, pdd_system *system,
                                const pdd_problem *problem, const double *y) {
    const pdd_solution *previous = problem->previous;
    const pdd_switches *switches =
        pdd_switches_of(problem, problem->history, &system->stats.unseen_switches);
    const double reach = previous || switches ? pdd_system_longest_lag(system) : 0;
    pdd_status status = switches ? add_switches(self, system, switches, reach) : PDD_OK;
    for (size_t i = 0; i < problem->jump_count && status == PDD_OK; i++) {
        const pdd_breakpoint point = {problem->jumps[i], 0};
        status = point.t <= problem->start ? add(self, &system->history, point) : PDD_OK;
    }
    for (size_t i = 0; previous && i < previous->discontinuity_count && status == PDD_OK; i++) {
        const pdd_breakpoint point = previous->discontinuities[i];
        const bool is_read = point.t >= problem->start - reach && point.t <= problem->start;
        status = is_read ? add(self, &system->history, point) : PDD_OK;
    }
    return status == PDD_OK ? add_of_switches(self, system, problem, y) : status;
}
