/* A kernel's fit errs relative to the largest v under it. When z falls far below that, as between
 * two outbreaks, the fit must follow the tails more closely for z to keep its digits. */
#ifndef POLYDDE_TROUGH_H
#define POLYDDE_TROUGH_H

#include "terms/distributed/convolution.h"

/* What is known of one kernel's integral of one channel. Start from zeros. */
typedef struct pdd_trough {
    double last;   /* |z| at the last step's end. */
    double peak;   /* The greatest |z| that the arcs still under the kernel have caused. */
    double source; /* The greatest |v| on those arcs. */
} pdd_trough;

/* The choice of one kernel's level. */
typedef struct pdd_level_control {
    double first;   /* No level is higher. */
    double deepest; /* Of all that were chosen. */
    double lowest;  /* Of z, over the last `steps` steps. */
    size_t steps;
} pdd_level_control;

/* Takes z at the end of the spline, and the size below which z needs no digits. Gives the level of
 * z: its share of what the fit's error is relative to. */
double pdd_trough_follow(pdd_trough *trough, const pdd_convolution *convolution,
                         const pdd_spline *spline, double z, double negligible);

/* The level of the fit after a step that left z at `reached`: usually the present one. */
double pdd_level_choose(pdd_level_control *control, double present, double reached);

#endif
