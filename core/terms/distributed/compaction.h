/* Keeps the memory of a signal bounded. */
#ifndef POLYDDE_COMPACTION_H
#define POLYDDE_COMPACTION_H

#include "terms/distributed/convolution.h"

/* Drops the arcs that no convolution can read from t on, and merges those under a smooth tail. The
 * `width` splines have the same breakpoints. */
pdd_status pdd_compact(pdd_spline *splines, size_t width, const pdd_convolution *convolutions,
                       size_t count, double t);

#endif
