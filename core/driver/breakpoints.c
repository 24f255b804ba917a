#include "driver/breakpoints.h"

#include <stdlib.h>
#include <string.h>

#include "base/array.h"

/* By order: how many breakpoints may be pending for one more to be added. */
static const size_t MOST_PENDING[] = {100000, 4096, 512, 128, 64, 32, 16, 16, 16};
enum { MOST_ORDER = sizeof MOST_PENDING / sizeof *MOST_PENDING - 1 };

static int compare_echoes(const void *left, const void *right) {
    const pdd_echo *a = left;
    const pdd_echo *b = right;
    return a->lag != b->lag ? (a->lag > b->lag) - (a->lag < b->lag) : a->smoothing - b->smoothing;
}

static void drop_repeats(pdd_breakpoints *self) {
    qsort(self->echoes, self->echo_count, sizeof *self->echoes, compare_echoes);
    size_t kept = 0;
    for (size_t i = 0; i < self->echo_count; i++) {
        if (self->echoes[i].lag > (kept > 0 ? self->echoes[kept - 1].lag : 0)) {
            self->echoes[kept++] = self->echoes[i];
        }
    }
    self->echo_count = kept;
}

pdd_status pdd_breakpoints_init(pdd_breakpoints *self, const pdd_term *terms, int greatest_order,
                                double finish) {
    *self = (pdd_breakpoints){.greatest_order =
                                  greatest_order < MOST_ORDER ? greatest_order : MOST_ORDER,
                              .finish = finish};
    size_t total = 0;
    for (const pdd_term *term = terms; term; term = term->next) {
        total += term->echo_count;
    }
    self->echoes = pdd_array_new(total, sizeof *self->echoes);
    if (!self->echoes) {
        return PDD_NO_MEMORY;
    }
    for (const pdd_term *term = terms; term; term = term->next) {
        for (size_t i = 0; i < term->echo_count; i++) {
            const pdd_echo echo = term->echoes[i];
            self->echoes[self->echo_count++] = echo;
            self->has_instant_neutral |= echo.smoothing == 0 && echo.lag == 0;
        }
    }
    drop_repeats(self);
    return PDD_OK;
}

void pdd_breakpoints_release(pdd_breakpoints *self) {
    free(self->pending);
    free(self->echoes);
}

static size_t count_later(const pdd_breakpoints *self, double t) {
    size_t low = 0;
    size_t high = self->count;
    while (low < high) {
        const size_t middle = low + (high - low) / 2;
        if (self->pending[middle].t > t) {
            low = middle + 1;
        } else {
            high = middle;
        }
    }
    return low;
}

static pdd_status add(pdd_breakpoints *self, pdd_breakpoint point, size_t most_pending) {
    const double resolution = pdd_time_resolution(point.t);
    const size_t at = count_later(self, point.t + resolution);
    if (at < self->count && self->pending[at].t >= point.t - resolution) {
        if (point.order < self->pending[at].order) {
            self->pending[at] = point;
        }
        return PDD_OK;
    }
    if (self->count >= most_pending) {
        return PDD_OK;
    }
    pdd_breakpoint *pending =
        pdd_array_reserve(self->pending, self->count, &self->capacity, sizeof *pending);
    if (!pending) {
        return PDD_NO_MEMORY;
    }
    memmove(pending + at + 1, pending + at, (self->count++ - at) * sizeof *pending);
    pending[at] = point;
    self->pending = pending;
    return PDD_OK;
}

pdd_status pdd_breakpoints_echo(pdd_breakpoints *self, pdd_breakpoint source, double now) {
    pdd_status status = PDD_OK;
    for (size_t i = 0; i < self->echo_count && status == PDD_OK; i++) {
        const pdd_echo echo = self->echoes[i];
        const pdd_breakpoint point = {source.t + echo.lag, source.order + echo.smoothing};
        /* Each of very many lags carries little weight, unless it is neutral and never fades. */
        const bool matters = point.order <= self->greatest_order &&
                             (echo.smoothing == 0 || self->echo_count <= MOST_PENDING[point.order]);
        if (matters && point.t > now + pdd_time_resolution(now) && point.t < self->finish) {
            /* By generation: the first return of a jump counts even if a kernel has smoothed it. */
            status = add(self, point, MOST_PENDING[source.order + (echo.smoothing > 0)]);
        }
    }
    return status;
}

int pdd_breakpoints_pass(pdd_breakpoints *self, double t) {
    int order = PDD_SMOOTH;
    while (pdd_breakpoints_next(self) <= t + pdd_time_resolution(t)) {
        const int passed = self->pending[--self->count].order;
        order = passed < order ? passed : order;
    }
    return order;
}
