#include <string.h>

#include "driver/run_state.h"

/* Up to this order the slope is evaluated afresh: an `of` function may jump where its state only
 * bends. */
enum { ROUGH_ORDER = 2 };

/* With more lags than this, a switch of the state is not propagated. It bends only a few states,
 * and returns through their lags as a kink, which costs less than a step for every lag. */
enum { MANY_LAGS = 8 };

static int lower(int a, int b) {
    return a < b ? a : b;
}

static double just_after(const pdd_run *run, double t) {
    return t + 2 * pdd_system_least_step(run->system, t);
}

pdd_status pdd_run_propagate(pdd_run *run, pdd_breakpoint point) {
    pdd_status status = pdd_record_discontinuity(run->solution, point);
    if (status == PDD_OK) {
        status = pdd_breakpoints_propagate(&run->breakpoints, point, run->system->history.end);
    }
    return status == PDD_OK ? pdd_tracker_add(&run->tracker, point) : status;
}

/* Lowers *order to 0 if the state changed, and else to 1: parameters may have. */
static pdd_status apply(pdd_run *run, const pdd_event *event, double t, int *order) {
    const size_t n = run->system->state_count;
    double *y = run->step.y;
    double *changed = run->step.next_y;
    memcpy(changed, y, n * sizeof *y);
    const pdd_status status = event->apply.call(event->apply.context, t, y, NULL, changed);
    if (status != PDD_OK) {
        return status;
    }
    run->system->error.state = pdd_first_not_finite(changed, n);
    if (run->system->error.state != PDD_NO_INDEX) {
        run->system->error.detail = "the event made the state not finite";
        return PDD_NOT_FINITE;
    }
    const bool is_network = pdd_run_is_network(run);
    const pdd_status propagated = is_network ? pdd_run_propagate_jump(run, y, changed) : PDD_OK;
    for (size_t i = 0; i < n; i++) {
        *order = lower(*order, is_network || changed[i] == y[i]);
        y[i] = changed[i];
    }
    return propagated;
}

static pdd_status fire(pdd_run *run, pdd_firing firing, int *order, bool *applied) {
    const pdd_event *event = &run->problem->events[firing.event];
    pdd_status status = pdd_record_firing(run->solution, firing);
    if (status == PDD_OK && event->apply.call) {
        status = apply(run, event, firing.t, order);
        *applied = true;
    }
    run->stopped |= event->stop;
    run->system->error.event = status == PDD_OK ? PDD_NO_INDEX : firing.event;
    return status;
}

static pdd_status fire_crossed(pdd_run *run, int *order, bool *applied) {
    const double t = run->system->history.end;
    pdd_status status = run->has_begun ? pdd_event_set_advance(&run->events, t) : PDD_OK;
    while (status == PDD_OK) {
        const size_t event = pdd_event_set_take(&run->events);
        if (event == PDD_NO_INDEX) {
            break;
        }
        /* The right-hand side may switch on the same condition. */
        *order = lower(*order, 1);
        status = fire(run, (pdd_firing){t, event}, order, applied);
    }
    return status;
}

static pdd_status fire_scheduled(pdd_run *run, int *order, bool *applied) {
    const double t = run->system->history.end;
    pdd_status status = PDD_OK;
    pdd_firing entry;
    while (status == PDD_OK && pdd_schedule_take(&run->schedule, t, &entry)) {
        *order = lower(*order, 1);
        run->system->context.earliest = just_after(run, entry.t);
        status = entry.event == PDD_NO_INDEX ? PDD_OK : fire(run, entry, order, applied);
    }
    return status;
}

/* Whether the model's functions may be on other branches than in the last step. */
static bool may_have_switched(const pdd_run *run) {
    const double t = run->system->history.end;
    return run->is_rough || !run->has_begun || run->switches.crossing <= t + pdd_time_nudge(t, t);
}

static pdd_status update_switches(pdd_run *run, pdd_role role, int *order) {
    if (run->switches.count == 0 || (*order == PDD_SMOOTH && !may_have_switched(run))) {
        return PDD_OK;
    }
    /* Switches of time that differ by rounding alone are passed together. */
    const pdd_stage end = pdd_run_end_stage(run);
    if (run->has_begun) {
        run->system->context.earliest =
            pdd_max(run->system->context.earliest, just_after(run, end.t));
    }
    return pdd_switch_set_update(&run->switches, role, &end, run->controller.step, order);
}

/* *propagated is the order with which the discontinuity at the end has been propagated so far. */
static pdd_status propagate_end(pdd_run *run, int order, int *propagated) {
    if (order >= *propagated) {
        return PDD_OK;
    }
    *propagated = order;
    return pdd_run_propagate(run, (pdd_breakpoint){run->system->history.end, order});
}

/* A discontinuity of this order has returned through a delay. Whether algebraic states really jump
 * again is seen when they are solved for. */
static pdd_status take_return(pdd_run *run, int returned, int *order) {
    returned += returned == 0 && run->system->context.has_algebraic;
    run->is_rough |= returned <= ROUGH_ORDER;
    const pdd_status status =
        returned < *order ? pdd_run_forget_faded_kink(run, &returned) : PDD_OK;
    *order = lower(*order, returned);
    return status;
}

/* The discontinuity is propagated first: a lag of 0 must find itself after it. */
static pdd_status update_delays(pdd_run *run, int *order, int *propagated) {
    pdd_status status = update_switches(run, PDD_ROLE_OF, order);
    if (status == PDD_OK) {
        status = update_switches(run, PDD_ROLE_LAG, order);
    }
    if (status == PDD_OK) {
        status = propagate_end(run, *order, propagated);
    }
    if (status != PDD_OK || !run->solution->moving) {
        return status;
    }
    const pdd_stage end = pdd_run_end_stage(run);
    int returned = PDD_SMOOTH;
    status = pdd_tracker_update(&run->tracker, &end, &returned);
    return status == PDD_OK ? take_return(run, returned, order) : status;
}

/* The constraints are solved with free branches, as the branch may depend on the solution. */
static pdd_status update_algebraic_states(pdd_run *run, int *order, int *propagated) {
    const bool is_due = *order <= ROUGH_ORDER || may_have_switched(run) || !run->slope_is_known;
    if (!run->system->context.has_algebraic || !is_due) {
        return PDD_OK;
    }
    bool jumped = false;
    pdd_switch_set_hold(&run->switches, false);
    const pdd_status status = pdd_run_slope(run, &jumped);
    pdd_switch_set_hold(&run->switches, true);
    *order = jumped ? 0 : *order;
    return status == PDD_OK && jumped ? update_delays(run, order, propagated) : status;
}

/* Brings the delays, the algebraic states and the branches to the side after the end. */
static pdd_status cross(pdd_run *run, int *order) {
    int propagated = PDD_SMOOTH;
    pdd_status status = update_delays(run, order, &propagated);
    if (status == PDD_OK) {
        status = update_algebraic_states(run, order, &propagated);
    }
    int switched = *order;
    if (status == PDD_OK) {
        status = update_switches(run, PDD_ROLE_RHS, &switched);
    }
    /* In a constraint, a kink of rhs is one of the state. */
    const bool has_algebraic = run->system->context.has_algebraic;
    switched = switched < *order && has_algebraic ? 1 : switched;
    const bool is_local = run->breakpoints.propagation_count > MANY_LAGS &&
                          !run->switches.time_switched && !has_algebraic &&
                          !run->system->is_neutral;
    status =
        status == PDD_OK ? propagate_end(run, is_local ? *order : switched, &propagated) : status;
    *order = switched;
    return status;
}

/* A fixed time wins over a breakpoint that differs from it by rounding. */
static void look_ahead(pdd_run *run) {
    const double scheduled = pdd_schedule_next(&run->schedule);
    const double fixed = pdd_min(scheduled, run->problem->finish);
    const double breakpoint = pdd_breakpoints_next(&run->breakpoints);
    run->stop = breakpoint < fixed - pdd_time_resolution(fixed) ? breakpoint : fixed;
    run->latest = isfinite(scheduled) ? scheduled - 2 * pdd_time_resolution(scheduled) : INFINITY;
}

pdd_status pdd_run_arrive(pdd_run *run, int order) {
    bool applied = false;
    const int returned = pdd_breakpoints_pass(&run->breakpoints, run->system->history.end);
    run->is_rough = false;
    pdd_status status = take_return(run, returned, &order);
    if (status == PDD_OK) {
        status = fire_crossed(run, &order, &applied);
    }
    if (status == PDD_OK) {
        status = fire_scheduled(run, &order, &applied);
    }
    if (status == PDD_OK && (!run->stopped || run->system->context.has_algebraic)) {
        status = cross(run, &order);
    }
    if (status == PDD_OK && run->events.count > 0 && !run->stopped &&
        (applied || !run->has_begun)) {
        const pdd_stage stage = pdd_run_end_stage(run);
        status = pdd_event_set_reset(&run->events, &stage);
    }
    run->slope_is_known &= order > ROUGH_ORDER && !run->is_rough;
    run->switches.crossing = INFINITY;
    run->step.continues = order > 1;
    look_ahead(run);
    return status;
}
