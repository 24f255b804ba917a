/* A sparse Jacobian from one perturbation for each colour of its columns. Its pattern is found on
 * first use, checked at every renewal, and only ever grows. */
#ifndef POLYDDE_COLOURED_H
#define POLYDDE_COLOURED_H

#include "linearisation/sparsity.h"

/* Zero it, then set `required`. */
typedef struct pdd_coloured {
    const pdd_pattern *required; /* Entries that the pattern must have. */
    pdd_pattern pattern;
    size_t version; /* Changes whenever the pattern does. */
    int *colours;
    int colour_count;
    double *values; /* In the order of the pattern expanded by the function's stages. */
    double *work;
    size_t stages; /* The most that there is room for, and that the pattern was found with. */
    size_t renewals;
    size_t next_check;
} pdd_coloured;

void pdd_coloured_release(pdd_coloured *self);

/* An entry that is not finite on either side becomes 0. */
pdd_status pdd_coloured_renew(pdd_coloured *self, const pdd_perturbation *function);

/* Where entry p of column j is in `values`, for the stages of its output and its input. */
static inline size_t pdd_coloured_index(const pdd_pattern *pattern, size_t stages, size_t j, int p,
                                        size_t output, size_t input) {
    const size_t first = (size_t)pattern->start[j];
    const size_t count = (size_t)pattern->start[j + 1] - first;
    return (first * stages + input * count + ((size_t)p - first)) * stages + output;
}

#endif
