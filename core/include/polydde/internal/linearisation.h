/* Derivatives of a model's functions: exact where they have a tangent, and differenced otherwise.
 * Matrices are stored by columns. This header is for the core and the bindings, and is not
 * installed. */
#ifndef POLYDDE_LINEARISATION_H
#define POLYDDE_LINEARISATION_H

#include "polydde/problem.h"

/* A function from x to out, which gives NaN outside its domain. Any status but PDD_OK is fatal. */
typedef struct pdd_map {
    pdd_status (*call)(void *context, const double *x, double *out);
    void *context;
    size_t inputs;
    size_t outputs;
    /* Optional: the exact derivative along dx. PDD_NOT_FINITE or PDD_UNSUPPORTED ask for
     * differences instead. */
    pdd_status (*tangent)(void *context, const double *x, const double *dx, double *out);
} pdd_map;

/* The parameters p that a function is differentiated by. */
typedef struct pdd_parameters {
    size_t count;
    const double *values; /* Those that the function sees now. */
    /* Makes it see others. They are put back after each evaluation. */
    pdd_status (*set)(void *context, const double *values);
    /* Optional, and used at `values` only: out = f_y dy + f_z dz + f_p dp. */
    pdd_status (*tangent)(void *context, double t, const double *y, const double *z,
                          const double *dy, const double *dz, const double *dp, double *out);
    void *context;
} pdd_parameters;

/* Any function of the model at one time, as a function of x = (y, z, p). */
typedef struct pdd_linearisation {
    pdd_function function;
    pdd_tangent tangent;       /* Optional. */
    pdd_parameters parameters; /* Optional. */
    double t;
    size_t states;
    size_t delays; /* 0 for a function that takes no z. */
    size_t outputs;
} pdd_linearisation;

/* Of the right-hand side, without parameters. */
pdd_linearisation pdd_linearise_rhs(const pdd_problem *problem, double t);

/* Its Jacobian is [f_y f_z f_p]. The map points to `self`, whose fields may change later. */
pdd_map pdd_linearisation_map(pdd_linearisation *self);

/* Below, `typical` is a typical size of the inputs: it sets the step for an input near 0.
 * An `x` that is not const is changed and restored. */

/* How many doubles of work space the next two functions need. */
size_t pdd_map_work(pdd_map map);

/* The derivative along dx. Without a tangent it is a central difference, good to about 10 digits,
 * or a one-sided one at the edge of the domain. PDD_NOT_FINITE if there is none. */
pdd_status pdd_map_derivative(pdd_map map, const double *x, const double *dx, double typical,
                              double *out, double *work);

/* The same along each input in turn: outputs by inputs. */
pdd_status pdd_map_jacobian(pdd_map map, const double *x, double typical, double *entries,
                            double *work);

typedef struct pdd_jacobian {
    double *entries; /* outputs by inputs. */
    double *extent;  /* By output: its change when an input changes by its own size. */
    size_t rough;    /* The first output with a kink or an infinite slope, or PDD_NO_INDEX. */
} pdd_jacobian;

/* A Jacobian that also finds where the map is not differentiable. Without a tangent it is good to
 * about 12 digits, by Richardson's extrapolation, for 40 to 200 evaluations an input. */
pdd_status pdd_map_differentiate(pdd_map map, double *x, double typical, pdd_jacobian *jacobian);

/* One input of a map whose values are noisy, as those of an adaptive solve are. */
typedef struct pdd_noisy_input {
    size_t index;
    double size;      /* Its typical size. */
    double step;      /* The first to try; becomes the one that suited. */
    double noise;     /* In the Euclidean norm of the outputs. */
    bool first_order; /* One evaluation, at `step` on whichever side is in the domain. */
} pdd_noisy_input;

/* One column by second-order differences, with a step that stands clear of the noise and is small
 * against the curvature. `value` is the map at x. The column is 0 if the input has no effect above
 * the noise; PDD_NOT_FINITE if no nearby point is in the domain. Unless it is NULL, `error` gets
 * the column's relative distance from that of half the step. */
pdd_status pdd_differentiate_noisy(pdd_map map, double *x, const double *value,
                                   pdd_noisy_input *input, double *column, double *error);

#endif
