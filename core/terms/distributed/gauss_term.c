/* The method "quadrature": the integral is replaced by the kernel's Gauss rule. */
#include "terms/distributed/gauss_term.h"

#include <stdlib.h>

#include "base/minmax.h"
#include "terms/distributed/past_range.h"
#include "terms/distributed/sampling.h"

typedef struct gauss_term {
    pdd_term base;
    pdd_source source;
    double *lags;
    double *weights;
    size_t *hints;
    pdd_propagation *propagations;
} gauss_term;

static pdd_status evaluate(pdd_term *base, const pdd_stage *stage, double *z, double *slope) {
    (void)slope;
    gauss_term *term = (gauss_term *)base;
    double sum = 0;
    for (size_t i = 0; i < base->propagation_count; i++) {
        const pdd_status status =
            pdd_source_lagged(&term->source, stage, term->lags[i], &term->hints[i]);
        if (status != PDD_OK) {
            return status;
        }
        sum += term->weights[i] * term->source.channels->value;
    }
    z[term->source.index] = sum;
    return PDD_OK;
}

/* The rule alone would give a number for an integral that has none. */
static pdd_status start(pdd_term *base, double *y, double *atol) {
    (void)y;
    (void)atol;
    pdd_source *source = &((gauss_term *)base)->source;
    pdd_past_range range = PDD_NO_PAST;
    double tail_share = 1;
    return pdd_past_probe(source, source->delay->kernel, &range, &tail_share);
}

static pdd_status recall(pdd_term *base, double t, double *z) {
    return evaluate(base, &(pdd_stage){t, NULL, PDD_AFTER}, z, NULL);
}

static pdd_status sample_between(pdd_source *source, double from, double to, pdd_spline *spline) {
    const pdd_history *history = source->context->history;
    pdd_status status = pdd_sample_past(source, from, pdd_min(to, history->start), 32, spline);
    for (size_t i = from > history->start ? pdd_history_find(history, from, 0) : 0;
         status == PDD_OK && i < history->count && history->pieces[i].from < to; i++) {
        status = pdd_sample_piece(source, i, spline);
    }
    return status;
}

static pdd_status moments(pdd_term *base, size_t delay, double t, size_t count, double *values) {
    pdd_source *source = &((gauss_term *)base)->source;
    const pdd_kernel *kernel = source->delay->kernel;
    if (delay != source->index || pdd_kernel_degree(kernel) < 0) {
        return PDD_UNSUPPORTED;
    }
    const double least = pdd_kernel_min(kernel);
    const double greatest = pdd_kernel_max(kernel);
    if (pdd_history_has_forgotten(base->context->history, t - greatest)) {
        return PDD_OUT_OF_RANGE;
    }
    pdd_spline spline = {0};
    const pdd_status status = sample_between(source, t - greatest, t - least, &spline);
    if (status == PDD_OK) {
        pdd_spline_moments(&spline, t, least, greatest, 1, count, values);
    }
    pdd_spline_free(&spline);
    return status;
}

static void destroy(pdd_term *base) {
    gauss_term *term = (gauss_term *)base;
    pdd_source_free(&term->source);
    free(term->lags);
    free(term->weights);
    free(term->hints);
    free(term->propagations);
    free(term);
}

pdd_status pdd_gauss_term_create(const pdd_term_context *context, const pdd_delay *delays,
                                 size_t index, pdd_term **list) {
    static const pdd_term_type type = {.start = start,
                                       .evaluate = evaluate,
                                       .recall = recall,
                                       .moments = moments,
                                       .destroy = destroy};
    const size_t count = context->nodes;
    gauss_term *term = pdd_term_prepend(sizeof *term, &type, context, list);
    if (!term || pdd_source_init(&term->source, context, delays, &index, 1) != PDD_OK) {
        return PDD_NO_MEMORY;
    }
    term->lags = calloc(count, sizeof *term->lags);
    term->weights = calloc(count, sizeof *term->weights);
    term->hints = calloc(count, sizeof *term->hints);
    term->base.propagations = term->propagations = calloc(count, sizeof *term->propagations);
    if (!term->lags || !term->weights || !term->hints || !term->propagations) {
        return PDD_NO_MEMORY;
    }
    pdd_error error = pdd_error_make(PDD_OK, NULL);
    const pdd_status status =
        pdd_kernel_gauss(delays[index].kernel, count, term->lags, term->weights, &error);
    if (status != PDD_OK) {
        return pdd_source_fail(&term->source, status == PDD_DIVERGES ? PDD_UNSUPPORTED : status,
                               NAN, error.detail);
    }
    for (size_t i = 0; i < count; i++) {
        term->propagations[i] = (pdd_propagation){term->lags[i], 1};
    }
    term->base.propagation_count = count;
    term->base.reach = term->lags[count - 1];
    return PDD_OK;
}
