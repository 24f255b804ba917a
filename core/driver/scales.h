/* Each component's absolute tolerance, as the run goes.
 *
 * An automatic one is far below the component's greatest size so far, so that the error is in
 * effect relative. What cannot be held to a relative error raises it: an onset from 0, a death in
 * finite time, and rounding. Rounding raises a given tolerance too. */
#ifndef POLYDDE_SCALES_H
#define POLYDDE_SCALES_H

#include "driver/onsets.h"
#include "driver/rounding.h"

typedef struct pdd_scales {
    pdd_system *system;
    double *given;      /* By component, or PDD_ATOL_AUTO. One block with the next two. */
    double *base;       /* The tolerances apart from rounding. */
    double *time_error; /* If `is_collapsed`: the effect of the resolution of t. */
    double depth;       /* An automatic tolerance over the component's peak. */
    double longest_attempt;
    bool is_collapsed;
    pdd_onsets onsets;
    pdd_rounding rounding;
} pdd_scales;

/* Sets the states' tolerances for the initial state y. Release it also after a failure. */
pdd_status pdd_scales_init(pdd_scales *self, pdd_system *system, const pdd_options *options,
                           const double *y);
void pdd_scales_release(pdd_scales *self);

/* Once the terms have started: takes in their auxiliary states. */
pdd_status pdd_scales_start(pdd_scales *self, const double *y);

/* The tolerance of a component apart from rounding and onset. */
static inline double pdd_scales_floor(const pdd_scales *self, size_t i) {
    return self->given[i] == PDD_ATOL_AUTO ? self->depth * self->system->peak[i] : self->given[i];
}

/* After a discontinuity, with the state and slope that the next step starts from. */
void pdd_scales_restart(pdd_scales *self, const pdd_step *step);

/* After an attempt that gave a result. *changed says that it has to be repeated. */
pdd_status pdd_scales_calibrate(pdd_scales *self, const pdd_stepper *stepper, const pdd_step *step,
                                bool *changed);

/* After an attempt that was rejected, for the `count`th time in a row. */
pdd_status pdd_scales_reject(pdd_scales *self, pdd_stepper *stepper, const pdd_step *step,
                             int count);

/* After the attempt that is accepted. */
pdd_status pdd_scales_accept(pdd_scales *self, pdd_stepper *stepper, const pdd_step *step);

#endif
