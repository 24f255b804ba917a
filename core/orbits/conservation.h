/* Conservation laws, which leave equilibria and orbits in families.
 *
 * Group the delays by their lag, and let H_g(z) be f at a reference point whose z is replaced in
 * group g alone. A row w is a law if w f(t, y, z) = w sum_g (H_g(z) - H_g(z of a constant y))
 * everywhere. Then w (M y + what is in transit) is constant, and on a periodic solution it is the
 * mean of w (M y + sum_g lag_g H_g(z of a constant y)).
 *
 * A solution is held to the value that the history gives it. For each such equation f gains a term
 * lambda u, with w u = 1, whose lambda comes out as 0 (Munoz-Almaraz et al., Physica D 181, 2003).
 */
#ifndef POLYDDE_ORBITS_CONSERVATION_H
#define POLYDDE_ORBITS_CONSERVATION_H

#include "orbits/equation.h"

typedef struct pdd_laws {
    pdd_equation *equation;
    size_t count;
    size_t version;    /* Of the equation, when the next two were found. */
    double *rows;      /* Each w, one after another. */
    double *targets;   /* By law. */
    double *unfolding; /* Each u. */

    size_t *group; /* By delay: the first of its group, or PDD_NO_INDEX if it can be in no law. */
    double *reference; /* y and z. */
    double *spread;    /* By state: how far the samples lie from the reference. */
    double *work;
} pdd_laws;

/* Finds the laws of the equation's present member. Release it whatever the status. */
pdd_status pdd_laws_init(pdd_laws *laws, pdd_equation *equation);
void pdd_laws_release(pdd_laws *laws);

/* Sets the equation's parameter, and brings the laws up to date. */
pdd_status pdd_laws_set(pdd_laws *laws, double value);

/* By law: what a constant y holds, less the target. */
pdd_status pdd_laws_excess(const pdd_laws *laws, double t, const double *y, double *excess);

/* The gradients of those, one after another. */
pdd_status pdd_laws_gradients(const pdd_laws *laws, double t, const double *y, double *gradients);

/* f += sum of lambda u */
void pdd_laws_unfold(const pdd_laws *laws, const double *lambda, double *f);

#endif
