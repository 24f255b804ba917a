/* The loop over steps, and what may end it. */
#include "polydde/internal/run.h"

#include <stdlib.h>

#include "driver/run_state.h"
#include "driver/validate.h"

/* A small system's step takes less time than a report of progress; a large one's takes more. */
enum { STEPS_PER_PROGRESS = 16, LARGE_SYSTEM = 100 };

/* Without max_steps, the mean step is measured now and then, though not in about the first second,
 * and the run is given up if it would need more steps than anyone waits for. The bound is lower if
 * the steps are short for a bad reason: stiffness, or a collapse far below their earlier length. */
enum { STEPS_PER_PACE_CHECK = 1 << 17, FIRST_PACE_CHECK = 1 << 21 };
static const double HOPELESS_STEPS = 1e9;
static const double HOPELESS_STUCK_STEPS = 1e7;
static const double COLLAPSE_RATIO = 1e-6;

static pdd_status check_pace(pdd_run *run) {
    const double t = run->system->history.end;
    const double mean_step = (t - run->pace_time) / STEPS_PER_PACE_CHECK;
    const double needed = (run->problem->finish - t) / mean_step;
    run->pace_time = t;
    const bool has_collapsed = mean_step < COLLAPSE_RATIO * run->longest_step;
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
    const bool large = run->system->width + run->system->delay_count > LARGE_SYSTEM;
    if (options->progress.call && (large || steps % STEPS_PER_PROGRESS == 0)) {
        return options->progress.call(options->progress.context, run->system->history.end);
    }
    return PDD_OK;
}

static bool may_have_arrived(const pdd_run *run) {
    const double t = run->system->history.end;
    return t + pdd_time_nudge(t, t) >= run->stop || run->events.count > 0 ||
           run->solution->moving || run->switches.crossing < INFINITY || !run->slope_is_known;
}

static bool is_complete(const pdd_run *run) {
    return run->stopped || run->system->history.end >= run->problem->finish;
}

static pdd_status integrate(pdd_run *run, double until) {
    pdd_status status = run->has_begun ? PDD_OK : pdd_run_arrive(run, run->start_order);
    run->has_begun = true;
    while (status == PDD_OK && !is_complete(run) && run->system->history.end < until) {
        status = supervise(run);
        if (status == PDD_OK) {
            status = pdd_run_step(run);
        }
        run->step.continues = true;
        if (status == PDD_OK && may_have_arrived(run)) {
            status = pdd_run_arrive(run, PDD_SMOOTH);
        }
    }
    return status;
}

static pdd_status conclude(pdd_run *run, pdd_status status) {
    if (status == PDD_OK) {
        status = pdd_record_end(run->solution);
    }
    if (status == PDD_OK) {
        status = pdd_hidden_states_conclude(&run->hidden);
    }
    if (!run->selection.looks_stiff) {
        return status;
    }
    if (status == PDD_TOO_MANY_STEPS) {
        run->system->error.detail = "the problem looks stiff";
    }
    const pdd_warning stiff = {PDD_WARNING_STIFF, run->selection.stiff_since, NAN, PDD_NO_INDEX,
                               PDD_NO_INDEX};
    const pdd_status recorded = pdd_record_warning(run->solution, stiff);
    return status == PDD_OK ? recorded : status;
}

static pdd_error describe(const pdd_run *run, pdd_status status, double t) {
    pdd_error error = pdd_error_make(status, NULL);
    if (status != PDD_OK && run->system) {
        error = run->system->error;
        error.status = status;
        error.t = t;
    }
    return error;
}

pdd_status pdd_run_start(const pdd_problem *problem, const pdd_options *options, pdd_run **run,
                         pdd_error *error) {
    *run = NULL;
    *error = pdd_validate(problem, options);
    if (error->status != PDD_OK) {
        return error->status;
    }
    pdd_run *fresh = calloc(1, sizeof *fresh);
    if (!fresh) {
        *error = pdd_error_make(PDD_NO_MEMORY, NULL);
        return PDD_NO_MEMORY;
    }
    fresh->problem = problem;
    fresh->options = options;
    *error = describe(fresh, pdd_run_set_up(fresh, NULL), problem->start);
    if (error->status != PDD_OK) {
        pdd_solution_free(pdd_run_finish(fresh));
        return error->status;
    }
    *run = fresh;
    return PDD_OK;
}

static void share_workers(pdd_run *run, pdd_workers *workers) {
    const pdd_structure *structure = run->problem->structure;
    run->system->context.workers = workers;
    if (structure && structure->lend_workers) {
        structure->lend_workers(run->problem->rhs, workers);
    }
}

/* Threads and locked branches last only while the run is inside this call. */
static pdd_status advance(pdd_run *run, double until) {
    pdd_workers *workers = pdd_workers_create(run->options->threads);
    if (workers) {
        share_workers(run, workers);
    }
    pdd_switch_set_hold(&run->switches, true);
    const pdd_status status = integrate(run, until);
    pdd_switch_set_hold(&run->switches, false);
    if (workers) {
        share_workers(run, NULL);
        pdd_workers_free(workers);
    }
    return status;
}

pdd_status pdd_run_advance(pdd_run *run, double until, pdd_error *error) {
    pdd_status status = PDD_OK;
    if (!pdd_run_is_over(run)) {
        status = advance(run, until);
        /* This leaves the solution readable up to its end, whether or not the run failed. */
        (void)pdd_run_end_stage(run);
        status = status != PDD_OK || is_complete(run) ? conclude(run, status) : status;
        run->failure = describe(run, status, run->system->history.end);
    }
    *error = run->failure;
    return error->status;
}

bool pdd_run_is_over(const pdd_run *run) {
    return run->failure.status != PDD_OK || (run->has_begun && is_complete(run));
}

pdd_solution *pdd_run_solution(const pdd_run *run) {
    return run->solution;
}

/* The terms hold sums over the past that cannot be mapped in place, so the run starts afresh. */
pdd_status pdd_run_rescale(pdd_run *run, const double *matrix, pdd_error *error) {
    if (!run->has_begun || pdd_run_is_over(run) || run->options->at || run->system->order) {
        *error = pdd_error_make(PDD_UNSUPPORTED, "only a run that is under way, without `at` and "
                                                 "without fractional orders, can be rescaled");
        return error->status;
    }
    pdd_run old = *run;
    *run = (pdd_run){.problem = &run->rescaled, .options = old.options, .rescaled = *old.problem};
    run->rescaled.start = old.system->history.end;
    run->rescaled.previous = old.solution;
    run->rescaled.constant_history = run->rescaled.initial = NULL;
    run->rescaled.history = (pdd_function){0};
    pdd_status status = pdd_run_set_up(run, matrix);
    if (status == PDD_OK) {
        status = pdd_record_adopt(run->solution, old.solution);
    }
    *error = describe(run, status, run->rescaled.start);
    if (status != PDD_OK) {
        pdd_run_release(run);
        pdd_solution_free(run->solution);
        *run = old;
        return status;
    }
    run->start_order = PDD_SMOOTH;
    run->controller = old.controller;
    run->pace_time = old.pace_time;
    pdd_run_release(&old);
    return pdd_run_advance(run, run->rescaled.start, error);
}

/* With `at`, only moments are still read from the steps. */
static bool needs_history(const pdd_solution *solution) {
    bool has_moments = false;
    for (const pdd_term *term = solution->system.terms; term; term = term->next) {
        has_moments |= term->type->moments != NULL;
    }
    return has_moments || !solution->kept.times;
}

pdd_solution *pdd_run_finish(pdd_run *run) {
    pdd_solution *solution = run->solution;
    pdd_run_release(run);
    free(run);
    if (solution && !needs_history(solution)) {
        pdd_history_keep_end(&solution->system.history);
    }
    return solution;
}
