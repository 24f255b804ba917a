#include "base/array.h"

#include <stdint.h>
#include <stdlib.h>
#include <string.h>

void *pdd_array_new(size_t count, size_t item_size) {
    return calloc(count > 0 ? count : 1, item_size);
}

void *pdd_array_copy(const void *items, size_t count, size_t item_size) {
    void *copy = pdd_array_new(count, item_size);
    if (copy && count > 0) {
        memcpy(copy, items, count * item_size);
    }
    return copy;
}

void *pdd_array_reserve(void *items, size_t count, size_t *capacity, size_t item_size) {
    if (count < *capacity) {
        return items;
    }
    if (count > SIZE_MAX / 4 / item_size) {
        return NULL;
    }
    const size_t wanted = 2 * count + 8;
    void *grown = realloc(items, wanted * item_size);
    if (grown) {
        *capacity = wanted;
    }
    return grown;
}

static int compare_values(const void *left, const void *right) {
    const double a = *(const double *)left;
    const double b = *(const double *)right;
    return (a > b) - (a < b);
}

void pdd_array_sort(double *values, size_t count) {
    qsort(values, count, sizeof *values, compare_values);
}

size_t pdd_array_rank(const double *values, size_t count, double x) {
    size_t low = 0;
    size_t high = count;
    while (low < high) {
        const size_t middle = low + (high - low) / 2;
        if (values[middle] <= x) {
            low = middle + 1;
        } else {
            high = middle;
        }
    }
    return low;
}
