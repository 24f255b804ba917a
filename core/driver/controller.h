/* The length of the next step. */
#ifndef POLYDDE_CONTROLLER_H
#define POLYDDE_CONTROLLER_H

#include "steppers/stepper.h"

typedef struct pdd_controller {
    double step; /* The length wanted next. */
    double max_step;
    double last_length;   /* Of the last accepted step; 0 when there is no trend to follow. */
    double last_proposal; /* The length that its error alone asked for. */
    double rough_until;   /* An undeclared jump seems to lie before this time. */
    bool was_rejected;
} pdd_controller;

/* A first step from the state's relative rate of change, which no choice of units affects. */
void pdd_controller_start(pdd_controller *controller, const pdd_system *system,
                          const pdd_stepper *stepper, const pdd_step *step, double max_step);

/* Across a jump in the slope, an explicit pair's true error is up to this many estimates. */
static const double PDD_JUMP_UNDERESTIMATE = 30;

/* The step's error, allowing for that. */
static inline double pdd_controller_error(const pdd_controller *controller, const pdd_step *step) {
    return step->from < controller->rough_until ? PDD_JUMP_UNDERESTIMATE * step->error
                                                : step->error;
}

void pdd_controller_accept(pdd_controller *controller, const pdd_stepper *stepper, double length,
                           double error);

/* An error of NaN means that the step failed without an estimate. */
void pdd_controller_reject(pdd_controller *controller, const pdd_stepper *stepper,
                           const pdd_step *step, double error);

/* Where a step of about `length` from `from` should end, so as to leave no sliver before `stop`. */
double pdd_controller_aim(const pdd_controller *controller, double from, double length,
                          double stop);

#endif
