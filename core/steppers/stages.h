/* The arithmetic of an explicit step, written once and compiled for each tableau, so that the
 * weights are constants and those that are 0 cost nothing. Every variant gives the same bits. */
#ifndef POLYDDE_STAGES_H
#define POLYDDE_STAGES_H

#include "base/wide.h"
#include "steppers/stepper.h"
#include "steppers/tableau.h"

/* Up to this width the loops stay scalar: rhs stores its slopes singly, and a vector load of
 * fresh single stores stalls the processor. */
enum { PDD_NARROW = 8 };

/* Caps an estimate, so that its square is finite. */
static const double PDD_GREATEST_ERROR = 1e100;

typedef struct pdd_stages {
    pdd_system *system;
    size_t stride; /* PDD_NARROW, or the width if that is greater. */
    double *k;     /* [stage][component] */
    double *y;     /* At the last stage but the result. */
} pdd_stages;

typedef pdd_status pdd_stage_function(const pdd_stages *stages, pdd_step *step);

/* Each function is for a narrow system, then for a wide one. */
typedef struct pdd_pair {
    const pdd_tableau *tableau;
    pdd_stage_function *advance[2];     /* Gives the step's results. */
    pdd_stage_function *interpolate[2]; /* Then makes its dense output the trial piece. */
} pdd_pair;

#ifdef __GNUC__
#define PDD_EXPANDED static inline __attribute__((always_inline))
#define PDD_KEEP_SCALAR() __asm__ volatile("")
#else
#define PDD_EXPANDED static inline
#define PDD_KEEP_SCALAR() (void)0
#endif

PDD_EXPANDED double pdd_weigh(const double *weights, int count, const double *k, size_t stride) {
    double sum = -0.0; /* Adding to -0 changes nothing, so it is compiled away. */
#pragma GCC unroll 16
    for (int j = 0; j < count; j++) {
        sum = weights[j] != 0 ? sum + weights[j] * k[(size_t)j * stride] : sum;
    }
    return sum;
}

PDD_EXPANDED pdd_status pdd_run_stages(const pdd_tableau *tableau, bool narrow,
                                       const pdd_stages *stages, pdd_step *step, int first,
                                       int end) {
    const size_t stride = narrow ? PDD_NARROW : stages->stride;
    const size_t width = stages->system->width;
    const double h = step->to - step->from;
#pragma GCC unroll 16
    for (int s = first; s < end; s++) {
        double *restrict y = s == tableau->result_stage ? step->next_y : stages->y;
        for (size_t i = 0; i < width; i++) {
            y[i] = step->y[i] + h * pdd_weigh(tableau->a[s], s, stages->k + i, stride);
            if (narrow) {
                PDD_KEEP_SCALAR();
            }
        }
        const pdd_stage stage = {pdd_stage_time(step, tableau->c[s]), y, PDD_BEFORE};
        const pdd_status status =
            pdd_system_slope(stages->system, &stage, stages->k + (size_t)s * stride);
        if (status != PDD_OK) {
            return status;
        }
    }
    return PDD_OK;
}

/* Also estimates the stiffness, from the last two stages' differences in slope and in state
 * (Hairer and Wanner, Solving Ordinary Differential Equations II, IV.2). */
PDD_EXPANDED pdd_status pdd_estimate(const pdd_tableau *tableau, bool narrow,
                                     const pdd_stages *stages, pdd_step *step) {
    const size_t stride = narrow ? PDD_NARROW : stages->stride;
    const size_t last = (size_t)tableau->result_stage * stride;
    const double h = step->to - step->from;
    double error = 0;
    double slope_gap = 0;
    double state_gap = DBL_MIN;
    for (size_t i = 0; i < stages->system->width; i++) {
        const double *k = stages->k + i;
        if (!isfinite(step->next_y[i])) {
            return PDD_NOT_FINITE;
        }
        const double weight =
            1 / pdd_system_tolerance(stages->system, i, step->y[i], step->next_y[i]);
        double e = fabs(h * pdd_weigh(tableau->error, tableau->error_stages, k, stride)) * weight;
        e = pdd_min(e, PDD_GREATEST_ERROR);
        if (tableau->has_coarse_error) {
            const double c = 0.1 * h *
                             pdd_weigh(tableau->coarse_error, tableau->error_stages, k, stride) *
                             weight;
            /* See tableau.h. The second term is a floor: across a jump, e may vanish by chance. */
            e = 3 * pdd_max(e * e / sqrt(e * e + c * c + DBL_MIN), c * c * stages->system->rtol);
            e = pdd_min(e, PDD_GREATEST_ERROR);
        }
        error = pdd_max(error, e);
        slope_gap = pdd_max(slope_gap, fabs(k[last] - k[last - stride]) * weight);
        state_gap = pdd_max(state_gap, fabs(step->next_y[i] - stages->y[i]) * weight);
        step->next_slope[i] = k[last];
    }
    step->stiffness = h * slope_gap / state_gap;
    const bool distrusted = tableau->edge_penalty > 0 && step->stiffness > tableau->stability_limit;
    step->error = distrusted ? tableau->edge_penalty * error : error;
    return PDD_OK;
}

/* The tableau's nested form, in powers of theta. */
PDD_EXPANDED void pdd_dense_polynomial(const pdd_tableau *tableau, const double *k, size_t stride,
                                       double y, double h, double *restrict c) {
    const int result = tableau->result_stage;
    const double start = h * k[0];
    const double lag_behind = h * pdd_weigh(tableau->a[result], result, k, stride) - start;
    const double cubic = h * k[(size_t)result * stride] - start - 2 * lag_behind;
    double d[PDD_DENSE_ROWS] = {0};
#pragma GCC unroll 4
    for (int row = 0; row < tableau->dense_order - 3; row++) {
        d[row] = h * pdd_weigh(tableau->dense[row], tableau->stage_count, k, stride);
    }
    const double q[] = {d[0], d[1] + d[2], d[3] - d[2], -d[3]};
    c[0] = y;
    c[1] = start;
    c[2] = lag_behind - cubic + q[0];
    c[3] = cubic + q[1] - 2 * q[0];
    c[4] = q[2] - 2 * q[1] + q[0];
    c[5] = q[3] - 2 * q[2] + q[1];
    c[6] = q[2] - 2 * q[3];
    c[7] = q[3];
}

PDD_EXPANDED pdd_status pdd_advance(const pdd_tableau *tableau, bool narrow,
                                    const pdd_stages *stages, pdd_step *step) {
    for (size_t i = 0; i < stages->system->width; i++) {
        stages->k[i] = step->slope[i];
        if (narrow) {
            PDD_KEEP_SCALAR();
        }
    }
    const pdd_status status =
        pdd_run_stages(tableau, narrow, stages, step, 1, tableau->result_stage + 1);
    return status == PDD_OK ? pdd_estimate(tableau, narrow, stages, step) : status;
}

PDD_EXPANDED pdd_status pdd_interpolate(const pdd_tableau *tableau, bool narrow,
                                        const pdd_stages *stages, pdd_step *step) {
    const pdd_status status = pdd_run_stages(tableau, narrow, stages, step,
                                             tableau->result_stage + 1, tableau->stage_count);
    pdd_history *history = &stages->system->history;
    double *restrict c = pdd_history_polynomial(history, history->count, 0);
    const size_t stride = narrow ? PDD_NARROW : stages->stride;
    const size_t width = status == PDD_OK ? history->width : 0;
    const double h = step->to - step->from;
    for (size_t i = 0; i < width; i++) {
        pdd_dense_polynomial(tableau, stages->k + i, stride, step->y[i], h,
                             c + i * PDD_PIECE_TERMS);
        if (narrow) {
            PDD_KEEP_SCALAR();
        }
    }
    history->trial_version++;
    return status;
}

#define PDD_VARIANT(name, function, tableau, narrow)                                               \
    static pdd_status name(const pdd_stages *stages, pdd_step *step) {                             \
        return function(&(tableau), narrow, stages, step);                                         \
    }

/* Defines the pdd_pair `name`, once in a file. */
#define PDD_DEFINE_PAIR(name, tableau)                                                             \
    PDD_VARIANT(advance_narrow, pdd_advance, tableau, true)                                        \
    PDD_VARIANT(interpolate_narrow, pdd_interpolate, tableau, true)                                \
    PDD_WIDE PDD_VARIANT(advance_wide, pdd_advance, tableau, false) PDD_WIDE PDD_VARIANT(          \
        interpolate_wide, pdd_interpolate, tableau, false) const pdd_pair name = {                 \
        &(tableau), {advance_narrow, advance_wide}, {interpolate_narrow, interpolate_wide}}

extern const pdd_pair pdd_bs23;
extern const pdd_pair pdd_dp5;
extern const pdd_pair pdd_vern6;
extern const pdd_pair pdd_dop853;

#endif
