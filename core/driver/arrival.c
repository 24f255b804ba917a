#include <string.h>

#include "driver/run_state.h"

static int lower(int a, int b) {
    return a < b ? a : b;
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
    for (size_t i = 0; i < n; i++) {
        *order = lower(*order, changed[i] == y[i]);
        y[i] = changed[i];
    }
    return PDD_OK;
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
        run->system->earliest = entry.t + 2 * pdd_time_resolution(entry.t);
        status = entry.event == PDD_NO_INDEX ? PDD_OK : fire(run, entry, order, applied);
    }
    return status;
}

/* The discontinuity is marked first: a lag of 0 must find itself after it. */
static pdd_status spread(pdd_run *run, int *order) {
    const double t = run->system->history.end;
    const int own = *order;
    pdd_status status =
        own < PDD_SMOOTH ? pdd_run_propagate(run, (pdd_breakpoint){t, own}) : PDD_OK;
    if (status == PDD_OK && run->solution->moving) {
        int crossed = PDD_SMOOTH;
        status = pdd_tracker_update(&run->tracker, run->step.y, &crossed);
        if (status == PDD_OK && crossed < own) {
            status = pdd_run_forget_faded_kink(run, &crossed);
        }
        *order = lower(own, crossed);
    }
    if (status == PDD_OK && *order < own) {
        status = pdd_run_propagate(run, (pdd_breakpoint){t, *order});
    }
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
    int passed = pdd_breakpoints_pass(&run->breakpoints, run->system->history.end);
    pdd_status status = pdd_run_forget_faded_kink(run, &passed);
    order = lower(order, passed);
    if (status == PDD_OK) {
        status = fire_crossed(run, &order, &applied);
    }
    if (status == PDD_OK) {
        status = fire_scheduled(run, &order, &applied);
    }
    if (status == PDD_OK && !run->stopped) {
        status = spread(run, &order);
    }
    if (status == PDD_OK && run->events.count > 0 && !run->stopped &&
        (applied || !run->has_begun)) {
        const pdd_stage stage = pdd_run_end_stage(run);
        status = pdd_event_set_reset(&run->events, &stage);
    }
    /* Order 2 too, because an `of` function may jump where its state only bends. */
    run->slope_is_known &= order > 2;
    run->step.continues = order > 1;
    look_ahead(run);
    return status;
}
