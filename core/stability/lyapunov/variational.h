/* A problem together with copies of its variational equation, M v' = f_y v + f_z w, as one larger
 * problem. For a delay of the signal g(y), w is the same delay of g_y v. If its lag moves, w also
 * has the term -(d/dt) g(y(t - lag)) times the lag's own variation. */
#ifndef POLYDDE_STABILITY_LYAPUNOV_VARIATIONAL_H
#define POLYDDE_STABILITY_LYAPUNOV_VARIATIONAL_H

#include "polydde/internal/structure.h"
#include "polydde/solve.h"

/* Its states are y and then each v. Its delays are z, each w, and two for each lag that moves. */
typedef struct pdd_extended {
    const pdd_problem *base;
    size_t n;
    size_t m;
    size_t count;
    pdd_problem problem;
    pdd_options options;
    pdd_structure structure;
    double window;      /* The longest lag met so far, or most of a kernel. */
    double history_age; /* The first disturbances reach about this far back. */
    double lag_step;    /* Of the differences in a lag. */
    double latest_time; /* The latest evaluation of the slope was here, */
    double *latest;     /* at this y and z. */
    double *direction;
    double *work;
    size_t *moving; /* The delays whose lags move, by rising depth. */
    size_t moving_count;
    struct pdd_extended_link *links;
    pdd_delay *delays;
    bool *algebraic;
    double *numbers; /* The initial state, the tolerances and the mass matrix. */
} pdd_extended;

/* It must not move afterwards. Release it whatever the status. */
pdd_status pdd_extended_init(pdd_extended *self, const pdd_problem *problem,
                             const pdd_options *options, size_t count);
void pdd_extended_release(pdd_extended *self);

/* Turns positions in the larger problem, unless PDD_NO_INDEX, into those of the given one. */
void pdd_extended_origin(const pdd_extended *self, size_t *state, size_t *delay);

#endif
