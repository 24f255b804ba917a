/* Equilibria of an autonomous problem, and the characteristic roots that decide their stability.
 * PDD_UNSUPPORTED, with the reason in error->detail, for a problem that cannot be analysed. */
#ifndef POLYDDE_STABILITY_H
#define POLYDDE_STABILITY_H

#include "polydde/problem.h"

PDD_BEGIN_PUBLIC

enum {
    PDD_STABILITY_MAX_STATES = 200,
    PDD_STABILITY_MAX_DELAYS = 2000,
    PDD_STABILITY_MAX_ROOTS = 1000
};

/* Moves `state` from a guess to an equilibrium, by damped Newton steps. Where conserved quantities
 * leave a family of equilibria, the steps keep those of the guess. With `by_history`, if they are
 * linear, they then take the values that the problem's history and initial state give them.
 * On PDD_NO_CONVERGENCE, error->state has the largest slope left and error->value is that slope. */
pdd_status pdd_equilibrium(const pdd_problem *problem, bool by_history, double *state,
                           pdd_error *error);

typedef struct pdd_root {
    double re;
    double im;
} pdd_root;

typedef struct pdd_spectrum {
    size_t count;     /* The roots written: fewer than asked for if no more lie right of `bound`. */
    double bound;     /* Every root with a greater real part was written. May be -INFINITY. */
    size_t conserved; /* How many roots at 0 belong to a family of equilibria: all, or none. */
    /* A neutral or difference equation has chains of infinitely many roots. None approaches a real
     * part above this, which is -INFINITY for any other equation. */
    double essential;
    bool essential_is_exact; /* A chain does approach it. */
} pdd_spectrum;

/* At most `count` roots: rightmost first, one of each conjugate pair (im >= 0), a multiple root as
 * often as it counts. `state` is first refined to the equilibrium that it is near;
 * PDD_BAD_ARGUMENT if it is near none. */
pdd_status pdd_characteristic_roots(const pdd_problem *problem, double *state, size_t count,
                                    pdd_root *roots, pdd_spectrum *spectrum, pdd_error *error);

PDD_END_PUBLIC

#endif
