#include "driver/breakpoints.h"

#include <stdlib.h>
#include <string.h>

#include "base/array.h"

/* With m lags, the breakpoints of order k number about m^k. The error control copes well with the
 * smoother ones, so each order is tracked only while fewer than this many are pending. */
static const size_t MOST_PENDING[] = {100000, 4096, 512, 128, 64, 32, 16, 16, 16};
enum { MOST_ORDER = sizeof MOST_PENDING / sizeof *MOST_PENDING - 1 };

size_t pdd_breakpoints_allowance(int order) {
    return MOST_PENDING[order < MOST_ORDER ? order : MOST_ORDER];
}

static int compare_propagations(const void *left, const void *right) {
    const pdd_propagation *a = left;
    const pdd_propagation *b = right;
    return a->lag != b->lag ? (a->lag > b->lag) - (a->lag < b->lag) : a->smoothing - b->smoothing;
}

static void drop_repeats(pdd_breakpoints *self) {
    qsort(self->propagations, self->propagation_count, sizeof *self->propagations,
          compare_propagations);
    size_t kept = 0;
    for (size_t i = 0; i < self->propagation_count; i++) {
        if (self->propagations[i].lag > (kept > 0 ? self->propagations[kept - 1].lag : 0)) {
            self->propagations[kept++] = self->propagations[i];
        }
    }
    self->propagation_count = kept;
}

pdd_status pdd_breakpoints_init(pdd_breakpoints *self, const pdd_system *system,
                                int greatest_order) {
    /* A jump of an algebraic state that returns just at the finish decides the last value. */
    const pdd_term_context *context = &system->context;
    const double finish =
        context->finish + (context->has_algebraic ? pdd_time_resolution(context->finish) : 0);
    *self = (pdd_breakpoints){.greatest_order =
                                  greatest_order < MOST_ORDER ? greatest_order : MOST_ORDER,
                              .finish = finish};
    size_t total = 0;
    for (const pdd_term *term = system->terms; term; term = term->next) {
        total += term->propagation_count;
    }
    self->propagations = pdd_array_new(total, sizeof *self->propagations);
    if (!self->propagations) {
        return PDD_NO_MEMORY;
    }
    for (const pdd_term *term = system->terms; term; term = term->next) {
        for (size_t i = 0; i < term->propagation_count; i++) {
            pdd_propagation by = term->propagations[i];
            self->has_instant_neutral |= by.smoothing == 0 && by.lag == 0;
            /* An algebraic state follows z itself, and not its integral. */
            by.smoothing -= by.smoothing > 0 && system->context.has_algebraic;
            self->propagations[self->propagation_count++] = by;
        }
    }
    drop_repeats(self);
    return PDD_OK;
}

void pdd_breakpoints_release(pdd_breakpoints *self) {
    free(self->pending);
    free(self->propagations);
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

pdd_status pdd_breakpoints_propagate(pdd_breakpoints *self, pdd_breakpoint source, double now) {
    pdd_status status = PDD_OK;
    for (size_t i = 0; i < self->propagation_count && status == PDD_OK; i++) {
        const pdd_propagation by = self->propagations[i];
        const pdd_breakpoint point = {source.t + by.lag, source.order + by.smoothing};
        /* Each of very many lags carries little weight, unless it is neutral and never fades. */
        const bool matters =
            point.order <= self->greatest_order &&
            (by.smoothing == 0 || self->propagation_count <= MOST_PENDING[point.order]);
        if (matters && point.t > now + pdd_time_resolution(now) && point.t < self->finish) {
            /* The bound is that of a discrete lag, so that the first return of a jump is kept even
             * where a kernel has raised its order further. */
            status = add(self, point, MOST_PENDING[source.order + (by.smoothing > 0)]);
        }
    }
    return status;
}

pdd_status pdd_breakpoints_add_return(pdd_breakpoints *self, double t, double now) {
    return t > now + pdd_time_resolution(now) && t < self->finish
               ? add(self, (pdd_breakpoint){t, 1}, MOST_PENDING[1])
               : PDD_OK;
}

int pdd_breakpoints_pass(pdd_breakpoints *self, double t) {
    int order = PDD_SMOOTH;
    while (pdd_breakpoints_next(self) <= t + pdd_time_resolution(t)) {
        const int passed = self->pending[--self->count].order;
        order = passed < order ? passed : order;
    }
    return order;
}
