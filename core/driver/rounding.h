/* The error that rounding in the slope causes in a step. No tolerance is set below it, as no step
 * could meet that but by crawling.
 *
 * The slope is sampled at evenly spaced points that are so close that the third differences of its
 * smooth part are negligible. What is left is noise (Moré and Wild, Estimating computational noise,
 * SIAM J. Sci. Comput. 33, 2011). */
#ifndef POLYDDE_ROUNDING_H
#define POLYDDE_ROUNDING_H

#include "steppers/stepper.h"

/* The noise is measured at most at one accepted step in this many. */
enum { PDD_ROUNDING_PERIOD = 4 };

typedef struct pdd_rounding {
    pdd_system *system;
    const double *base; /* The absolute tolerances without this floor. */
    bool matters;       /* `floor` is a noticeable part of some tolerance. */
    bool time_matters;  /* The rounding of t has a part in that. */
    size_t steps;       /* Accepted since the last measurement. */
    int rejections;     /* Since one last led to a measurement. */
    double longest;     /* Of the accepted steps. */
    double resolved;    /* The length of the last accepted step. */

    /* By component; one block, made at the first measurement. */
    double *floor;
    double *noise;      /* Of the slope, from the rounding of values. */
    double *time_noise; /* The same from the rounding of t. */
    double *size; /* The component's, when `noise` was measured; 0 unless `noise` may be kept. */
    double *work;
} pdd_rounding;

void pdd_rounding_init(pdd_rounding *self, pdd_system *system, const double *base);
void pdd_rounding_release(pdd_rounding *self);

/* Counts an accepted step, and says whether pdd_rounding_accept has anything to do. */
static inline bool pdd_rounding_may_be_due(pdd_rounding *self, const pdd_step *step) {
    self->resolved = step->to - step->from;
    self->longest = pdd_max(self->longest, self->resolved);
    return ++self->steps % PDD_ROUNDING_PERIOD == 0 || self->matters;
}

/* These two follow an attempt, and bring `floor` up to date. */
pdd_status pdd_rounding_accept(pdd_rounding *self, pdd_stepper *stepper, const pdd_step *step,
                               bool is_near);
pdd_status pdd_rounding_reject(pdd_rounding *self, pdd_stepper *stepper, const pdd_step *step,
                               int count);

#endif
