/* A kernel cut into polynomials of low degree: exactly where it is such, else to a tolerance. */
#ifndef POLYDDE_PARTITION_H
#define POLYDDE_PARTITION_H

#include "terms/distributed/weights.h"

/* No tail is followed beyond this, which leaves room to multiply a lag without overflow. */
#define PDD_LAST_LAG 1e290

typedef struct pdd_partition_goal {
    double tolerance; /* On the integral of |error|, as a share of the integral of |density|. */
    double level;     /* z keeps its relative accuracy down to this share of its peak. */
    double brief;     /* A window narrower than this may err in inverse proportion. */
    double spread;    /* As from pdd_kernel_spread. */
    double flat_from; /* At later lags the signal is one constant: only the mass counts. */
} pdd_partition_goal;

/* The tolerance and the level to start with. A tail of the given share of the mass still matters,
 * as under a history that grows into the past. */
pdd_partition_goal pdd_partition_goal_for(double tolerance, double tail_share);

/* The share of the mass below which the head of the kernel is never fitted to itself. */
double pdd_partition_head_share(const pdd_kernel *kernel, const pdd_partition_goal *goal);

/* Whether the kernel's own pieces are of low enough degree to be taken as they are. */
bool pdd_partition_is_exact(const pdd_kernel *kernel);

/* The stretch of time that the kernel averages a signal over, in a solve that lasts for `span`. */
double pdd_kernel_spread(const pdd_kernel *kernel, double span);

/* Fills a zeroed partition. The caller frees its weights, also on failure. */
pdd_status pdd_partition_kernel(const pdd_kernel *kernel, const pdd_partition_goal *goal,
                                pdd_partition *partition);

#endif
