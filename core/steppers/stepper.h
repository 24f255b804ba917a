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

typedef struct pdd_stepper pdd_stepper;

struct pdd_stepper {
    /* PDD_NO_CONVERGENCE and PDD_NOT_FINITE ask for a smaller step. */
    pdd_status (*attempt)(pdd_stepper *stepper, pdd_step *step);
    void (*destroy)(pdd_stepper *stepper);
    pdd_integrator integrator;
    int order;
    int error_order;        /* The estimate shrinks like h^error_order. */
    double safety;          /* The part of the predicted step that is taken. */
    double stability_limit; /* The greatest stable stiffness on the negative real axis. */
    double least_growth;    /* A step that would grow by less stays, which saves a factorisation. */
    bool follows_trend;     /* Its steps span many scales, and a rejection is dear. */
};

/* PDD_UNSUPPORTED if the system is too large for the integrator. */
pdd_status pdd_stepper_create(pdd_integrator integrator, pdd_system *system, pdd_stepper **stepper);

#endif
