#include <string.h>

#include "driver/run_state.h"
#include "driver/zero_passage.h"

/* A step of at most this many least steps cannot be made shorter. It may miss the tolerance, as it
 * must across a jump that was not located; but only so many times before a step of normal length.
 */
static const double SHORTEST = 2.5;
enum { MOST_FORCED_STEPS = 4 };
static const double NORMAL_LENGTH = 1e4;

/* A step's end is more accurate than its dense output. So one with a crossing before this part of
 * it is taken again, to end just past the crossing, unless that leaves only so many least steps. */
static const double RETAKE_BELOW = 0.98;
static const double RETAKE_MARGIN = 1.005;
static const double SHORTEST_RETAKE = 1e3;

/* If a crossing before this part is not found again, the long step's dense output was misleading,
 * and the next is shorter. */
static const double MISLEADING_BELOW = 0.1;

static double least_step(const pdd_run *run) {
    return pdd_system_least_step(run->system, run->step.from);
}

static double wanted_length(const pdd_run *run) {
    double length = run->controller.step;
    for (pdd_term *term = run->system->terms; term; term = term->next) {
        if (term->type->limit_step) {
            length = term->type->limit_step(term, length);
        }
    }
    return length;
}

static pdd_status find_slope(pdd_run *run) {
    bool jumped = false;
    const pdd_status status = pdd_run_slope(run, &jumped);
    if (status == PDD_OK) {
        pdd_scales_restart(&run->scales, &run->step);
    }
    if (status == PDD_OK && run->controller.step == 0) {
        pdd_controller_start(&run->controller, run->system, run->selection.current, &run->step,
                             run->options->max_step);
    }
    return status;
}

static pdd_status try_step(pdd_run *run, double length) {
    pdd_system *system = run->system;
    pdd_step *step = &run->step;
    if (pdd_history_slope_has_overlapped(&system->history) &&
        pdd_selection_hold_stiff(&run->selection) != PDD_OK) {
        return PDD_NO_MEMORY;
    }
    step->to = pdd_controller_aim(&run->controller, step->from, pdd_max(length, least_step(run)),
                                  run->stop);
    system->context.latest = run->latest;
    pdd_history_try_line(&system->history, step->to, step->y, step->slope);
    const pdd_status status = run->selection.current->attempt(run->selection.current, step);
    step->error = status == PDD_OK ? pdd_controller_error(&run->controller, step) : NAN;
    return step->error <= 1
               ? pdd_check_zero_passage(system, run->selection.current, step, run->spare)
               : status;
}

/* The step is as short as times allow. It may stand if it only straddles a jump in the slope. */
static pdd_status judge_shortest(pdd_run *run, pdd_status status, pdd_error cause) {
    if (cause.state != PDD_NO_INDEX) {
        run->system->error = cause;
        return cause.status;
    }
    if (status == PDD_NOT_FINITE) {
        return status;
    }
    /* The damped search for consistent values that follows may succeed where the step did not. */
    if (status == PDD_NO_CONVERGENCE && run->system->context.has_algebraic) {
        memcpy(run->step.next_y, run->step.y, run->system->width * sizeof(double));
        status = PDD_OK;
    }
    if (status != PDD_OK || ++run->forced_steps > MOST_FORCED_STEPS) {
        return PDD_STEP_TOO_SMALL;
    }
    /* Its dense output was not made: a line is as good over a few roundings of the time. */
    pdd_step *step = &run->step;
    for (size_t i = 0; i < run->system->width; i++) {
        step->next_slope[i] = (step->next_y[i] - step->y[i]) / (step->to - step->from);
    }
    pdd_history_try_line(&run->system->history, step->to, step->y, step->next_slope);
    run->slope_is_known = false;
    return PDD_OK;
}

static pdd_status reject(pdd_run *run, pdd_status status, int count) {
    const pdd_step *step = &run->step;
    run->system->stats.rejected++;
    run->system->error = pdd_error_make(PDD_OK, NULL);
    if (status == PDD_NO_CONVERGENCE) {
        pdd_selection_note_divergence(&run->selection);
    }
    pdd_controller_reject(&run->controller, run->selection.current, step, step->error);
    status = status != PDD_NOT_FINITE
                 ? pdd_scales_reject(&run->scales, run->selection.current, step, count)
                 : PDD_OK;
    return status == PDD_OK ? pdd_tracker_search_history(&run->tracker) : status;
}

/* Tries ever shorter steps until one meets the tolerance. */
static pdd_status find_step(pdd_run *run, double length) {
    const pdd_step *step = &run->step;
    for (int rejections = 0;;) {
        pdd_status status = try_step(run, length);
        bool is_recalibrated = false;
        if (status == PDD_OK) {
            status =
                pdd_scales_calibrate(&run->scales, run->selection.current, step, &is_recalibrated);
        }
        if (status == PDD_OK && is_recalibrated) {
            run->system->stats.rejected++;
            continue;
        }
        if (status == PDD_OK ? step->error <= 1
                             : status != PDD_NOT_FINITE && status != PDD_NO_CONVERGENCE) {
            return status;
        }
        if (step->to - step->from <= SHORTEST * least_step(run)) {
            const pdd_error cause = pdd_collapse_cause(&run->collapse, run->system, step);
            if (cause.state == PDD_NO_INDEX && pdd_selection_last_resort(&run->selection)) {
                continue;
            }
            return judge_shortest(run, status, cause);
        }
        status = reject(run, status, ++rejections);
        if (status != PDD_OK) {
            return status;
        }
        length = run->controller.step;
    }
}

/* Finds a step, and the first time in it at which a branch changes, a lag crosses a discontinuity
 * or an event fires. */
static pdd_status find_step_and_crossing(pdd_run *run, double length, double *crossing) {
    pdd_status status = find_step(run, length);
    *crossing = INFINITY;
    if (status == PDD_OK && run->switches.count > 0) {
        status = pdd_switch_set_locate(&run->switches, &run->step, crossing);
    }
    if (status == PDD_OK && run->solution->moving) {
        status = pdd_tracker_locate(&run->tracker, crossing);
    }
    if (status == PDD_OK && run->events.count > 0) {
        status = pdd_event_set_locate(&run->events, &run->step, crossing);
    }
    return status;
}

static void cut_step(pdd_run *run, double t) {
    pdd_history *history = &run->system->history;
    pdd_step *step = &run->step;
    step->to = pdd_max(t, pdd_max(nextafter(step->from, INFINITY),
                                  step->from + pdd_system_least_step(run->system, 0)));
    pdd_history_piece_state(history, history->count, step->to, history->width, step->next_y);
    pdd_history_truncate(history, step->to);
    run->slope_is_known = false;
}

static pdd_status take_step(pdd_run *run) {
    pdd_step *step = &run->step;
    double crossing = INFINITY;
    pdd_status status = find_step_and_crossing(run, wanted_length(run), &crossing);
    /* The error of a long step must not be blamed on the lag, so its bound is approached by halves.
     */
    while (status == PDD_OK && pdd_tracker_doubts_bound(&run->tracker, crossing)) {
        run->system->stats.rejected++;
        status = find_step_and_crossing(run, 0.5 * (crossing - step->from), &crossing);
    }
    if (status != PDD_OK) {
        return status;
    }
    const double length = step->to - step->from;
    const double part = (crossing - step->from) / length;
    /* Rounding grows with the step only as its floor does, so it must not hold the step back. */
    const double error = run->scales.rounding.matters ? pow(step->error, 3) : step->error;
    pdd_controller_accept(&run->controller, run->selection.current, length, error);
    if (part < RETAKE_BELOW && part * length > SHORTEST_RETAKE * least_step(run) &&
        run->slope_is_known) {
        run->system->stats.rejected++;
        status = find_step_and_crossing(run, RETAKE_MARGIN * part * length, &crossing);
        if (isinf(crossing) && part < MISLEADING_BELOW) {
            run->controller.step = pdd_min(run->controller.step, 0.5 * length);
        }
    }
    if (status == PDD_OK && crossing < step->to) {
        cut_step(run, crossing);
    }
    return status;
}

static pdd_status tell_terms(pdd_run *run) {
    pdd_status status = PDD_OK;
    for (pdd_term *term = run->system->terms; term && status == PDD_OK; term = term->next) {
        pdd_term_report report = {0};
        status = term->type->accept ? term->type->accept(term, run->step.y, &report) : PDD_OK;
        if (status == PDD_OK && report.has_warning) {
            status = pdd_record_warning(run->solution, report.warning);
        }
    }
    return status;
}

static void swap(double **a, double **b) {
    double *kept = *a;
    *a = *b;
    *b = kept;
}

static pdd_status commit(pdd_run *run) {
    pdd_system *system = run->system;
    pdd_step *step = &run->step;
    const double keep_from = run->options->at ? step->from - pdd_system_reach(system) : -INFINITY;
    pdd_status status = run->options->at ? pdd_record_outputs(run->solution, step->to) : PDD_OK;
    if (status == PDD_OK) {
        status = pdd_hidden_states_review(&run->hidden, run->selection.current, step);
    }
    if (status == PDD_OK) {
        status = pdd_scales_accept(&run->scales, run->selection.current, step);
    }
    if (status == PDD_OK) {
        status = pdd_chatter_review(&run->chatter, system, step, run->scales.longest_attempt);
    }
    if (status == PDD_OK) {
        status = pdd_collapse_observe(&run->collapse, system, step, least_step(run));
    }
    if (status == PDD_OK) {
        status = pdd_history_accept(&system->history, keep_from);
    }
    if (status != PDD_OK) {
        return status;
    }
    system->stats.steps++;
    run->longest_step = pdd_max(run->longest_step, step->to - step->from);
    swap(&step->y, &step->next_y);
    swap(&step->slope, &step->next_slope);
    if (step->to - step->from > NORMAL_LENGTH * least_step(run)) {
        run->forced_steps = 0;
    }
    return tell_terms(run);
}

pdd_status pdd_run_step(pdd_run *run) {
    run->step.from = run->system->history.end;
    pdd_status status = run->slope_is_known ? PDD_OK : find_slope(run);
    if (status == PDD_OK) {
        status = take_step(run);
    }
    if (status == PDD_OK) {
        status = commit(run);
    }
    return status == PDD_OK ? pdd_selection_review(&run->selection, &run->step) : status;
}
