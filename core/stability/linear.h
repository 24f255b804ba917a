/* A problem at a constant state y, and its linearisation there:
 * M x' = A x + B z, where z_k is the delayed value or slope of the signal (C x)_k. */
#ifndef POLYDDE_STABILITY_LINEAR_H
#define POLYDDE_STABILITY_LINEAR_H

#include "polydde/internal/linearisation.h"

/* Matrices are stored by columns. */
typedef struct pdd_linear {
    const pdd_problem *problem;
    size_t n;              /* States. */
    size_t m;              /* Delays. */
    double t;              /* The time that the model's functions are given. */
    double reference;      /* A typical size of the states. */
    double history_size;   /* Of the largest state at the start, */
    double finest_history; /* and of the least that is not 0. */

    double *y; /* The caller writes this. z follows it in memory. */
    double *z;
    double *f;
    double *lags; /* A discrete lag; a kernel's mean, or 0 if it has none. */

    pdd_jacobian rhs;     /* [A B] */
    pdd_jacobian signals; /* C */
} pdd_linear;

/* Starts at a copy of `state`. Release it whatever the status. */
pdd_status pdd_linear_init(pdd_linear *linear, const pdd_problem *problem, const double *state);
pdd_status pdd_linear_copy(pdd_linear *copy, const pdd_linear *linear);
void pdd_linear_release(pdd_linear *linear);

/* The problem's history at t <= start, in whichever form it was given. */
pdd_status pdd_linear_history(const pdd_problem *problem, double t, double *state);

/* Sets z, f and lags from y. PDD_NOT_FINITE if one of them is not finite. */
pdd_status pdd_linear_evaluate(pdd_linear *linear);

/* The same, and then A, B and C. */
pdd_status pdd_linear_differentiate(pdd_linear *linear);

/* z_k over its signal, when that is constant. */
double pdd_linear_gain(const pdd_linear *linear, size_t k);

/* An entry of M, with a row of zeros for an algebraic state. */
double pdd_linear_mass(const pdd_linear *linear, size_t i, size_t j);

bool pdd_linear_is_fractional(const pdd_linear *linear);

static inline double pdd_linear_order(const pdd_linear *linear, size_t i) {
    return linear->problem->order ? linear->problem->order[i] : 1;
}

static inline double pdd_linear_a(const pdd_linear *linear, size_t i, size_t j) {
    return linear->rhs.entries[i + j * linear->n];
}

static inline double pdd_linear_b(const pdd_linear *linear, size_t i, size_t k) {
    return linear->rhs.entries[i + (linear->n + k) * linear->n];
}

static inline double pdd_linear_c(const pdd_linear *linear, size_t k, size_t j) {
    return linear->signals.entries[k + j * linear->m];
}

/* Adds weight * B_k C_k, or the absolute values of its entries, to an n by n matrix. */
void pdd_linear_add_delay(const pdd_linear *linear, size_t k, double weight, bool absolute,
                          double *matrix);

#endif
