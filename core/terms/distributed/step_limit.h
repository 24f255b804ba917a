/* A short feature of the signal comes back when it reaches a narrow window. The step is shortened
 * there, so that the feature cannot pass unseen between two stages. */
#ifndef POLYDDE_STEP_LIMIT_H
#define POLYDDE_STEP_LIMIT_H

#include "terms/distributed/convolution.h"

/* The step from the end of the accepted arcs, which are the first `count` of each spline. */
double pdd_limit_step_for_kernel(const pdd_convolution *convolution, const pdd_spline *splines,
                                 size_t width, size_t count, double step);

#endif
