/* The linear chain (MacDonald, Time Lags in Biological Models, 1978).
 * With u_k the integral against the Erlang density of shape k,
 *     u_1' = rate (v(t - shift) - u_1),  u_k' = rate (u_{k - 1} - u_k),
 * and z is the last of them. Errors decay, so it does not drift. */
#include "terms/distributed/chain_term.h"

#include <stdlib.h>
#include <string.h>

#include "base/minmax.h"
#include "kernel/shape.h"
#include "terms/distributed/past.h"

/* Channel c has the auxiliary states from c * length on. */
typedef struct chain_term {
    pdd_term base;
    pdd_source source;
    size_t length;
    double rate;
    pdd_propagation shift;
    size_t hint;
    pdd_warning tail;
    double initial[];
} chain_term;

typedef struct chain {
    const chain_term *term;
    double *u;
} chain;

/* By logarithms, as exp(-x) alone underflows under a long chain. */
static void add_densities(void *context, double lag, double weighted) {
    const chain *self = context;
    const double x = self->term->rate * (lag - self->term->shift.lag);
    double exponent = log(fabs(weighted) * self->term->rate) - x;
    for (size_t k = 0; k < self->term->length; k++) {
        self->u[k] += copysign(exp(exponent), weighted);
        exponent += log(x / (double)(k + 1));
    }
}

/* Before its first breakpoint the past is one level, whose share is the tail of each density. */
static void integrate_past(chain self, const pdd_spline *past) {
    const chain_term *term = self.term;
    const double start = term->base.context->history->start;
    const double flat_from = pdd_max(start - past->arcs[0].to, term->shift.lag);
    const double x = term->rate * (flat_from - term->shift.lag);
    double exponent = -x;
    double tail = 0;
    for (size_t k = 0; k < term->length; k++) {
        tail += exp(exponent);
        exponent += log(x / (double)(k + 1));
        self.u[k] = tail * past->arcs[0].c[0];
    }
    pdd_spline_integrate(past, start, term->shift.lag, flat_from,
                         &(pdd_accumulator){add_densities, &self, 12, 2 / term->rate});
}

/* `of` has no absolute tolerance of its own: it is scaled from the states' if it is far smaller. */
static void set_tolerances(const chain_term *term, const double *y, double *atol) {
    const pdd_source *source = &term->source;
    const double least = source->delay->of.call ? pdd_source_least_atol(source) : 0;
    const double largest_state = source->delay->of.call ? pdd_source_largest_state(source, y) : 0;
    for (const pdd_channel *c = source->channels; c < source->channels + source->width; c++) {
        const bool is_smaller = c->largest > 0 && c->largest < largest_state;
        const double of_atol = least * (is_smaller ? c->largest / largest_state : 1);
        for (size_t k = 0; k < term->length; k++) {
            *atol++ = c->delay->of.call ? of_atol : pdd_channel_atol(source, c);
        }
    }
}

static pdd_status start(pdd_term *base, double *y, double *atol) {
    chain_term *term = (chain_term *)base;
    pdd_source *source = &term->source;
    pdd_spline *pasts = calloc(source->width, sizeof *pasts);
    if (!pasts) {
        return PDD_NO_MEMORY;
    }
    pdd_past_range range = PDD_NO_PAST;
    double tail_share = 1;
    source->detail = 1 / term->rate;
    pdd_status status = pdd_past_probe(source, source->delay->kernel, &range, &tail_share);
    if (status == PDD_OK) {
        status = pdd_past_load(source, &range, pasts, &term->tail);
    }
    for (size_t c = 0; c < source->width; c++) {
        if (status == PDD_OK) {
            integrate_past((chain){term, term->initial + c * term->length}, &pasts[c]);
        }
        pdd_spline_free(&pasts[c]);
    }
    free(pasts);
    memcpy(y + base->auxiliary_offset, term->initial, base->auxiliary_count * sizeof *y);
    set_tolerances(term, y, atol + base->auxiliary_offset);
    return status;
}

static pdd_status evaluate(pdd_term *base, const pdd_stage *stage, double *z, double *slope) {
    chain_term *term = (chain_term *)base;
    const pdd_source *source = &term->source;
    const pdd_status status = pdd_source_lagged(&term->source, stage, term->shift.lag, &term->hint);
    size_t k = base->auxiliary_offset;
    for (const pdd_channel *c = source->channels; c < source->channels + source->width; c++) {
        double input = c->value;
        for (const size_t end = k + term->length; k < end; k++) {
            slope[k] = term->rate * (input - stage->y[k]);
            input = stage->y[k];
        }
        z[c->index] = input;
    }
    return status;
}

static pdd_status accept(pdd_term *base, const double *y, pdd_term_report *report) {
    (void)y;
    pdd_past_report(&((chain_term *)base)->tail, report);
    return PDD_OK;
}

static pdd_status recall(pdd_term *base, double t, double *z) {
    const chain_term *term = (chain_term *)base;
    for (size_t c = 0; c < term->source.width; c++) {
        z[term->source.channels[c].index] =
            pdd_term_auxiliary(base, (c + 1) * term->length - 1, t, term->initial);
    }
    return PDD_OK;
}

static void destroy(pdd_term *base) {
    pdd_source_free(&((chain_term *)base)->source);
    free(base);
}

pdd_status pdd_chain_term_create(const pdd_term_context *context, const pdd_delay *delays,
                                 const size_t *indices, size_t count, pdd_term **list) {
    static const pdd_term_type type = {.start = start,
                                       .evaluate = evaluate,
                                       .accept = accept,
                                       .recall = recall,
                                       .destroy = destroy};
    double shape = 0;
    double rate = 0;
    pdd_kernel_is_gamma(delays[indices[0]].kernel, &shape, &rate);
    chain_term *term = pdd_term_prepend(sizeof *term + count * (size_t)shape * sizeof(double),
                                        &type, context, list);
    if (!term) {
        return PDD_NO_MEMORY;
    }
    term->rate = rate;
    term->shift = (pdd_propagation){pdd_kernel_min(delays[indices[0]].kernel), 1};
    term->length = (size_t)shape;
    term->base.auxiliary_count = count * term->length;
    term->base.reach = term->shift.lag;
    term->base.propagations = &term->shift;
    term->base.propagation_count = term->shift.lag > 0;
    return pdd_source_init(&term->source, context, delays, indices, count);
}
