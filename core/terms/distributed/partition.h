/* A kernel cut into polynomials of low degree: exactly where it is such, else to a tolerance. */
#ifndef POLYDDE_PARTITION_H
#define POLYDDE_PARTITION_H

#include "terms/distributed/partition_goal.h"

/* Fills a zeroed partition. The caller frees its weights, also on failure. */
pdd_status pdd_partition_kernel(const pdd_kernel *kernel, const pdd_partition_goal *goal,
                                pdd_partition *partition);

#endif
