#include "terms/distributed/methods.h"

#include <stdlib.h>

#include "kernel/shape.h"
#include "terms/distributed/chain_term.h"
#include "terms/distributed/gauss_term.h"
#include "terms/distributed/moment_term.h"
#include "terms/distributed/sliding_term.h"

/* As a Gauss rule's most nodes: a longer chain is slower than any other method. */
enum { LONGEST_CHAIN = 1000 };

/* Past these, windows cost less than a chain: one that is long, or stiff for the span. */
enum { LONGEST_CHEAP_CHAIN = 12, MOST_LIFETIMES_IN_A_SPAN = 10000 };

static bool is_erlang(const pdd_kernel *kernel, double greatest_shape, double greatest_rate) {
    double shape = 0;
    double rate = 0;
    return pdd_kernel_is_gamma(kernel, &shape, &rate) && shape == floor(shape) &&
           shape <= greatest_shape && rate <= greatest_rate;
}

/* A shifted kernel goes to the windows, which guard against stepping over what returns. */
static bool takes_windows(const pdd_term_context *context, const pdd_kernel *kernel) {
    const double span = context->finish - context->history->start;
    return context->method == PDD_METHOD_AUTO &&
           (pdd_kernel_min(kernel) > 0 ||
            !is_erlang(kernel, LONGEST_CHEAP_CHAIN, MOST_LIFETIMES_IN_A_SPAN / span));
}

static pdd_status create_alone(const pdd_term_context *context, const pdd_delay *delays,
                               size_t index, pdd_term **list) {
    const pdd_kernel *kernel = delays[index].kernel;
    if (context->method == PDD_METHOD_QUADRATURE) {
        return pdd_gauss_term_create(context, delays, index, list);
    }
    if (is_erlang(kernel, LONGEST_CHAIN, INFINITY)) {
        return pdd_chain_term_create(context, delays, index, list);
    }
    if (pdd_kernel_degree(kernel) >= 0) {
        return pdd_moment_term_create(context, delays, index, list);
    }
    context->error->delay = index;
    context->error->detail =
        "the kernel has no exact reduction to an equivalent system: that needs "
        "one polynomial, or an uncut gamma with a whole shape up to 1000";
    return PDD_UNSUPPORTED;
}

static bool same_signal(const pdd_delay *a, const pdd_delay *b) {
    return a->of.call == b->of.call &&
           (a->of.call ? a->of.context == b->of.context : a->state == b->state);
}

/* Makes one term for each signal. `group` is scratch, and `waiting` is used up. */
static pdd_status create_sliding(const pdd_term_context *context, const pdd_delay *delays,
                                 size_t *waiting, size_t count, size_t *group, pdd_term **list) {
    pdd_status status = PDD_OK;
    while (count > 0 && status == PDD_OK) {
        const pdd_delay *first = &delays[waiting[0]];
        size_t members = 0;
        size_t others = 0;
        for (size_t i = 0; i < count; i++) {
            if (same_signal(first, &delays[waiting[i]])) {
                group[members++] = waiting[i];
            } else {
                waiting[others++] = waiting[i];
            }
        }
        count = others;
        status = pdd_sliding_term_create(context, delays, group, members, list);
    }
    return status;
}

pdd_status pdd_distributed_terms_create(const pdd_term_context *context, const pdd_delay *delays,
                                        size_t delay_count, pdd_term **list) {
    size_t *waiting = malloc((2 * delay_count + 1) * sizeof *waiting);
    if (!waiting) {
        return PDD_NO_MEMORY;
    }
    size_t count = 0;
    pdd_status status = PDD_OK;
    for (size_t i = 0; i < delay_count && status == PDD_OK; i++) {
        if (delays[i].kernel && takes_windows(context, delays[i].kernel)) {
            waiting[count++] = i;
        } else if (delays[i].kernel) {
            status = create_alone(context, delays, i, list);
        }
    }
    if (status == PDD_OK) {
        status = create_sliding(context, delays, waiting, count, waiting + delay_count, list);
    }
    free(waiting);
    return status;
}
