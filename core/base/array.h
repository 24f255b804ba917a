/* Growing and searching plain arrays. */
#ifndef POLYDDE_ARRAY_H
#define POLYDDE_ARRAY_H

#include <stddef.h>

/* Zeroed room for count items, count 0 included. NULL only when memory has run out. */
void *pdd_array_new(size_t count, size_t item_size);

/* A copy of `items`, which may be NULL when count is 0. NULL only when memory has run out. */
void *pdd_array_copy(const void *items, size_t count, size_t item_size);

/* `items`, or a larger block in its place, with room for count + 1. On NULL, `items` is intact. */
void *pdd_array_reserve(void *items, size_t count, size_t *capacity, size_t item_size);

void pdd_array_sort(double *values, size_t count);

/* How many of the ascending values are <= x. */
size_t pdd_array_rank(const double *values, size_t count, double x);

#endif
