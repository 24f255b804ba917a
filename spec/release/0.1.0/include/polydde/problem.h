/* A delay differential equation y' = f(t, y, z), where z holds the delayed values.
 * Zero is the default of every field, so use designated initialisers. */
#ifndef POLYDDE_PROBLEM_H
#define POLYDDE_PROBLEM_H

#include <stdbool.h>
#include <stddef.h>

#include "polydde/status.h"

struct pdd_kernel;

/* Any function of the model. An argument that it does not take is NULL. */
typedef struct pdd_function {
    pdd_status (*call)(void *context, double t, const double *y, const double *z, double *out);
    void *context;
} pdd_function;

/* The right-hand side's derivative in a direction: out = f_y dy + f_z dz. */
typedef struct pdd_tangent {
    pdd_status (*call)(void *context, double t, const double *y, const double *z, const double *dy,
                       const double *dz, double *out);
    void *context;
} pdd_tangent;

/* One entry of z. The lag is `kernel` if set, else `moving_lag` if set, else `lag`. */
typedef struct pdd_delay {
    size_t state;    /* What is delayed, unless `of` is set. */
    pdd_function of; /* One number from the past (t, y). */
    double lag;
    pdd_function moving_lag; /* One number from the present (t, y). */
    double max_lag;          /* Bounds moving_lag; 0 for no bound. */
    bool derivative;         /* The state's past slope: a neutral equation. */
    const struct pdd_kernel *kernel;
} pdd_delay;

/* Fires at `times`, or where `when` crosses zero. */
typedef struct pdd_event {
    const double *times; /* In any order; those outside the span are passed over. */
    size_t time_count;
    pdd_function when; /* One number from (t, y, z). */
    int direction;     /* 1 upwards, -1 downwards, 0 both. */
    bool stop;
    pdd_function apply; /* Takes (t, y); `out` starts as a copy of y and becomes the state. */
} pdd_event;

/* The arrays are read during pdd_solve only. Contexts and kernels must outlive the solution. */
typedef struct pdd_problem {
    size_t state_count;
    pdd_function rhs;
    pdd_tangent tangent; /* Optional: exact Jacobians for the stiff integrator. */

    const double *constant_history; /* Either this, */
    pdd_function history;           /* or the state at t <= start. */
    const double *initial;          /* Optional: the state at the start. */

    const pdd_delay *delays;
    size_t delay_count;
    const pdd_event *events;
    size_t event_count;
    const double *jumps; /* Times, in any order, at which the history or rhs is not smooth. */
    size_t jump_count;

    double start;
    double finish;
} pdd_problem;

#endif
