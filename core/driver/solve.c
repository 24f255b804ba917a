#include "polydde/solve.h"

#include <stdlib.h>
#include <string.h>

#include "driver/run.h"
#include "driver/validate.h"

enum { STEPS_PER_PROGRESS = 16, STEPS_PER_PACE_CHECK = 1 << 17, FIRST_PACE_CHECK = 1 << 21 };

/* Without max_steps, a run is given up when its pace would need this many more steps. */
static const double HOPELESS_STEPS = 1e9;
static const double HOPELESS_STUCK_STEPS = 1e7;

pdd_options pdd_default_options(void) {
    return (pdd_options){.rtol = 1e-6, .atol = 1e-9, .nodes = 8, .max_step = INFINITY};
}

static pdd_status set_up(pdd_run *run) {
    pdd_system *system = run->system;
    const size_t width = system->width;
    run->vectors = pdd_array_new(4 * width, sizeof(double));
    if (!run->vectors) {
        return PDD_NO_MEMORY;
    }
    run->step = (pdd_step){.y = run->vectors,
                           .slope = run->vectors + width,
                           .next_y = run->vectors + 2 * width,
                           .next_slope = run->vectors + 3 * width};
    run->pace_time = run->problem->start;
    pdd_status status = pdd_selection_init(&run->selection, system, run->options->integrator);
    if (status == PDD_OK) {
        status = pdd_schedule_init(&run->schedule, run->problem);
    }
    if (status == PDD_OK) {
        status = pdd_watches_init(&run->watches, system, run->problem);
    }
    if (status == PDD_OK) {
        status = pdd_tracker_init(&run->tracker, system, run->solution->moving,
                                  run->selection.current->order);
    }
    return status;
}

static void tear_down(pdd_run *run) {
    pdd_selection_release(&run->selection);
    pdd_breakpoints_release(&run->breakpoints);
    pdd_schedule_release(&run->schedule);
    pdd_tracker_release(&run->tracker);
    pdd_watches_release(&run->watches);
    free(run->vectors);
}

/* Gives the order of the discontinuity at the start: 0 if `initial` differs from the history. */
static pdd_status find_initial_state(pdd_run *run, int *order) {
    const pdd_problem *problem = run->problem;
    double *y = run->step.y;
    const pdd_status status = pdd_history_initial(&run->system->history, problem->start, y);
    if (status != PDD_OK) {
        return status;
    }
    /* A history function may give its last value apart from its limit, as t < 0 and 0 or 1 does. */
    *order = problem->constant_history ? 1 : 0;
    for (size_t i = 0; problem->initial && i < problem->state_count; i++) {
        *order = problem->initial[i] == y[i] ? *order : 0;
        y[i] = problem->initial[i];
    }
    pdd_error *error = &run->system->error;
    error->state = pdd_first_not_finite(y, problem->state_count);
    if (error->state != PDD_NO_INDEX) {
        error->detail = "the state at the start is not finite";
        return PDD_NOT_FINITE;
    }
    pdd_domain_observe(&run->system->domain, y);
    return PDD_OK;
}

static pdd_status start_terms(pdd_run *run) {
    pdd_system *system = run->system;
    pdd_status status = PDD_OK;
    (void)pdd_run_rest(run);
    for (pdd_term *term = system->terms; term && status == PDD_OK; term = term->next) {
        status = term->type->start ? term->type->start(term, run->step.y, system->atol) : PDD_OK;
    }
    if (status == PDD_OK) {
        status = pdd_breakpoints_init(&run->breakpoints, system->terms,
                                      run->selection.current->order, run->problem->finish);
    }
    const pdd_history *history = &system->history;
    const size_t past = pdd_array_rank(history->jumps, history->jump_count, history->start);
    for (size_t i = 0; i < past && status == PDD_OK; i++) {
        status = pdd_run_note(run, (pdd_breakpoint){history->jumps[i], 0});
    }
    return status;
}

static pdd_status check_pace(pdd_run *run) {
    const double t = run->system->history.end;
    const double mean_step = (t - run->pace_time) / STEPS_PER_PACE_CHECK;
    const double needed = (run->problem->finish - t) / mean_step;
    run->pace_time = t;
    const bool has_collapsed = mean_step < 1e-6 * run->longest_step;
    const bool is_stuck = run->selection.looks_stiff || has_collapsed;
    const bool has_had_time =
        run->selection.looks_stiff || run->system->stats.steps >= FIRST_PACE_CHECK;
    const bool hopeless =
        has_had_time && needed > (is_stuck ? HOPELESS_STUCK_STEPS : HOPELESS_STEPS);
    run->system->error.value = hopeless ? needed : NAN;
    return hopeless ? PDD_TOO_MANY_STEPS : PDD_OK;
}

/* What may end a run between steps. */
static pdd_status supervise(pdd_run *run) {
    const pdd_options *options = run->options;
    const size_t steps = run->system->stats.steps;
    if (options->max_steps > 0 && steps >= options->max_steps) {
        return PDD_TOO_MANY_STEPS;
    }
    if (options->max_steps == 0 && steps > 0 && steps % STEPS_PER_PACE_CHECK == 0 &&
        check_pace(run) != PDD_OK) {
        return PDD_TOO_MANY_STEPS;
    }
    /* A large system's single step is long enough to be worth a report. */
    const bool large = run->system->width + run->system->delay_count > 100;
    if (options->progress.call && (large || steps % STEPS_PER_PROGRESS == 0)) {
        return options->progress.call(options->progress.context, run->system->history.end);
    }
    return PDD_OK;
}

static bool may_have_arrived(const pdd_run *run) {
    const double t = run->system->history.end;
    return t + 4 * pdd_time_resolution(t) >= run->stop || run->watches.count > 0 ||
           run->solution->moving;
}

static pdd_status integrate(pdd_run *run, int order) {
    pdd_status status = pdd_run_arrive(run, order);
    while (status == PDD_OK && !run->stopped && run->system->history.end < run->problem->finish) {
        status = supervise(run);
        if (status == PDD_OK) {
            status = pdd_run_advance(run);
        }
        run->step.continues = true;
        if (status == PDD_OK && may_have_arrived(run)) {
            status = pdd_run_arrive(run, PDD_SMOOTH);
        }
    }
    return status;
}

/* Leaves the solution readable up to its end, whether or not the run failed. */
static pdd_status conclude(pdd_run *run, pdd_status status) {
    const double end = run->system->history.end;
    (void)pdd_run_rest(run);
    if (status == PDD_OK) {
        status = pdd_record_outputs(run->solution, nextafter(end, INFINITY));
    }
    if (!run->selection.looks_stiff) {
        return status;
    }
    if (status == PDD_TOO_MANY_STEPS) {
        run->system->error.detail = "the problem looks stiff";
    }
    const pdd_warning stiff = {.kind = PDD_WARNING_STIFF,
                               .t = run->selection.stiff_since,
                               .value = NAN,
                               .delay = PDD_NO_INDEX};
    const pdd_status recorded = pdd_record_warning(run->solution, stiff);
    return status == PDD_OK ? recorded : status;
}

static pdd_status run_problem(pdd_run *run, bool *began) {
    int order = 0;
    pdd_status status = pdd_record_init(run->solution, run->problem, run->options);
    if (status == PDD_OK) {
        status = set_up(run);
    }
    if (status == PDD_OK) {
        status = find_initial_state(run, &order);
    }
    if (status == PDD_OK) {
        status = start_terms(run);
    }
    *began = status == PDD_OK;
    return *began ? conclude(run, integrate(run, order)) : status;
}

pdd_status pdd_solve(const pdd_problem *problem, const pdd_options *options,
                     pdd_solution **solution, pdd_error *error) {
    *solution = NULL;
    *error = pdd_validate(problem, options);
    if (error->status != PDD_OK) {
        return error->status;
    }
    pdd_run run = {
        .problem = problem, .options = options, .solution = calloc(1, sizeof **solution)};
    if (!run.solution) {
        *error = pdd_error_make(PDD_NO_MEMORY, NULL);
        return PDD_NO_MEMORY;
    }
    run.system = &run.solution->system;
    bool began = false;
    const pdd_status status = run_problem(&run, &began);
    if (status != PDD_OK) {
        *error = run.system->error;
        error->status = status;
        error->t = began ? run.system->history.end : problem->start;
    }
    tear_down(&run);
    if (began) {
        *solution = run.solution;
    } else {
        pdd_solution_free(run.solution);
    }
    return status;
}
