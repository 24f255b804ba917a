/* The default method: z is integrated from the solution itself, with no auxiliary states. */
#include "terms/distributed/sliding_term.h"

#include <stdlib.h>
#include <string.h>

#include "kernel/shape.h"
#include "terms/distributed/stage_sums.h"

/* A jump that returns in a later derivative than this is beyond the order of every integrator. */
enum { MOST_SMOOTHING = 9 };

/* All derivatives of a lognormal vanish at its start, but on the scale of a step it may rise like a
 * kink. A step across that underestimates its error, so it counts as one. */
static const double ESSENTIAL_EXPONENT = 1;

typedef struct sliding_term {
    pdd_term base;
    pdd_signal signal;
    pdd_stage_sums stages;
    bool are_channels;
    const pdd_delay *delays;
    pdd_propagation *propagations;
    size_t count;
    size_t indices[];
} sliding_term;

static pdd_status start(pdd_term *base, double *y, double *atol) {
    (void)y;
    (void)atol;
    sliding_term *term = (sliding_term *)base;
    return pdd_signal_init(&term->signal, base->context, term->delays, term->indices, term->count,
                           term->are_channels);
}

static pdd_status evaluate(pdd_term *base, const pdd_stage *stage, double *z, double *slope) {
    (void)slope;
    sliding_term *term = (sliding_term *)base;
    pdd_status status = PDD_OK;
    for (size_t i = 0; i < term->count && status == PDD_OK; i++) {
        status = pdd_signal_evaluate(&term->signal, i, stage->t, &z[term->indices[i]]);
    }
    return status;
}

static void announce(pdd_term *base, const double *times, size_t count) {
    pdd_stage_sums_expect(&((sliding_term *)base)->stages, times, count);
}

static pdd_status evaluate_channels(pdd_term *base, const pdd_stage *stage, double *z,
                                    double *slope) {
    (void)slope;
    sliding_term *term = (sliding_term *)base;
    return pdd_stage_sums_evaluate(&term->stages, &term->signal, stage->t, z);
}

static pdd_status accept(pdd_term *base, const double *y, pdd_term_report *report) {
    (void)y;
    sliding_term *term = (sliding_term *)base;
    pdd_stage_sums_expect(&term->stages, NULL, 0);
    return pdd_signal_accept(&term->signal, report);
}

static double limit_step(pdd_term *base, double step) {
    return pdd_signal_limit_step(&((sliding_term *)base)->signal, step);
}

static pdd_status recall(pdd_term *base, double t, double *z) {
    sliding_term *term = (sliding_term *)base;
    return pdd_signal_recall(&term->signal, t, z);
}

static pdd_status moments(pdd_term *base, size_t delay, double t, size_t count, double *values) {
    sliding_term *term = (sliding_term *)base;
    size_t i = 0;
    while (i < term->count && term->indices[i] != delay) {
        i++;
    }
    if (i == term->count || pdd_kernel_degree(term->delays[delay].kernel) < 0) {
        return PDD_UNSUPPORTED;
    }
    const pdd_kernel *kernel = term->delays[delay].kernel;
    const pdd_status status = pdd_signal_finish(&term->signal);
    if (status == PDD_OK) {
        pdd_spline_moments(&term->signal.records[term->are_channels ? i : 0], t,
                           pdd_kernel_min(kernel), pdd_kernel_max(kernel), 1, count, values);
    }
    return status;
}

static void destroy(pdd_term *base) {
    sliding_term *term = (sliding_term *)base;
    pdd_signal_free(&term->signal);
    pdd_stage_sums_free(&term->stages);
    free(term->propagations);
    free(term);
}

/* A knot like |tau - lag|^e integrates a jump 1 + e times, and the equation once more. A slope is
 * one order less smooth than its state. */
static pdd_status list_propagations(sliding_term *term) {
    const size_t kernels = term->are_channels ? 1 : term->count;
    const int integrations = term->delays[term->indices[0]].derivative ? 1 : 2;
    size_t total = 1;
    size_t count = 0;
    for (size_t i = 0; i < kernels; i++) {
        pdd_kernel_knots(term->delays[term->indices[i]].kernel, &count);
        total += count;
    }
    term->base.propagations = term->propagations = malloc(total * sizeof *term->propagations);
    if (!term->propagations) {
        return PDD_NO_MEMORY;
    }
    for (size_t i = 0; i < kernels; i++) {
        const pdd_knot *knots = pdd_kernel_knots(term->delays[term->indices[i]].kernel, &count);
        for (const pdd_knot *knot = knots; knot < knots + count; knot++) {
            const double exponent =
                isinf(knot->exponent) && knot->rough ? ESSENTIAL_EXPONENT : knot->exponent;
            if (knot->lag > 0 && exponent + 2 <= MOST_SMOOTHING) {
                term->propagations[term->base.propagation_count++] =
                    (pdd_propagation){knot->lag, integrations + (int)floor(exponent)};
            }
        }
    }
    return PDD_OK;
}

pdd_status pdd_sliding_term_create(const pdd_term_context *context, const pdd_delay *delays,
                                   const size_t *indices, size_t count, bool are_channels,
                                   pdd_term **list) {
    static const pdd_term_type type = {.start = start,
                                       .evaluate = evaluate,
                                       .accept = accept,
                                       .limit_step = limit_step,
                                       .recall = recall,
                                       .moments = moments,
                                       .destroy = destroy};
    static const pdd_term_type type_with_channels = {.start = start,
                                                     .announce = announce,
                                                     .evaluate = evaluate_channels,
                                                     .accept = accept,
                                                     .limit_step = limit_step,
                                                     .recall = recall,
                                                     .moments = moments,
                                                     .destroy = destroy};
    sliding_term *term =
        pdd_term_prepend(sizeof *term + count * sizeof *indices,
                         are_channels ? &type_with_channels : &type, context, list);
    if (!term) {
        return PDD_NO_MEMORY;
    }
    term->delays = delays;
    term->are_channels = are_channels;
    term->count = count;
    memcpy(term->indices, indices, count * sizeof *indices);
    return list_propagations(term);
}
