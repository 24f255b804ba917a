#include "state/caputo.h"

#include <stdlib.h>
#include <string.h>

#include "base/array.h"
#include "quadrature/exponential_sum.h"

/* An attempt asks for its stages and its error's nodes again and again: at most this many. */
enum { CACHED_NODES = 12, SLOPE_TERMS = PDD_PIECE_TERMS - 1 };

/* The share of rtol that goes to the sum of exponentials. Each tenth costs a tenth more modes. */
static const double SUM_TOLERANCE = 1e-3;

typedef struct ordered_state {
    double order;
    size_t index;
} ordered_state;

typedef struct node {
    double theta;
    double weights[PDD_PIECE_TERMS]; /* Of the trial piece's coefficients. */
} node;

/* The states of one order. Times are in units of the span. */
typedef struct memory {
    pdd_exponential_sum sum;
    double unit; /* span^-order */
    const ordered_state *states;
    size_t count;

    /* integrals[mode][state] is that of exp(-rate (end - s)) y'(s). The modes from `known` on have
     * forgotten all but the last piece, and are made from it when a short step needs them. */
    pdd_mode *modes;
    double *integrals;
    size_t capacity;
    size_t known;
    double *last; /* [state][k]: the last piece's slope in theta. */
    double last_length;

    node nodes[CACHED_NODES];
    double *node_sums; /* [node][state]: the accepted pieces' part. */
    size_t cached;
} memory;

struct pdd_caputo {
    const pdd_history *history;
    double span;
    double end;      /* Of the pieces that have been taken in. */
    double trial_to; /* Of the trial piece that the nodes are cached for. */
    ordered_state *states;
    memory *memories;
    size_t count;
};

void pdd_caputo_weights(double order, double theta, double weights[PDD_PIECE_TERMS]) {
    weights[0] = 0;
    weights[1] = pow(theta, 1 - order) / tgamma(2 - order);
    for (int k = 2; k < PDD_PIECE_TERMS; k++) {
        weights[k] = weights[k - 1] * theta * k / (k - order);
    }
}

static int by_order(const void *left, const void *right) {
    const ordered_state *a = left;
    const ordered_state *b = right;
    return a->order != b->order ? (a->order > b->order) - (a->order < b->order)
                                : (a->index > b->index) - (a->index < b->index);
}

static pdd_status init_memory(memory *self, const ordered_state *states, size_t count, double span,
                              double rtol) {
    *self = (memory){.unit = pow(span, -states->order), .states = states, .count = count};
    self->last = pdd_array_new(count, SLOPE_TERMS * sizeof(double));
    self->node_sums = pdd_array_new(count, CACHED_NODES * sizeof(double));
    if (!self->last || !self->node_sums) {
        return PDD_NO_MEMORY;
    }
    return pdd_exponential_sum_init(&self->sum, states->order, SUM_TOLERANCE * rtol);
}

static pdd_status group_by_order(pdd_caputo *self, const double *order, double rtol) {
    size_t count = 0;
    for (size_t i = 0; i < self->history->state_count; i++) {
        if (order[i] < 1) {
            self->states[count++] = (ordered_state){order[i], i};
        }
    }
    qsort(self->states, count, sizeof *self->states, by_order);
    size_t orders = 0;
    for (size_t i = 0; i < count; i++) {
        orders += i == 0 || self->states[i].order != self->states[i - 1].order;
    }
    self->memories = pdd_array_new(orders, sizeof *self->memories);
    pdd_status status = self->memories ? PDD_OK : PDD_NO_MEMORY;
    for (size_t first = 0, end = 0; first < count && status == PDD_OK; first = end) {
        while (end < count && self->states[end].order == self->states[first].order) {
            end++;
        }
        status = init_memory(&self->memories[self->count++], self->states + first, end - first,
                             self->span, rtol);
    }
    return status;
}

pdd_status pdd_caputo_create(const pdd_history *history, const double *order, double finish,
                             double rtol, pdd_caputo **caputo) {
    *caputo = NULL;
    pdd_caputo *self = malloc(sizeof *self);
    if (!self) {
        return PDD_NO_MEMORY;
    }
    *self = (pdd_caputo){history, finish - history->start, history->start, .trial_to = NAN};
    self->states = pdd_array_new(history->state_count, sizeof *self->states);
    const pdd_status status = self->states ? group_by_order(self, order, rtol) : PDD_NO_MEMORY;
    if (status == PDD_OK) {
        *caputo = self;
    } else {
        pdd_caputo_free(self);
    }
    return status;
}

void pdd_caputo_free(pdd_caputo *caputo) {
    if (!caputo) {
        return;
    }
    for (memory *m = caputo->memories; m && m < caputo->memories + caputo->count; m++) {
        free(m->modes);
        free(m->integrals);
        free(m->last);
        free(m->node_sums);
    }
    free(caputo->memories);
    free(caputo->states);
    free(caputo);
}

static pdd_status reserve_modes(memory *self, size_t count) {
    if (count <= self->capacity) {
        return PDD_OK;
    }
    const size_t capacity = count + count / 4;
    pdd_mode *modes = realloc(self->modes, capacity * sizeof *modes);
    if (!modes) {
        return PDD_NO_MEMORY;
    }
    self->modes = modes;
    double *integrals = realloc(self->integrals, capacity * self->count * sizeof *integrals);
    if (!integrals) {
        return PDD_NO_MEMORY;
    }
    self->integrals = integrals;
    for (; self->capacity < capacity; self->capacity++) {
        modes[self->capacity] = pdd_exponential_sum_mode(&self->sum, self->capacity);
    }
    return PDD_OK;
}

/* Carries one mode across the last piece. */
static void cross_last_piece(memory *self, size_t mode) {
    const double x = self->modes[mode].rate * self->last_length;
    const double decay = exp(-x);
    double moments[SLOPE_TERMS];
    pdd_exponential_moments(x, SLOPE_TERMS, moments);
    double *integrals = self->integrals + mode * self->count;
    for (size_t i = 0; i < self->count; i++) {
        double gain = 0;
        for (size_t k = 0; k < SLOPE_TERMS; k++) {
            gain += moments[k] * self->last[i * SLOPE_TERMS + k];
        }
        integrals[i] = decay * integrals[i] + gain;
    }
}

static pdd_status make_known(memory *self, size_t count) {
    const pdd_status status = reserve_modes(self, count);
    for (; self->known < count && status == PDD_OK; self->known++) {
        memset(self->integrals + self->known * self->count, 0, self->count * sizeof(double));
        cross_last_piece(self, self->known);
    }
    return status;
}

static pdd_status take_in(memory *self, const pdd_caputo *caputo, size_t piece) {
    const pdd_history *history = caputo->history;
    const double length = (history->pieces[piece].to - history->pieces[piece].from) / caputo->span;
    const size_t count = pdd_exponential_sum_count(&self->sum, length);
    const pdd_status status = make_known(self, count);
    if (status != PDD_OK) {
        return status;
    }
    for (size_t i = 0; i < self->count; i++) {
        const double *c = pdd_history_polynomial(history, piece, self->states[i].index);
        for (size_t k = 0; k < SLOPE_TERMS; k++) {
            self->last[i * SLOPE_TERMS + k] = (double)(k + 1) * c[k + 1];
        }
    }
    self->last_length = length;
    self->known = count;
    for (size_t mode = 0; mode < count; mode++) {
        cross_last_piece(self, mode);
    }
    return PDD_OK;
}

static pdd_status catch_up(pdd_caputo *self) {
    const pdd_history *history = self->history;
    const double trial_to = history->pieces[history->count].to;
    if (self->end == history->end && self->trial_to == trial_to) {
        return PDD_OK;
    }
    const size_t first = pdd_history_find(history, self->end, history->count);
    pdd_status status = PDD_OK;
    for (memory *m = self->memories; m < self->memories + self->count; m++) {
        m->cached = 0;
        for (size_t piece = first; piece < history->count && status == PDD_OK; piece++) {
            status = take_in(m, self, piece);
        }
    }
    self->end = history->end;
    self->trial_to = trial_to;
    return status;
}

static pdd_status fill_node(memory *self, size_t slot, double theta, double length) {
    const size_t count = pdd_exponential_sum_count(&self->sum, theta * length);
    const pdd_status status = make_known(self, count);
    if (status != PDD_OK) {
        return status;
    }
    node *filled = &self->nodes[slot];
    filled->theta = theta;
    pdd_caputo_weights(self->sum.order, theta, filled->weights);
    const double scale = self->unit * pow(length, -self->sum.order);
    for (size_t k = 0; k < PDD_PIECE_TERMS; k++) {
        filled->weights[k] *= scale;
    }
    double *restrict sums = self->node_sums + slot * self->count;
    memset(sums, 0, self->count * sizeof *sums);
    for (size_t mode = 0; mode < count; mode++) {
        const pdd_mode m = self->modes[mode];
        const double weight = self->unit * m.weight * exp(-m.rate * theta * length);
        for (size_t i = 0; i < self->count; i++) {
            sums[i] += weight * self->integrals[mode * self->count + i];
        }
    }
    return PDD_OK;
}

static pdd_status find_node(memory *self, double theta, double length, size_t *slot) {
    for (*slot = 0; *slot < self->cached && *slot < CACHED_NODES; ++*slot) {
        if (self->nodes[*slot].theta == theta) {
            return PDD_OK;
        }
    }
    *slot = self->cached % CACHED_NODES;
    const pdd_status status = fill_node(self, *slot, theta, length);
    self->cached += status == PDD_OK;
    return status;
}

pdd_status pdd_caputo_subtract(pdd_caputo *caputo, double theta, double *slope) {
    const pdd_history *history = caputo->history;
    pdd_status status = catch_up(caputo);
    const double length = (caputo->trial_to - caputo->end) / caputo->span;
    for (memory *m = caputo->memories; m < caputo->memories + caputo->count && status == PDD_OK;
         m++) {
        size_t slot = 0;
        status = find_node(m, theta, length, &slot);
        for (size_t i = 0; i < m->count && status == PDD_OK; i++) {
            const double *c = pdd_history_polynomial(history, history->count, m->states[i].index);
            double derivative = m->node_sums[slot * m->count + i];
            for (size_t k = 1; k < PDD_PIECE_TERMS; k++) {
                derivative += m->nodes[slot].weights[k] * c[k];
            }
            slope[m->states[i].index] -= derivative;
        }
    }
    return status;
}
