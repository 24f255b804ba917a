/* Where a matrix has entries, in compressed columns. Its values are an array in the same order. */
#ifndef POLYDDE_PATTERN_H
#define POLYDDE_PATTERN_H

#include <stdbool.h>

#include "polydde/status.h"

/* With a Jacobian's factors, this many entries take over a gigabyte. It is 5,792 squared. */
enum { PDD_MOST_ENTRIES = 1 << 25 };

typedef struct pdd_pattern {
    size_t rows;
    size_t columns;
    int *start; /* Column j has the entries from start[j] to before start[j + 1]. */
    int *row;   /* Ascending in each column. */
} pdd_pattern;

static inline size_t pdd_pattern_entries(const pdd_pattern *pattern) {
    return pattern->start ? (size_t)pattern->start[pattern->columns] : 0;
}

/* Functions that make a pattern leave it empty if they fail, and give PDD_UNSUPPORTED past
 * PDD_MOST_ENTRIES. This one makes room, with `start` zeroed. */
pdd_status pdd_pattern_init(pdd_pattern *pattern, size_t rows, size_t columns, size_t entries);
void pdd_pattern_release(pdd_pattern *pattern);

pdd_status pdd_pattern_full(size_t rows, size_t columns, pdd_pattern *full);
pdd_status pdd_pattern_diagonal(size_t size, pdd_pattern *diagonal);
pdd_status pdd_pattern_union(const pdd_pattern *a, const pdd_pattern *b, pdd_pattern *both);

/* Each entry becomes a full block of this size. */
pdd_status pdd_pattern_expand(const pdd_pattern *pattern, size_t block, pdd_pattern *expanded);

/* Writes the values of a matrix in the order of a pattern that includes its own. */
void pdd_pattern_scatter(const pdd_pattern *from, const double *values, const pdd_pattern *to,
                         double *scattered);

/* product = matrix * x */
void pdd_pattern_multiply(const pdd_pattern *pattern, const double *values, const double *x,
                          double *product);

/* Colours the columns greedily, so that two of one colour share no row (Curtis, Powell and Reid,
 * IMA Journal of Applied Mathematics 13, 1974). */
pdd_status pdd_pattern_colour(const pdd_pattern *pattern, int *colours, int *colour_count);

#endif
