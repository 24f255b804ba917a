/* The linear chain (MacDonald, Time Lags in Biological Models, 1978).
 * With u_k the integral against the Erlang density of shape k,
 *     u_1' = rate (v(t - shift) - u_1),  u_k' = rate (u_{k - 1} - u_k),
 * and z is the last of them. Errors decay, so it does not drift. */
#include "terms/distributed/chain_term.h"

#include <stdlib.h>

#include "base/minmax.h"
#include "kernel/shape.h"
#include "terms/distributed/past.h"

typedef struct chain_term {
    pdd_term base;
    pdd_source source;
    double rate;
    pdd_propagation shift;
    size_t hint;
    double tail_error;
    double initial[];
} chain_term;

/* By logarithms, as exp(-x) alone underflows under a long chain. */
static void add_densities(void *context, double lag, double weighted) {
    chain_term *term = context;
    const double x = term->rate * (lag - term->shift.lag);
    const double log_weighted = log(fabs(weighted) * term->rate);
    double exponent = -x;
    for (size_t k = 0; k < term->base.auxiliary_count; k++) {
        term->initial[k] += copysign(exp(exponent + log_weighted), weighted);
        exponent += log(x / (double)(k + 1));
    }
}

/* Before its first breakpoint the past is one level, whose share is the tail of each density. */
static void integrate_past(chain_term *term, const pdd_spline *past) {
    const double start = term->base.context->history->start;
    const double flat_from = pdd_max(start - past->arcs[0].to, term->shift.lag);
    const double x = term->rate * (flat_from - term->shift.lag);
    double exponent = -x;
    double tail = 0;
    for (size_t k = 0; k < term->base.auxiliary_count; k++) {
        tail += exp(exponent);
        exponent += log(x / (double)(k + 1));
        term->initial[k] = tail * past->arcs[0].c[0];
    }
    pdd_spline_integrate(past, start, term->shift.lag, flat_from,
                         &(pdd_accumulator){add_densities, term, 12, 2 / term->rate});
}

/* `of` has no absolute tolerance of its own: it is scaled from the states' if it is far smaller. */
static double chain_atol(const chain_term *term, const double *y) {
    double largest_state = 0;
    for (size_t i = 0; i < term->base.context->history->state_count; i++) {
        largest_state = pdd_max(largest_state, fabs(y[i]));
    }
    const bool smaller = term->source.delay->of.call && term->source.largest > 0 &&
                         term->source.largest < largest_state;
    return term->source.atol * (smaller ? term->source.largest / largest_state : 1);
}

static pdd_status start(pdd_term *base, double *y, double *atol) {
    chain_term *term = (chain_term *)base;
    const pdd_kernel *kernel = term->source.delay->kernel;
    pdd_past_range range = PDD_NO_PAST;
    pdd_spline past = {0};
    double tail_share = 0;
    term->source.detail = 1 / term->rate;
    pdd_status status = pdd_past_probe(&term->source, kernel, &range, &tail_share);
    if (status == PDD_OK) {
        status = pdd_past_load(&term->source, &range, &past, &term->tail_error);
    }
    if (status == PDD_OK) {
        integrate_past(term, &past);
        const double tolerance = chain_atol(term, y);
        for (size_t k = 0; k < base->auxiliary_count; k++) {
            y[base->auxiliary_offset + k] = term->initial[k];
            atol[base->auxiliary_offset + k] = tolerance;
        }
    }
    pdd_spline_free(&past);
    return status;
}

static pdd_status evaluate(pdd_term *base, const pdd_stage *stage, double *z, double *slope) {
    chain_term *term = (chain_term *)base;
    double input = 0;
    const pdd_status status =
        pdd_source_lagged(&term->source, stage, term->shift.lag, &term->hint, &input);
    for (size_t k = base->auxiliary_offset; k < base->auxiliary_offset + base->auxiliary_count;
         k++) {
        slope[k] = term->rate * (input - stage->y[k]);
        input = stage->y[k];
    }
    z[term->source.index] = input;
    return status;
}

static pdd_status accept(pdd_term *base, const double *y, pdd_term_report *report) {
    (void)y;
    chain_term *term = (chain_term *)base;
    pdd_past_report(&term->source, &term->tail_error, report);
    return PDD_OK;
}

static pdd_status recall(pdd_term *base, double t, double *z) {
    const chain_term *term = (chain_term *)base;
    z[term->source.index] = pdd_term_auxiliary(base, base->auxiliary_count - 1, t, term->initial);
    return PDD_OK;
}

static void destroy(pdd_term *base) {
    pdd_source_free(&((chain_term *)base)->source);
    free(base);
}

pdd_status pdd_chain_term_create(const pdd_term_context *context, const pdd_delay *delays,
                                 size_t index, pdd_term **list) {
    static const pdd_term_type type = {.start = start,
                                       .evaluate = evaluate,
                                       .accept = accept,
                                       .recall = recall,
                                       .destroy = destroy};
    double shape = 0;
    double rate = 0;
    pdd_kernel_is_gamma(delays[index].kernel, &shape, &rate);
    chain_term *term =
        pdd_term_prepend(sizeof *term + (size_t)shape * sizeof(double), &type, context, list);
    if (!term) {
        return PDD_NO_MEMORY;
    }
    term->rate = rate;
    term->shift = (pdd_propagation){pdd_kernel_min(delays[index].kernel), 1};
    term->base.auxiliary_count = (size_t)shape;
    term->base.reach = term->shift.lag;
    term->base.propagations = &term->shift;
    term->base.propagation_count = term->shift.lag > 0;
    return pdd_source_init(&term->source, context, delays, index);
}
