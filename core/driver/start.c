/* The parts of a run, and its state at the start. */
#include <stdlib.h>

#include "driver/run_state.h"

static pdd_status create_parts(pdd_run *run) {
    pdd_system *system = run->system;
    const size_t width = system->width;
    run->vectors = pdd_array_new(6 * width, sizeof(double));
    if (!run->vectors) {
        return PDD_NO_MEMORY;
    }
    run->step = (pdd_step){.y = run->vectors,
                           .slope = run->vectors + width,
                           .next_y = run->vectors + 2 * width,
                           .next_slope = run->vectors + 3 * width};
    run->spare = run->vectors + 4 * width;
    run->pace_time = run->problem->start;
    pdd_status status = pdd_selection_init(&run->selection, system, run->options->integrator);
    if (status == PDD_OK) {
        status = pdd_schedule_init(&run->schedule, run->problem);
    }
    if (status == PDD_OK) {
        status = pdd_event_set_init(&run->events, system, run->problem);
    }
    if (status == PDD_OK) {
        status = pdd_switch_set_init(&run->switches, system, run->problem);
    }
    if (status == PDD_OK) {
        status = pdd_tracker_init(&run->tracker, system, run->solution->moving,
                                  run->selection.current->order);
    }
    return status;
}

void pdd_run_release(pdd_run *run) {
    pdd_selection_release(&run->selection);
    pdd_breakpoints_release(&run->breakpoints);
    pdd_schedule_release(&run->schedule);
    pdd_tracker_release(&run->tracker);
    pdd_event_set_release(&run->events);
    pdd_scales_release(&run->scales);
    pdd_hidden_states_release(&run->hidden);
    free(run->vectors);
    free(run->past.points);
    pdd_switch_set_release(&run->switches);
    pdd_chatter_release(&run->chatter);
    pdd_collapse_release(&run->collapse);
}

/* The discontinuity at the start has order 0 if `initial` differs from the history. */
static pdd_status find_initial_state(pdd_run *run) {
    const pdd_problem *problem = run->problem;
    double *y = run->step.y;
    const pdd_status status = pdd_history_initial(&run->system->history, problem->start, y);
    if (status != PDD_OK) {
        return status;
    }
    /* A history function may give its last value apart from its limit, as t < 0 and 0 or 1 does. */
    run->start_order = problem->history.call ? 0 : 1;
    for (size_t i = 0; problem->initial && i < problem->state_count; i++) {
        run->start_order = problem->initial[i] == y[i] ? run->start_order : 0;
        y[i] = problem->initial[i];
    }
    pdd_error *error = &run->system->error;
    error->state = pdd_first_not_finite(y, problem->state_count);
    if (error->state != PDD_NO_INDEX) {
        error->detail = "the state at the start is not finite";
        return PDD_NOT_FINITE;
    }
    return pdd_scales_init(&run->scales, run->system, run->options, y);
}

static pdd_status start_terms(pdd_run *run) {
    pdd_system *system = run->system;
    pdd_status status = PDD_OK;
    (void)pdd_run_end_stage(run);
    for (pdd_term *term = system->terms; term && status == PDD_OK; term = term->next) {
        status = term->type->start ? term->type->start(term, run->step.y, system->atol) : PDD_OK;
    }
    if (status == PDD_OK) {
        status = pdd_scales_start(&run->scales, run->step.y);
    }
    return status == PDD_OK ? pdd_hidden_states_init(&run->hidden, run->solution, &run->scales)
                            : status;
}

static pdd_status propagate_past(pdd_run *run) {
    pdd_status status =
        pdd_breakpoints_init(&run->breakpoints, run->system, run->selection.current->order);
    for (size_t i = 0; i < run->past.count && status == PDD_OK; i++) {
        status = pdd_run_propagate(run, run->past.points[i]);
    }
    return status;
}

static pdd_status propagate_start(pdd_run *run) {
    if (run->start_order > 0 || !pdd_run_is_network(run)) {
        return PDD_OK;
    }
    const pdd_history *history = &run->system->history;
    const double before =
        history->start - pdd_time_nudge(history->start, pdd_system_reach(run->system));
    const pdd_status status = pdd_history_initial(history, before, run->step.next_y);
    run->start_order = 1;
    return status == PDD_OK ? pdd_run_propagate_jump(run, run->step.next_y, run->step.y) : status;
}

pdd_status pdd_run_set_up(pdd_run *run, const double *matrix) {
    run->solution = calloc(1, sizeof *run->solution);
    if (!run->solution) {
        return PDD_NO_MEMORY;
    }
    run->system = &run->solution->system;
    pdd_status status = pdd_record_init(run->solution, run->problem, run->options, matrix);
    if (status == PDD_OK) {
        status = create_parts(run);
    }
    if (status == PDD_OK) {
        status = find_initial_state(run);
    }
    if (status == PDD_OK) {
        status = pdd_past_points_find(&run->past, run->system, run->problem, run->step.y);
    }
    if (status == PDD_OK) {
        status = start_terms(run);
    }
    if (status == PDD_OK) {
        status = propagate_past(run);
    }
    return status == PDD_OK ? propagate_start(run) : status;
}
