#include "driver/zero_passage.h"

/* The check fails if the defect at the zero would move the state by this part of its change in the
 * step, and by this many tolerances. The error that it then reports halves the step or so. */
static const double GROSS_DEFECT = 0.05;
static const double DEFECT_TOLERANCES = 100;
static const double REPORTED_ERROR = 30;

/* The state is set to this part of its first value, as the model may be undefined at 0 itself. */
static const double ALMOST_ZERO = 1e-14;

enum { BISECTIONS = 16 };

/* One state is checked in a step. They take turns, as in a large oscillating model many cross. */
static size_t crossing_state(const pdd_system *system, const pdd_step *step) {
    const size_t n = system->state_count;
    size_t i = n > 1 ? system->stats.steps % n : 0;
    for (size_t k = 0; k < n; k++, i = i + 1 < n ? i + 1 : 0) {
        if (step->y[i] * step->next_y[i] < 0 && fabs(step->y[i]) > system->atol[i]) {
            return i;
        }
    }
    return PDD_NO_INDEX;
}

static double find_zero(const double *c) {
    double ends[2] = {0, 1};
    for (int k = 0; k < BISECTIONS; k++) {
        const double middle = 0.5 * (ends[0] + ends[1]);
        ends[(pdd_piece_value(c, middle) < 0) != (c[0] < 0)] = middle;
    }
    return ends[0];
}

/* F - M y' on the trial piece. */
static void subtract_left_side(const pdd_system *system, double theta, double *y, double *defect) {
    const pdd_history *history = &system->history;
    const size_t n = system->state_count;
    for (size_t i = 0; i < system->width; i++) {
        y[i] = pdd_piece_slope(pdd_history_polynomial(history, history->count, i), theta) *
               history->pieces[history->count].inverse_length;
    }
    for (size_t i = 0; i < system->width; i++) {
        if (i < n && system->algebraic && system->algebraic[i]) {
            continue;
        }
        for (size_t j = 0; system->mass && i < n && j < n; j++) {
            defect[i] -= system->mass[i * n + j] * y[j];
        }
        defect[i] -= system->mass && i < n ? 0 : y[i];
    }
}

pdd_status pdd_check_zero_passage(pdd_system *system, pdd_stepper *stepper, pdd_step *step,
                                  double *work) {
    const size_t i = crossing_state(system, step);
    if (i == PDD_NO_INDEX || system->order) {
        return PDD_OK;
    }
    const double h = step->to - step->from;
    const double theta =
        find_zero(pdd_history_polynomial(&system->history, system->history.count, i));
    const pdd_stage stage = pdd_system_trial_stage(system, step->from + theta * h, work);
    double *defect = work + system->width;
    work[i] = ALMOST_ZERO * step->y[i];
    const pdd_status status = pdd_system_slope(system, &stage, defect);
    if (status != PDD_OK) {
        system->error = status == PDD_NOT_FINITE ? pdd_error_make(PDD_OK, NULL) : system->error;
        return status == PDD_NOT_FINITE ? PDD_OK : status;
    }
    subtract_left_side(system, theta, work, defect);
    if (stepper->respond) {
        stepper->respond(stepper, step, defect);
    }
    const double effect = fabs(defect[i]) * (stepper->respond ? 1 : h);
    const double tolerance = pdd_system_tolerance(system, i, step->y[i], step->next_y[i]);
    if (effect >
        GROSS_DEFECT * fabs(step->next_y[i] - step->y[i]) + DEFECT_TOLERANCES * tolerance) {
        step->error = REPORTED_ERROR;
    }
    return PDD_OK;
}
