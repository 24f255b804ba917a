#include <string.h>

#include "driver/run_state.h"

/* Enough for a loop of weight 0.95 to settle to 1e-6. Newton's iteration in the step does the rest.
 */
enum { MOST_SLOPE_PASSES = 300 };

/* A change of slope is negligible if it moves the state by less than this in a step, in tolerances.
 */
static const double FADED = 0.03;

/* The iteration for the slope has settled when its change moves the state by less than the first
 * over the span, in tolerances. It has failed if it stops converging above the second. */
static const double SETTLED = 1e-3;
static const double UNSETTLED = 1e3;

/* Breakpoints hold the steps down if they cut them to this part of the length that is wanted. */
static const double HELD_DOWN = 0.2;

/* The history's slope is guessed from a difference over this part of the span, or over this many
 * time resolutions. */
static const double GUESS_DISTANCE = 1e-8;
static const double GUESS_RESOLUTIONS = 100;

pdd_stage pdd_run_end_stage(pdd_run *run) {
    pdd_history *history = &run->system->history;
    const double t = history->end;
    /* Terms treat a lag below a tenth of the trial piece as part of the step. With the shortest
     * piece, every lag but 0 reads the accepted steps. */
    pdd_history_try_line(history, t + pdd_system_least_step(run->system, t), run->step.y, NULL);
    run->system->context.latest = INFINITY;
    return (pdd_stage){t, run->step.y, PDD_AFTER};
}

/* The greatest change from `old` to the slope, in tolerances over the time h. A state at 0 is
 * judged by the size that the slope `reference` would give it. */
static double slope_change(const pdd_run *run, const double *old, const double *reference,
                           double h) {
    const pdd_step *step = &run->step;
    double change = 0;
    for (size_t i = 0; i < run->system->state_count; i++) {
        const double size = step->y[i] != 0 ? step->y[i] : h * reference[i];
        change = pdd_max(change, h * fabs(step->slope[i] - old[i]) /
                                     pdd_system_tolerance(run->system, i, size, 0));
    }
    return change;
}

/* The last piece's slope at its end. */
static void slope_before(const pdd_history *history, double *slope) {
    const size_t last = history->count - 1;
    for (size_t i = 0; i < history->width; i++) {
        slope[i] = pdd_piece_slope(pdd_history_polynomial(history, last, i), 1) *
                   history->pieces[last].inverse_length;
    }
}

/* The equation may allow several slopes. The one that is meant continues the past. */
static pdd_status guess_slope(pdd_run *run) {
    pdd_history *history = &run->system->history;
    pdd_step *step = &run->step;
    memset(step->slope, 0, history->width * sizeof *step->slope);
    if (history->count > 0) {
        slope_before(history, step->slope);
        return PDD_OK;
    }
    const double span = run->problem->finish - history->start;
    const double back =
        pdd_max(GUESS_DISTANCE * span, GUESS_RESOLUTIONS * pdd_time_resolution(history->start));
    pdd_status status = pdd_history_initial(history, history->start - back, step->slope);
    if (status == PDD_OK) {
        status = pdd_history_initial(history, history->start - 2 * back, step->next_y);
    }
    for (size_t i = 0; i < history->state_count; i++) {
        step->slope[i] = (step->slope[i] - step->next_y[i]) / back;
    }
    return status;
}

/* A neutral term whose lag is 0 reads the very slope that is sought, so that is iterated. A chain
 * of such terms settles one link in each pass, whatever its weights; only a loop can diverge. */
static pdd_status iterate_slope(pdd_run *run, const pdd_stage *stage) {
    pdd_history *history = &run->system->history;
    pdd_step *step = &run->step;
    const size_t bytes = history->width * sizeof *step->slope;
    const double span = run->problem->finish - run->problem->start;
    const size_t links = run->system->delay_count < history->state_count ? run->system->delay_count
                                                                         : history->state_count;
    double last_change = INFINITY;
    pdd_status status = guess_slope(run);
    for (size_t pass = 0; pass < links + MOST_SLOPE_PASSES && status == PDD_OK; pass++) {
        memcpy(step->next_y, step->slope, bytes);
        pdd_history_try_line(history, history->pieces[history->count].to, step->y, step->slope);
        status = pdd_system_slope(run->system, stage, step->slope);
        if (pass <= links) {
            memcpy(step->next_slope, step->slope, bytes);
        }
        const double change = slope_change(run, step->next_y, step->next_slope, span);
        const bool diverges = pass > links && change >= last_change;
        if (diverges && change > UNSETTLED && run->breakpoints.has_instant_neutral) {
            run->system->error.detail =
                "a derivative with a lag of 0 that feeds back on itself must have a weight below 1";
            return PDD_UNSUPPORTED;
        }
        if (diverges || change < SETTLED) {
            break;
        }
        last_change = change;
    }
    return status;
}

pdd_status pdd_run_slope(pdd_run *run, bool *jumped) {
    pdd_history *history = &run->system->history;
    pdd_step *step = &run->step;
    const pdd_stage stage = pdd_run_end_stage(run);
    pdd_status status = PDD_OK;
    if (run->system->context.has_algebraic) {
        status =
            pdd_selection_make_consistent(&run->selection, &stage, step->y, step->slope, jumped);
        (void)pdd_run_end_stage(run);
    } else {
        pdd_history_clear_overlap(history);
        status = pdd_system_slope(run->system, &stage, step->slope);
        const bool is_implicit =
            pdd_history_slope_has_overlapped(history) && pdd_history_overlaps(history);
        if (is_implicit && (status == PDD_OK || status == PDD_NOT_FINITE)) {
            status = iterate_slope(run, &stage);
        }
    }
    run->slope_is_known = status == PDD_OK;
    return status;
}

pdd_status pdd_run_forget_faded_kink(pdd_run *run, int *order) {
    const pdd_system *system = run->system;
    const pdd_step *step = &run->step;
    const bool persists = system->is_neutral || system->context.has_algebraic;
    if (*order == PDD_SMOOTH || !persists || system->history.count == 0) {
        return PDD_OK;
    }
    const double h = run->controller.step;
    if (*order > 1 || system->context.has_algebraic) {
        *order = step->to - step->from < HELD_DOWN * h ? PDD_SMOOTH : *order;
        return PDD_OK;
    }
    double *before = run->spare;
    if (run->slope_is_known) {
        memcpy(before, step->slope, system->width * sizeof *before);
    } else {
        slope_before(&system->history, before);
    }
    bool jumped = false;
    const pdd_status status = pdd_run_slope(run, &jumped);
    if (status == PDD_OK && slope_change(run, before, before, h) < FADED) {
        *order = PDD_SMOOTH;
    }
    return status;
}
