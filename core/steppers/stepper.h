/* A method that tries one step. It estimates the error; judging it is the controller's job. */
#ifndef POLYDDE_STEPPER_H
#define POLYDDE_STEPPER_H

#include "state/system.h"

typedef struct pdd_step {
    double from;
    double to;
    double *y; /* At `from`. */
    double *slope;
    bool continues; /* The solution is smooth at `from`, so the last piece predicts this one. */

    /* Results. If error <= 1, the history's trial piece is the step's dense output. */
    double *next_y;
    double *next_slope;
    double error;     /* In tolerances. */
    double stiffness; /* The step's length times an estimate of the fastest rate. */
} pdd_step;

/* The time of the stage at the node c. */
static inline double pdd_stage_time(const pdd_step *step, double c) {
    return c == 1 ? step->to : step->from + c * (step->to - step->from);
}

typedef struct pdd_stepper pdd_stepper;

struct pdd_stepper {
    /* PDD_NO_CONVERGENCE and PDD_NOT_FINITE ask for a smaller step. */
    pdd_status (*attempt)(pdd_stepper *stepper, pdd_step *step);
    /* Optional, after an attempt: turns a change of the slope into the change of the state that it
     * causes over that step. Without it, that is the step's length times the change. */
    void (*respond)(pdd_stepper *stepper, const pdd_step *step, double *change);
    void (*destroy)(pdd_stepper *stepper);
    pdd_integrator integrator;
    int order;
    int error_order;        /* The estimate shrinks like h^error_order. */
    double safety;          /* The part of the predicted step that is taken. */
    double stability_limit; /* The greatest stable stiffness on the negative real axis. */
    double noise_gain;      /* If above 1: how far its estimate magnifies rounding in the slopes. */
    double least_growth;    /* A step that would grow by less stays, which saves a factorisation. */
    bool follows_trend;     /* Its steps span many scales, and a rejection is dear. */
};

#endif
