/* A model M y' = f(t, y, z) at the present value of its parameter. Each z is the delayed value of a
 * signal, which is a state or a function `of`. Matrices are stored by columns. */
#ifndef POLYDDE_ORBITS_EQUATION_H
#define POLYDDE_ORBITS_EQUATION_H

#include "polydde/internal/orbit.h"
#include "stability/time_switches.h"

/* What pdd_jumps_find has found, and for which member and period. */
typedef struct pdd_jumps {
    pdd_times phases;
    size_t version;
    double period;
} pdd_jumps;

typedef struct pdd_equation {
    pdd_problem_family family;
    pdd_member member;
    double value;    /* NaN while there is no member. */
    size_t version;  /* Counts the members. */
    double range[2]; /* Of the parameter. Both are 0 if it does not vary. */
    pdd_orbit_options options;
    pdd_error *error;

    size_t n;
    size_t m;
    size_t signals;
    size_t *signal_of; /* By delay. */
    size_t *delay_of;  /* By signal: the first delay that reads it. */
    double *mass;
    double *size; /* By state: a typical magnitude, never 0. */
    double *work;
    pdd_jumps *jumps;
} pdd_equation;

/* Checks the member at `value`, and takes the sizes from its initial state. Release it whatever the
 * status. The caller sets `range` and `options`. */
pdd_status pdd_equation_init(pdd_equation *equation, pdd_problem_family family, double value,
                             pdd_error *error);
void pdd_equation_release(pdd_equation *equation);

pdd_status pdd_equation_set(pdd_equation *equation, double value);

/* Records why something failed, and returns the status. */
pdd_status pdd_equation_fail(const pdd_equation *equation, pdd_status status, const char *detail);

/* Whether a status ends the whole analysis, and not just one attempt. */
bool pdd_is_fatal(pdd_status status);

/* A change of the parameter for a difference quotient, towards the inside of its range. */
double pdd_equation_increment(const pdd_equation *equation, double value, double relative);

pdd_status pdd_equation_history(const pdd_equation *equation, double t, double *y);
pdd_status pdd_equation_initial(const pdd_equation *equation, double *y);

/* The functions below give PDD_NOT_FINITE if a result is not. `yz` is y, followed by z. */
pdd_status pdd_equation_rhs(const pdd_equation *equation, double t, const double *yz, double *f);
pdd_status pdd_equation_signal(const pdd_equation *equation, size_t signal, double t,
                               const double *y, double *value);

/* A discrete delay's lag, which must not be negative. */
pdd_status pdd_equation_lag(const pdd_equation *equation, size_t delay, double t, const double *y,
                            double *lag);

/* z over its signal, when that is constant. */
double pdd_equation_gain(const pdd_equation *equation, size_t delay);

/* Fills in the z of a state that has always been y. */
pdd_status pdd_equation_hold(const pdd_equation *equation, double t, double *yz);

/* All the model's functions: f, then each signal, then each delay's moving lag or 0. */
pdd_status pdd_equation_all(const pdd_equation *equation, double t, const double *yz, double *out);

static inline size_t pdd_equation_all_count(const pdd_equation *equation) {
    return equation->n + equation->signals + equation->m;
}

/* Adds to the error the state or the delay that one of those belongs to. */
void pdd_equation_blame(const pdd_equation *equation, size_t index);

/* [f_y f_z] */
pdd_status pdd_equation_jacobian(const pdd_equation *equation, double t, const double *yz,
                                 double *entries);

/* Of an `of` or a moving lag, by y. */
pdd_status pdd_equation_gradient(const pdd_equation *equation, pdd_function function, double t,
                                 const double *y, double *gradient);

/* The gradient of each signal, one after another. */
pdd_status pdd_equation_signal_gradients(const pdd_equation *equation, double t, const double *y,
                                         double *gradients);

/* Whether two delays have the same lag or the same kernel. */
bool pdd_equation_same_lag(const pdd_equation *equation, size_t a, size_t b);

#endif
