#include <string.h>

#include "driver/run_state.h"

enum { MOST_SLOPE_PASSES = 300 };

/* A change of slope is negligible if it moves the state by less than this, in tolerances. */
static const double FADED = 1e-3;

pdd_stage pdd_run_end_stage(pdd_run *run) {
    pdd_history *history = &run->system->history;
    const double t = history->end;
    /* Terms treat a lag below a tenth of the trial piece as part of the step. With the shortest
     * piece, every lag but 0 reads the accepted steps. */
    pdd_history_try_line(history, t + pdd_run_least_step(run, t), run->step.y, NULL);
    run->system->latest = INFINITY;
    return (pdd_stage){t, run->step.y, PDD_AFTER};
}

/* The greatest change from `old` to the slope, in tolerances per unit of time. */
static double slope_change(const pdd_run *run, const double *old) {
    const pdd_step *step = &run->step;
    double change = 0;
    for (size_t i = 0; i < run->system->state_count; i++) {
        const double tolerance = pdd_system_tolerance(run->system, i, step->y[i], 0);
        change = pdd_max(change, fabs(step->slope[i] - old[i]) / tolerance);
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
    const double back = pdd_max(1e-8 * span, 100 * pdd_time_resolution(history->start));
    pdd_status status = pdd_history_initial(history, history->start - back, step->slope);
    if (status == PDD_OK) {
        status = pdd_history_initial(history, history->start - 2 * back, step->next_y);
    }
    for (size_t i = 0; i < history->state_count; i++) {
        step->slope[i] = (step->slope[i] - step->next_y[i]) / back;
    }
    return status;
}

/* A neutral term whose lag is 0 reads the very slope that is sought, so that is iterated. */
pdd_status pdd_run_slope(pdd_run *run) {
    pdd_history *history = &run->system->history;
    pdd_step *step = &run->step;
    const pdd_stage stage = pdd_run_end_stage(run);
    const double span = run->problem->finish - run->problem->start;
    pdd_history_clear_overlap(history);
    pdd_status status = pdd_system_slope(run->system, &stage, step->slope);
    const bool is_implicit =
        pdd_history_slope_has_overlapped(history) && pdd_history_overlaps(history);
    if (is_implicit && (status == PDD_OK || status == PDD_NOT_FINITE)) {
        status = guess_slope(run);
    }
    double last_change = INFINITY;
    for (int i = 0; i < MOST_SLOPE_PASSES && status == PDD_OK && is_implicit; i++) {
        memcpy(step->next_y, step->slope, history->width * sizeof *step->slope);
        pdd_history_try_line(history, history->pieces[history->count].to, step->y, step->slope);
        status = pdd_system_slope(run->system, &stage, step->slope);
        const double change = slope_change(run, step->next_y);
        const bool diverges = change >= last_change;
        if (diverges && change * span > 1e3 && run->breakpoints.has_instant_neutral) {
            run->system->error.detail = "a derivative with a lag of 0 must have a weight below 1";
            return PDD_UNSUPPORTED;
        }
        if (diverges || change * span < FADED) {
            break;
        }
        last_change = change;
    }
    run->slope_is_known = status == PDD_OK;
    return status;
}

pdd_status pdd_run_forget_faded_kink(pdd_run *run, int *order) {
    const pdd_step *step = &run->step;
    if (*order > 1 || !run->system->is_neutral || run->system->history.count == 0 ||
        !pdd_selection_allows_stiff(&run->selection) ||
        step->to - step->from > 0.02 * run->controller.step) {
        return PDD_OK;
    }
    slope_before(&run->system->history, step->next_slope);
    const pdd_status status = pdd_run_slope(run);
    if (status != PDD_OK || slope_change(run, step->next_slope) * run->controller.step >= FADED) {
        return status;
    }
    *order = PDD_SMOOTH;
    return pdd_selection_hold_stiff(&run->selection);
}
