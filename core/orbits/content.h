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
#ifndef POLYDDE_ORBITS_CONTENT_H
#define POLYDDE_ORBITS_CONTENT_H

#include "orbits/equation.h"

typedef struct pdd_laws {
    pdd_equation *equation;
    size_t count;
    size_t version;    /* Of the equation, when the next two were found. */
    double *rows;      /* Each w, one after another. */
    double *targets;   /* By law. */
    double *unfolding; /* Each u. */

    size_t *group; /* By delay: the first of its group, or PDD_NO_INDEX if it can be in no law. */
    double *lags;  /* By delay: the mean. */
    double *reference; /* y and z. */
    double *spread;    /* By state: how far the samples lie from the reference. */
    double *work;
} pdd_laws;

/* By law: what a constant y holds, less the target. */
pdd_status pdd_laws_excess(const pdd_laws *laws, double t, const double *y, double *excess);

/* The gradients of those, one after another. */
pdd_status pdd_laws_gradients(const pdd_laws *laws, double t, const double *y, double *gradients);

/* f += sum of lambda u */
void pdd_laws_unfold(const pdd_laws *laws, const double *lambda, double *f);

/* The work space: points (y, z), and slopes. */
enum { POINT_GROUP, POINT_HELD, POINT_FREE, POINT_MEAN, POINTS };
enum { SLOPE_GROUP, SLOPE_SUM, SLOPE_MOVED, SLOPE_ABOVE, SLOPE_BELOW, SLOPES };

static inline double *pdd_laws_point(const pdd_laws *laws, size_t which) {
    return laws->work + which * (laws->equation->n + laws->equation->m);
}

static inline double *pdd_laws_slope(const pdd_laws *laws, size_t which) {
    return pdd_laws_point(laws, POINTS) + which * laws->equation->n;
}

/* sum += factor H_g(the z of `yz`) */
pdd_status pdd_laws_add_group(const pdd_laws *laws, size_t g, const double *yz, double factor,
                              double *sum);

/* From the history and the initial state. */
pdd_status pdd_laws_find_targets(pdd_laws *laws);

#endif
