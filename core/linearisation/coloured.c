#include "linearisation/coloured.h"

#include <stdlib.h>
#include <string.h>

#include "base/array.h"
#include "state/domain.h"

/* Up to this size, the search would cost more than it can save. */
enum { ALWAYS_FULL = 12 };

/* After a false alarm, as a kink gives, this many renewals pass before the next check. */
enum { CHECK_INTERVAL = 8 };

/* Of the sum of a row's terms. Difference quotients are good to about 1e-8 of it. */
static const double MISMATCH = 1e-5;

void pdd_coloured_release(pdd_coloured *self) {
    pdd_pattern_release(&self->pattern);
    free(self->colours);
    free(self->values);
    free(self->work);
}

static pdd_status make_room(pdd_coloured *self, const pdd_pattern *pattern, size_t stages) {
    const size_t entries = pdd_pattern_entries(pattern) * stages * stages;
    if (entries > PDD_MOST_ENTRIES) {
        return PDD_UNSUPPORTED;
    }
    free(self->colours);
    free(self->values);
    free(self->work);
    self->colours = pdd_array_new(pattern->columns, sizeof *self->colours);
    self->values = pdd_array_new(entries, sizeof *self->values);
    self->work = pdd_array_new(3 * stages * pattern->rows, sizeof *self->work);
    self->stages = stages;
    return self->colours && self->values && self->work
               ? pdd_pattern_colour(pattern, self->colours, &self->colour_count)
               : PDD_NO_MEMORY;
}

/* Adds the entries that the function shows now. */
static pdd_status widen(pdd_coloured *self, const pdd_perturbation *function) {
    const size_t n = function->size;
    const size_t stages = function->stages > self->stages ? function->stages : self->stages;
    pdd_pattern found = {0};
    pdd_pattern both = {0};
    pdd_status status =
        n <= ALWAYS_FULL ? pdd_pattern_full(n, n, &found) : pdd_sparsity_find(function, &found);
    if (status == PDD_OK) {
        status = pdd_pattern_union(&found, self->version ? &self->pattern : self->required, &both);
    }
    const bool grew = pdd_pattern_entries(&both) > pdd_pattern_entries(&self->pattern);
    if (status == PDD_OK && (grew || stages > self->stages)) {
        status = make_room(self, &both, stages);
    }
    if (status == PDD_OK && grew) {
        const pdd_pattern old = self->pattern;
        self->pattern = both;
        both = old;
        self->version++;
    }
    pdd_pattern_release(&found);
    pdd_pattern_release(&both);
    return status;
}

/* Moves one stage of the columns of one colour, up or else down. */
static pdd_status fill_colour(pdd_coloured *self, const pdd_perturbation *function, size_t input,
                              int colour, double sign, bool *finite) {
    const size_t n = function->size;
    const size_t stages = function->stages;
    const pdd_pattern *pattern = &self->pattern;
    double *move = self->work;
    double *change = move + stages * n;
    memset(move, 0, stages * n * sizeof *move);
    for (size_t j = 0; j < n; j++) {
        move[input * n + j] = self->colours[j] == colour ? sign * function->increments[j] : 0;
    }
    const pdd_status status = function->call(function->context, move, change);
    *finite = true;
    for (size_t j = 0; j < n && status == PDD_OK; j++) {
        if (self->colours[j] != colour) {
            continue;
        }
        const double inverse = 1 / move[input * n + j];
        double *entry =
            self->values + pdd_coloured_index(pattern, stages, j, pattern->start[j], 0, input);
        for (int p = pattern->start[j]; p < pattern->start[j + 1]; p++) {
            for (size_t k = (size_t)pattern->row[p]; k < stages * n; k += n, entry++) {
                const double value = change[k] * inverse;
                *finite &= isfinite(value) != 0;
                *entry = isfinite(value) ? value : sign > 0 ? 0 : *entry;
            }
        }
    }
    return status;
}

static pdd_status fill(pdd_coloured *self, const pdd_perturbation *function) {
    pdd_status status = PDD_OK;
    for (size_t input = 0; input < function->stages; input++) {
        for (int colour = 0; colour < self->colour_count && status == PDD_OK; colour++) {
            bool finite = true;
            status = fill_colour(self, function, input, colour, 1, &finite);
            if (status == PDD_OK && !finite) {
                status = fill_colour(self, function, input, colour, -1, &finite);
            }
        }
    }
    return status;
}

/* Moves a random half of the inputs, by the increments that gave the entries so that curvature
 * cancels. An entry outside the pattern makes the change differ from the prediction. */
static pdd_status check(pdd_coloured *self, const pdd_perturbation *function, bool *holds) {
    const size_t n = function->size;
    const size_t stages = function->stages;
    const pdd_pattern *pattern = &self->pattern;
    double *move = self->work;
    double *change = move + stages * n;
    double *size = change + stages * n;
    for (size_t k = 0; k < stages * n; k++) {
        const bool moves = pdd_generic_weight(k + self->renewals * stages * n) < 1.5;
        move[k] = moves ? function->increments[k < n ? k : k % n] : 0;
        size[k] = 0;
    }
    const pdd_status status = function->call(function->context, move, change);
    const double *entry = self->values;
    for (size_t j = 0; j < n; j++) {
        for (size_t input = j; input < stages * n; input += n) {
            for (int p = pattern->start[j]; p < pattern->start[j + 1]; p++) {
                for (size_t k = (size_t)pattern->row[p]; k < stages * n; k += n, entry++) {
                    change[k] -= *entry * move[input];
                    size[k] += fabs(*entry) * function->increments[j];
                }
            }
        }
    }
    for (size_t k = 0; k < stages * n; k++) {
        *holds &= !(fabs(change[k]) > MISMATCH * size[k]);
    }
    return status;
}

pdd_status pdd_coloured_renew(pdd_coloured *self, const pdd_perturbation *function) {
    const bool is_new = function->stages > self->stages;
    pdd_status status = is_new ? widen(self, function) : PDD_OK;
    if (status == PDD_OK) {
        status = fill(self, function);
    }
    self->renewals++;
    const bool is_full = pdd_pattern_entries(&self->pattern) == function->size * function->size;
    if (status != PDD_OK || is_new || is_full || self->renewals < self->next_check) {
        return status;
    }
    bool holds = true;
    status = check(self, function, &holds);
    if (status != PDD_OK || holds) {
        return status;
    }
    /* What the structure missed, as when a compiled model leaves a branch to Lua, is probed. */
    pdd_perturbation probed = *function;
    probed.structural = NULL;
    const size_t version = self->version;
    status = widen(self, &probed);
    if (status == PDD_OK && self->version != version) {
        return fill(self, function);
    }
    self->next_check = self->renewals + CHECK_INTERVAL;
    return status;
}
