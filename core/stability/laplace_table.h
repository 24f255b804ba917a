/* A kernel's Laplace transform for many values of s. The density is expanded once, in a Legendre
 * series on each span, and each series is then integrated exactly against exp(-s x). */
#ifndef POLYDDE_STABILITY_LAPLACE_TABLE_H
#define POLYDDE_STABILITY_LAPLACE_TABLE_H

#include <complex.h>

#include "polydde/kernel.h"

typedef struct pdd_laplace_table {
    struct pdd_span_series *spans; /* The caller frees them. */
    size_t count;                  /* 0 if the kernel would need too many. */
    size_t capacity;
    double min;
    double leftmost; /* It serves Re s >= this. */
} pdd_laplace_table;

/* Without the memory for it, the table is left empty. */
pdd_laplace_table pdd_laplace_table_make(const pdd_kernel *kernel);

/* The transform and its derivative, or false where the table does not serve. */
bool pdd_laplace_table_at(const pdd_laplace_table *table, double complex s, double complex *value,
                          double complex *slope);

#endif
