/* The error that rounding in the slope causes in a step. No tolerance is set below it, as no step
 * could meet that but by crawling. */
#ifndef POLYDDE_ROUNDING_H
#define POLYDDE_ROUNDING_H

#include "steppers/stepper.h"

/* The noise is measured at most at one accepted step in this many. */
enum { PDD_ROUNDING_PERIOD = 4 };

/* One source of noise, by component. */
typedef struct pdd_noise_record {
    double *noise;
    double *size; /* The component's, when it was measured; 0 unless it may be kept. */
} pdd_noise_record;

typedef struct pdd_rounding {
    pdd_system *system;
    const double *base; /* The absolute tolerances without this floor. */
    bool matters;       /* `floor` is a noticeable part of some tolerance. */
    bool time_matters;  /* The noise along t has a part in that. */
    size_t steps;       /* Accepted since the last measurement. */
    int rejections;     /* Since one last led to a measurement. */
    double longest;     /* Of the accepted steps. */
    double first;       /* The length of the first attempt that was rejected. */

    /* By component; one block, made at the first measurement. */
    double *floor;
    pdd_noise_record of_values;
    pdd_noise_record of_time;
    double *work;
} pdd_rounding;

void pdd_rounding_init(pdd_rounding *self, pdd_system *system, const double *base);
void pdd_rounding_release(pdd_rounding *self);

/* Counts an accepted step, and says whether pdd_rounding_accept has anything to do. */
static inline bool pdd_rounding_may_be_due(pdd_rounding *self, const pdd_step *step) {
    self->longest = pdd_max(self->longest, step->to - step->from);
    return ++self->steps % PDD_ROUNDING_PERIOD == 0 || self->matters;
}

/* These two follow an attempt, and bring `floor` up to date. */
pdd_status pdd_rounding_accept(pdd_rounding *self, pdd_stepper *stepper, const pdd_step *step,
                               bool is_near);
pdd_status pdd_rounding_reject(pdd_rounding *self, pdd_stepper *stepper, const pdd_step *step,
                               int count);

#endif
