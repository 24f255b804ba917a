/* Hierarchical seeding, the method that CasADi uses for its sparsity patterns. The columns start
 * as one block. Each level splits every block, and blocks that share no row are tested together. */
#include "linearisation/sparsity.h"

#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#include "base/array.h"
#include "base/minmax.h"

enum {
    PARTS = 4,         /* Of a block. Halving takes as many calls, but twice the levels. */
    JUDGED_BLOCKS = 64 /* A pattern that is still half full with this many is taken as full. */
};

/* The most colours times components: past it, one Jacobian would take a minute. */
static const double MOST_WORK = 2e9;

typedef struct search {
    const pdd_perturbation *function;
    pdd_status (*call)(void *context, const double *move, double *change);
    double least_move; /* A component at 0 has a tiny increment, which a sum could swallow. */
    double *move;
    double *change;
    int *colours;
    pdd_pattern blocks;
    size_t width;  /* Of a block, in columns. */
    uint8_t *hits; /* By entry of `blocks`: a bit for each part that the row depends on. */
} search;

double pdd_generic_weight(size_t seed) {
    uint64_t bits = (seed + 1) * UINT64_C(0x9E3779B97F4A7C15); /* 2^64 over the golden ratio. */
    bits = (bits ^ (bits >> 31)) * UINT64_C(0x9E3779B97F4A7C15);
    return 1 + (double)(bits >> 44) / (1 << 20);
}

static void move_part(const search *self, size_t block, size_t part) {
    const pdd_perturbation *function = self->function;
    const size_t first = block * self->width + part * (self->width / PARTS);
    for (size_t j = first; j < first + self->width / PARTS && j < function->size; j++) {
        for (size_t k = j; k < function->stages * function->size; k += function->size) {
            self->move[k] = pdd_generic_weight(k) * (function->increments[j] + self->least_move);
        }
    }
}

static pdd_status test_part(search *self, int colour, size_t part) {
    const size_t n = self->function->size;
    const size_t length = self->function->stages * n;
    const pdd_pattern *blocks = &self->blocks;
    memset(self->move, 0, length * sizeof *self->move);
    for (size_t block = 0; block < blocks->columns; block++) {
        if (self->colours[block] == colour) {
            move_part(self, block, part);
        }
    }
    const pdd_status status = self->call(self->function->context, self->move, self->change);
    for (size_t block = 0; block < blocks->columns && status == PDD_OK; block++) {
        const int end = self->colours[block] == colour ? blocks->start[block + 1] : 0;
        for (int p = blocks->start[block]; p < end; p++) {
            for (size_t k = (size_t)blocks->row[p]; k < length; k += n) {
                self->hits[p] |= (uint8_t)((self->change[k] != 0) << part);
            }
        }
    }
    return status;
}

static pdd_status split_blocks(search *self) {
    const size_t n = self->function->size;
    const pdd_pattern *blocks = &self->blocks;
    size_t entries = 0;
    for (size_t k = 0; k < PARTS * pdd_pattern_entries(blocks); k++) {
        entries += (size_t)(self->hits[k / PARTS] >> (k % PARTS)) & 1;
    }
    self->width /= PARTS;
    pdd_pattern parts;
    const pdd_status status = pdd_pattern_init(&parts, n, (n - 1) / self->width + 1, entries);
    int count = 0;
    for (size_t j = 0; j < parts.columns && status == PDD_OK; j++) {
        for (int p = blocks->start[j / PARTS]; p < blocks->start[j / PARTS + 1]; p++) {
            if ((self->hits[p] >> (j % PARTS)) & 1) {
                parts.row[count++] = blocks->row[p];
            }
        }
        parts.start[j + 1] = count;
    }
    pdd_pattern_release(&self->blocks);
    self->blocks = parts;
    return status;
}

static pdd_status refine(search *self) {
    const size_t n = self->function->size;
    const size_t entries = pdd_pattern_entries(&self->blocks);
    if (self->blocks.columns >= JUDGED_BLOCKS && 2 * entries > n * self->blocks.columns) {
        self->width = 1;
        pdd_pattern_release(&self->blocks);
        return pdd_pattern_full(n, n, &self->blocks);
    }
    int colour_count = 0;
    pdd_status status = pdd_pattern_colour(&self->blocks, self->colours, &colour_count);
    if (status == PDD_OK && (double)colour_count * (double)(PARTS * n) > MOST_WORK) {
        return PDD_UNSUPPORTED;
    }
    self->hits = pdd_array_new(entries, sizeof *self->hits);
    status = self->hits ? status : PDD_NO_MEMORY;
    for (int k = 0; k < PARTS * colour_count && status == PDD_OK; k++) {
        const size_t part = (size_t)k % PARTS;
        status = part * (self->width / PARTS) < n ? test_part(self, k / PARTS, part) : PDD_OK;
    }
    if (status == PDD_OK) {
        status = split_blocks(self);
    }
    free(self->hits);
    return status;
}

pdd_status pdd_sparsity_find(const pdd_perturbation *function, pdd_pattern *pattern) {
    const size_t n = function->size;
    search self = {.function = function,
                   .call = function->structural ? function->structural : function->call,
                   .move = pdd_array_new(2 * function->stages * n, sizeof(double)),
                   .colours = pdd_array_new(n, sizeof(int)),
                   .width = 1};
    pdd_status status =
        self.move && self.colours ? pdd_pattern_full(n, 1, &self.blocks) : PDD_NO_MEMORY;
    self.change = self.move ? self.move + function->stages * n : NULL;
    for (size_t j = 0; j < n; j++) {
        self.least_move = pdd_max(self.least_move, function->increments[j]);
    }
    while (self.width < n) {
        self.width *= PARTS;
    }
    while (status == PDD_OK && self.width > 1) {
        status = refine(&self);
    }
    if (status != PDD_OK) {
        pdd_pattern_release(&self.blocks);
    }
    *pattern = self.blocks;
    free(self.move);
    free(self.colours);
    return status;
}
