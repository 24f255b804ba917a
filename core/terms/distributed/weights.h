/* A kernel as a list of polynomial weights, each well enough conditioned for a window. */
#ifndef POLYDDE_WEIGHTS_H
#define POLYDDE_WEIGHTS_H

#include "polydde/kernel.h"
#include "terms/distributed/segment.h"

typedef struct pdd_partition {
    pdd_weight *weights; /* By ascending lag; there may be gaps. */
    size_t count;
    size_t capacity;
} pdd_partition;

pdd_status pdd_partition_append(pdd_partition *partition, const pdd_weight *weight);

/* Appends the pieces of a kernel whose degree is below PDD_WINDOW_TERMS. */
pdd_status pdd_partition_exactly(const pdd_kernel *kernel, pdd_partition *partition);

/* How many terms of a Legendre series keep a window's rounding small against `magnitude`. */
size_t pdd_stable_terms(const double *series, size_t terms, double magnitude);

double pdd_sum_of_magnitudes(const double *series, size_t from, size_t to);

#endif
