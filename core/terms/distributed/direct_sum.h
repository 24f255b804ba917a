/* One kernel's integral of many splines that have the same breakpoints. Each arc's integrals
 * against the kernel are found once, and a channel then costs one dot product with its
 * coefficients. Unlike windows, this keeps nothing by channel but the spline. */
#ifndef POLYDDE_DIRECT_SUM_H
#define POLYDDE_DIRECT_SUM_H

#include "terms/distributed/weights.h"

typedef struct pdd_direct_sum {
    const pdd_partition *kernel;
    const pdd_spline *splines;
    size_t width;
    size_t first; /* The arcs to sum over. */
    size_t end;
} pdd_direct_sum;

/* sums[i * width + channel] becomes those arcs' part of the integral at times[i]. Several times
 * share one pass through memory. */
pdd_status pdd_direct_sum_at(const pdd_direct_sum *sum, const double *times, size_t count,
                             double *sums);

/* The integrals of the kernel times theta^k over one arc, which is the latest. Its own polynomial
 * is not read. */
void pdd_direct_moments(const pdd_partition *kernel, pdd_arc arc, double t,
                        double moments[PDD_PIECE_TERMS]);

#endif
