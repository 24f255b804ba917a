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

/* Takes z at the end of the spline, and the size below which z needs no digits. Gives the level
 * that the convolution should have, which is its present one while that suffices. */
double pdd_trough_follow(pdd_trough *trough, const pdd_convolution *convolution,
                         const pdd_spline *spline, double z, double negligible);

#endif
