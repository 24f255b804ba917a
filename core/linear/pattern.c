#include "linear/pattern.h"

#include <stdlib.h>
#include <string.h>

#include "base/array.h"

pdd_status pdd_pattern_init(pdd_pattern *pattern, size_t rows, size_t columns, size_t entries) {
    *pattern = (pdd_pattern){.rows = rows, .columns = columns};
    if (entries > PDD_MOST_ENTRIES) {
        return PDD_UNSUPPORTED;
    }
    pattern->start = pdd_array_new(columns + 1 + entries, sizeof(int));
    if (!pattern->start) {
        return PDD_NO_MEMORY;
    }
    pattern->row = pattern->start + columns + 1;
    return PDD_OK;
}

void pdd_pattern_release(pdd_pattern *pattern) {
    free(pattern->start);
    *pattern = (pdd_pattern){0};
}

pdd_status pdd_pattern_full(size_t rows, size_t columns, pdd_pattern *full) {
    const pdd_status status = pdd_pattern_init(full, rows, columns, rows * columns);
    for (size_t j = 0; j < columns && status == PDD_OK; j++) {
        full->start[j + 1] = (int)((j + 1) * rows);
        for (size_t i = 0; i < rows; i++) {
            full->row[j * rows + i] = (int)i;
        }
    }
    return status;
}

pdd_status pdd_pattern_diagonal(size_t size, pdd_pattern *diagonal) {
    const pdd_status status = pdd_pattern_init(diagonal, size, size, size);
    for (size_t j = 0; j < size && status == PDD_OK; j++) {
        diagonal->start[j + 1] = (int)j + 1;
        diagonal->row[j] = (int)j;
    }
    return status;
}

/* Gives the number of rows in column j of either, and lists them unless `rows` is NULL. */
static int merge_column(const pdd_pattern *a, const pdd_pattern *b, size_t j, int *rows) {
    int count = 0;
    for (int p = a->start[j], q = b->start[j]; p < a->start[j + 1] || q < b->start[j + 1];) {
        const int in_a = p < a->start[j + 1] ? a->row[p] : (int)a->rows;
        const int in_b = q < b->start[j + 1] ? b->row[q] : (int)a->rows;
        if (rows) {
            rows[count] = in_a < in_b ? in_a : in_b;
        }
        count++;
        p += in_a <= in_b;
        q += in_b <= in_a;
    }
    return count;
}

pdd_status pdd_pattern_union(const pdd_pattern *a, const pdd_pattern *b, pdd_pattern *both) {
    size_t entries = 0;
    for (size_t j = 0; j < a->columns; j++) {
        entries += (size_t)merge_column(a, b, j, NULL);
    }
    const pdd_status status = pdd_pattern_init(both, a->rows, a->columns, entries);
    for (size_t j = 0; j < a->columns && status == PDD_OK; j++) {
        both->start[j + 1] = both->start[j] + merge_column(a, b, j, both->row + both->start[j]);
    }
    return status;
}

pdd_status pdd_pattern_expand(const pdd_pattern *pattern, size_t block, pdd_pattern *expanded) {
    const pdd_status status =
        pdd_pattern_init(expanded, block * pattern->rows, block * pattern->columns,
                         block * block * pdd_pattern_entries(pattern));
    int count = 0;
    for (size_t j = 0; j < expanded->columns && status == PDD_OK; j++) {
        for (int p = pattern->start[j / block]; p < pattern->start[j / block + 1]; p++) {
            for (int k = 0; k < (int)block; k++) {
                expanded->row[count++] = pattern->row[p] * (int)block + k;
            }
        }
        expanded->start[j + 1] = count;
    }
    return status;
}

void pdd_pattern_scatter(const pdd_pattern *from, const double *values, const pdd_pattern *to,
                         double *scattered) {
    for (size_t j = 0; j < to->columns; j++) {
        int p = from->start[j];
        for (int q = to->start[j]; q < to->start[j + 1]; q++) {
            scattered[q] = p < from->start[j + 1] && from->row[p] == to->row[q] ? values[p++] : 0;
        }
    }
}

void pdd_pattern_multiply(const pdd_pattern *pattern, const double *values, const double *x,
                          double *product) {
    memset(product, 0, pattern->rows * sizeof *product);
    for (size_t j = 0; j < pattern->columns; j++) {
        for (int p = pattern->start[j]; p < pattern->start[j + 1]; p++) {
            product[pattern->row[p]] += values[p] * x[j];
        }
    }
}

static pdd_status transpose(const pdd_pattern *pattern, pdd_pattern *by_row) {
    const size_t entries = pdd_pattern_entries(pattern);
    const pdd_status status = pdd_pattern_init(by_row, pattern->columns, pattern->rows, entries);
    if (status != PDD_OK) {
        return status;
    }
    for (size_t p = 0; p < entries; p++) {
        by_row->start[pattern->row[p]]++;
    }
    for (size_t i = 0; i < pattern->rows; i++) {
        by_row->start[i + 1] += by_row->start[i];
    }
    for (size_t j = pattern->columns; j-- > 0;) {
        for (int p = pattern->start[j]; p < pattern->start[j + 1]; p++) {
            by_row->row[--by_row->start[pattern->row[p]]] = (int)j;
        }
    }
    return PDD_OK;
}

/* taken[c] becomes j + 1 for the colours of the earlier columns that share a row with j. */
static void mark_neighbours(const pdd_pattern *pattern, const pdd_pattern *by_row, int j,
                            const int *colours, int *taken) {
    for (int p = pattern->start[j]; p < pattern->start[j + 1]; p++) {
        for (int q = by_row->start[pattern->row[p]]; by_row->row[q] < j; q++) {
            taken[colours[by_row->row[q]]] = j + 1;
        }
    }
}

pdd_status pdd_pattern_colour(const pdd_pattern *pattern, int *colours, int *colour_count) {
    pdd_pattern by_row;
    pdd_status status = transpose(pattern, &by_row);
    int *taken = pdd_array_new(pattern->columns + 1, sizeof *taken);
    status = taken ? status : PDD_NO_MEMORY;
    /* A row needs a colour for each of its entries, so a nearly full one leaves little to gain. */
    bool crowded = false;
    for (size_t i = 0; i < pattern->rows && status == PDD_OK; i++) {
        crowded |= 4 * (size_t)(by_row.start[i + 1] - by_row.start[i]) > 3 * pattern->columns;
    }
    *colour_count = 0;
    for (int j = 0; j < (int)pattern->columns && status == PDD_OK; j++) {
        colours[j] = crowded ? j : 0;
        if (!crowded) {
            mark_neighbours(pattern, &by_row, j, colours, taken);
        }
        while (taken[colours[j]] == j + 1) {
            colours[j]++;
        }
        *colour_count = colours[j] < *colour_count ? *colour_count : colours[j] + 1;
    }
    free(taken);
    pdd_pattern_release(&by_row);
    return status;
}
