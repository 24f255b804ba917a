#include "terms/distributed/methods.h"

#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#include "kernel/shape.h"
#include "terms/distributed/chain_term.h"
#include "terms/distributed/gauss_term.h"
#include "terms/distributed/moment_term.h"
#include "terms/distributed/sliding_term.h"

/* As a Gauss rule's most nodes: a longer chain is slower than any other method. */
enum { LONGEST_CHAIN = 1000 };

/* Past these, windows cost less than a chain: one that is long, or stiff for the span. */
enum { LONGEST_CHEAP_CHAIN = 12, MOST_LIFETIMES_IN_A_SPAN = 10000 };

/* From so many delays with one kernel on, direct sums cost less than windows for each. */
enum { FEWEST_CHANNELS = 16 };

static bool is_erlang(const pdd_kernel *kernel, double greatest_shape, double greatest_rate) {
    double shape = 0;
    double rate = 0;
    return pdd_kernel_is_gamma(kernel, &shape, &rate) && shape == floor(shape) &&
           shape <= greatest_shape && rate <= greatest_rate;
}

/* A shifted kernel goes to the windows, which guard against stepping over what returns. */
static bool takes_chain(const pdd_term_context *context, const pdd_delay *delay) {
    const double span = context->finish - context->history->start;
    if (context->method != PDD_METHOD_AUTO) {
        return context->method == PDD_METHOD_EQUIVALENT &&
               is_erlang(delay->kernel, LONGEST_CHAIN, INFINITY);
    }
    return !delay->derivative && pdd_kernel_min(delay->kernel) == 0 &&
           is_erlang(delay->kernel, LONGEST_CHEAP_CHAIN, MOST_LIFETIMES_IN_A_SPAN / span);
}

static pdd_status refuse(const pdd_term_context *context, size_t index, const char *detail) {
    context->error->delay = index;
    context->error->detail = detail;
    return PDD_UNSUPPORTED;
}

/* For the two methods that are studied rather than used. */
static pdd_status create_alone(const pdd_term_context *context, const pdd_delay *delays,
                               size_t index, pdd_term **list) {
    if (context->method == PDD_METHOD_QUADRATURE) {
        return pdd_gauss_term_create(context, delays, index, list);
    }
    if (pdd_kernel_degree(delays[index].kernel) >= 0) {
        return pdd_moment_term_create(context, delays, index, list);
    }
    return refuse(context, index,
                  "the kernel has no exact reduction to an equivalent system: that needs "
                  "one polynomial, or an uncut gamma with a whole shape up to 1000");
}

typedef int comparison(const pdd_delay *a, const pdd_delay *b);

static int compare_numbers(uintptr_t a, uintptr_t b) {
    return (a > b) - (a < b);
}

static int compare_kinds(const pdd_delay *a, const pdd_delay *b) {
    return compare_numbers(a->of.call ? 2 : a->derivative, b->of.call ? 2 : b->derivative);
}

static int compare_kernels(const pdd_delay *a, const pdd_delay *b) {
    const int kinds = compare_kinds(a, b);
    return kinds != 0 ? kinds : pdd_kernel_compare(a->kernel, b->kernel);
}

static int compare_signals(const pdd_delay *a, const pdd_delay *b) {
    const int kinds = compare_kinds(a, b);
    if (kinds != 0 || !a->of.call) {
        return kinds != 0 ? kinds : compare_numbers(a->state, b->state);
    }
    return a->of.call != b->of.call
               ? compare_numbers((uintptr_t)a->of.call, (uintptr_t)b->of.call)
               : compare_numbers((uintptr_t)a->of.context, (uintptr_t)b->of.context);
}

/* These two sort pointers into the array of delays, and keep equal ones in that order. */
static int sort_with(comparison *compare, const void *left, const void *right) {
    const pdd_delay *a = *(const pdd_delay *const *)left;
    const pdd_delay *b = *(const pdd_delay *const *)right;
    const int order = compare(a, b);
    return order != 0 ? order : (a > b) - (a < b);
}

static int by_kernel(const void *left, const void *right) {
    return sort_with(compare_kernels, left, right);
}

static int by_signal(const void *left, const void *right) {
    return sort_with(compare_signals, left, right);
}

/* The delays that have no term yet. */
typedef struct waiting {
    const pdd_term_context *context;
    const pdd_delay *delays;
    const pdd_delay **sorted;
    size_t count;
    size_t *group; /* The indices of the last group that was taken. */
} waiting;

/* Takes those from `first` on that equal it, and gives their number. */
static size_t take_group(const waiting *self, size_t first, comparison *compare) {
    size_t count = 0;
    do {
        self->group[count] = (size_t)(self->sorted[first + count] - self->delays);
        count++;
    } while (first + count < self->count &&
             compare(self->sorted[first], self->sorted[first + count]) == 0);
    return count;
}

/* Leaves waiting those that get windows of their own. */
static pdd_status create_by_kernel(waiting *self, pdd_term **list) {
    const pdd_term_context *context = self->context;
    qsort(self->sorted, self->count, sizeof(const pdd_delay *), by_kernel);
    pdd_status status = PDD_OK;
    size_t left = 0;
    for (size_t first = 0, count = 0; first < self->count && status == PDD_OK; first += count) {
        const pdd_delay *delay = self->sorted[first];
        count = take_group(self, first, compare_kernels);
        if (delay->derivative && context->method != PDD_METHOD_AUTO) {
            status = refuse(context, self->group[0],
                            "a kernel over a derivative needs the method \"auto\"");
        } else if (takes_chain(context, delay)) {
            status = pdd_chain_term_create(context, self->delays, self->group, count, list);
        } else if (context->method != PDD_METHOD_AUTO) {
            for (size_t i = 0; i < count && status == PDD_OK; i++) {
                status = create_alone(context, self->delays, self->group[i], list);
            }
        } else if (count >= FEWEST_CHANNELS) {
            status = pdd_sliding_term_create(context, self->delays, self->group, count, true, list);
        } else {
            memmove(self->sorted + left, self->sorted + first, count * sizeof(const pdd_delay *));
            left += count;
        }
    }
    self->count = left;
    return status;
}

static pdd_status create_by_signal(const waiting *self, pdd_term **list) {
    qsort(self->sorted, self->count, sizeof(const pdd_delay *), by_signal);
    pdd_status status = PDD_OK;
    for (size_t first = 0, count = 0; first < self->count && status == PDD_OK; first += count) {
        count = take_group(self, first, compare_signals);
        status =
            pdd_sliding_term_create(self->context, self->delays, self->group, count, false, list);
    }
    return status;
}

pdd_status pdd_distributed_terms_create(const pdd_term_context *context, const pdd_delay *delays,
                                        size_t delay_count, pdd_term **list) {
    size_t count = 0;
    for (size_t i = 0; i < delay_count; i++) {
        count += delays[i].kernel != NULL;
    }
    if (count == 0) {
        return PDD_OK;
    }
    waiting self = {context, delays, malloc(count * sizeof(const pdd_delay *)),
                    .group = malloc(count * sizeof(size_t))};
    pdd_status status = self.sorted && self.group ? PDD_OK : PDD_NO_MEMORY;
    for (size_t i = 0; i < delay_count && status == PDD_OK; i++) {
        if (delays[i].kernel) {
            self.sorted[self.count++] = &delays[i];
        }
    }
    if (status == PDD_OK) {
        status = create_by_kernel(&self, list);
    }
    if (status == PDD_OK) {
        status = create_by_signal(&self, list);
    }
    free(self.sorted);
    free(self.group);
    return status;
}
