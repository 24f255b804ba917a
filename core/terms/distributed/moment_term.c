/* The method "equivalent" for a polynomial kernel on [a, b] (R. Pulch, arXiv 2408.09861).
 * With lags in units of b, the moments x_i obey
 *     b x_i' = (a / b)^i v(t - a) - v(t - b) + i x_{i - 1},
 * and z is a combination of them. Their errors never decay, so z is checked against the integral.
 */
#include "terms/distributed/moment_term.h"

#include <stdlib.h>
#include <string.h>

#include "base/minmax.h"
#include "terms/distributed/signal.h"

/* Ordinary local errors add up to a few tolerances; more than this many is drift. */
static const double DRIFT_IN_TOLERANCES = 10;

/* Steps crawl once the rounding in z is far beyond the tolerance. */
enum { MOST_NOISY_STEPS = 100000 };

typedef struct moment_term {
    pdd_term base;
    pdd_signal signal;
    const pdd_delay *delays;
    size_t index;
    pdd_propagation propagations[2]; /* At a and at b. */
    size_t hints[2];
    double atol; /* The state's at the start, or for `of` the least of all. */
    double largest_z;
    bool warned;
    size_t noisy_steps;
    double *initial;
    double coefficients[]; /* Of b g(b tau); then room for the initial moments. */
} moment_term;

static double combine(const moment_term *term, const double *x) {
    double z = 0;
    for (size_t i = 0; i < term->base.auxiliary_count; i++) {
        z += term->coefficients[i] * x[i];
    }
    return z;
}

static pdd_status start(pdd_term *base, double *y, double *atol) {
    moment_term *term = (moment_term *)base;
    const pdd_status status =
        pdd_signal_init(&term->signal, base->context, term->delays, &term->index, 1, false);
    if (status != PDD_OK) {
        return status;
    }
    const pdd_source *source = &term->signal.source;
    term->atol = source->delay->of.call ? pdd_source_least_atol(source)
                                        : pdd_channel_atol(source, source->channels);
    const double b = term->propagations[1].lag;
    const pdd_spline *past =
        term->signal.records->count > 0 ? term->signal.records : term->signal.splines;
    pdd_spline_moments(past, base->context->history->start, term->propagations[0].lag, b, b,
                       base->auxiliary_count, term->initial);
    for (size_t i = 0; i < base->auxiliary_count; i++) {
        y[base->auxiliary_offset + i] = term->initial[i];
        atol[base->auxiliary_offset + i] = term->atol;
    }
    return PDD_OK;
}

static pdd_status evaluate(pdd_term *base, const pdd_stage *stage, double *z, double *slope) {
    moment_term *term = (moment_term *)base;
    double edges[2] = {0, 0};
    for (size_t i = 0; i < 2; i++) {
        const pdd_status status = pdd_source_lagged(&term->signal.source, stage,
                                                    term->propagations[i].lag, &term->hints[i]);
        if (status != PDD_OK) {
            return status;
        }
        edges[i] = term->signal.source.channels->value;
    }
    const double *x = stage->y + base->auxiliary_offset;
    const double rate = 1 / term->propagations[1].lag;
    for (size_t i = 0; i < base->auxiliary_count; i++) {
        const double lower = i > 0 ? (double)i * x[i - 1] : 0;
        slope[base->auxiliary_offset + i] = rate * (edges[0] - edges[1] + lower);
        edges[0] *= rate * term->propagations[0].lag;
    }
    z[term->index] = combine(term, x);
    return PDD_OK;
}

static double tolerance_at(const moment_term *term, double size) {
    return term->base.context->rtol * size + term->atol * term->signal.convolutions[0].magnitude;
}

static pdd_status check_rounding(moment_term *term, const double *x) {
    double noise = 0;
    for (size_t i = 0; i < term->base.auxiliary_count; i++) {
        noise += DBL_EPSILON * fabs(term->coefficients[i] * x[i]);
    }
    const double size = pdd_max(term->largest_z, fabs(combine(term, x)));
    term->noisy_steps += noise > DRIFT_IN_TOLERANCES * tolerance_at(term, size);
    if (term->noisy_steps > MOST_NOISY_STEPS) {
        return pdd_source_fail(
            &term->signal.source, PDD_UNSUPPORTED, NAN,
            "rounding swamps the equivalent system of a kernel so narrow, or of so high a degree");
    }
    return PDD_OK;
}

static pdd_status check_drift(moment_term *term, const double *x, pdd_term_report *report) {
    const double t = term->base.context->history->end;
    double exact = 0;
    pdd_status status = pdd_signal_accept(&term->signal, report);
    if (status == PDD_OK) {
        status = pdd_signal_evaluate(&term->signal, 0, t, &exact);
    }
    term->largest_z = pdd_max(term->largest_z, fabs(exact));
    const double drift = fabs(combine(term, x) - exact);
    if (status == PDD_OK && drift > DRIFT_IN_TOLERANCES * tolerance_at(term, term->largest_z)) {
        term->warned = report->has_warning = true;
        report->warning = (pdd_warning){PDD_WARNING_DRIFT, t, drift, term->index, PDD_NO_INDEX};
    }
    return status;
}

static pdd_status accept(pdd_term *base, const double *y, pdd_term_report *report) {
    moment_term *term = (moment_term *)base;
    const double *x = y + base->auxiliary_offset;
    return term->warned ? check_rounding(term, x) : check_drift(term, x, report);
}

static pdd_status recall(pdd_term *base, double t, double *z) {
    const moment_term *term = (moment_term *)base;
    z[term->index] = 0;
    for (size_t i = 0; i < base->auxiliary_count; i++) {
        z[term->index] += term->coefficients[i] * pdd_term_auxiliary(base, i, t, term->initial);
    }
    return PDD_OK;
}

static pdd_status moments(pdd_term *base, size_t delay, double t, size_t count, double *values) {
    const moment_term *term = (moment_term *)base;
    if (delay != term->index || count > base->auxiliary_count) {
        return PDD_UNSUPPORTED;
    }
    if (pdd_history_has_forgotten(base->context->history, t)) {
        return PDD_OUT_OF_RANGE;
    }
    double power = 1;
    for (size_t i = 0; i < count; i++) {
        power *= term->propagations[1].lag;
        values[i] = power * pdd_term_auxiliary(base, i, t, term->initial);
    }
    return PDD_OK;
}

static void destroy(pdd_term *base) {
    pdd_signal_free(&((moment_term *)base)->signal);
    free(base);
}

static pdd_status scale_coefficients(moment_term *term, const pdd_kernel *kernel) {
    pdd_status status = pdd_kernel_coefficients(kernel, term->coefficients);
    double power = 1;
    for (size_t i = 0; i < term->base.auxiliary_count && status == PDD_OK; i++) {
        power *= pdd_kernel_max(kernel);
        term->coefficients[i] *= power;
        status = isfinite(term->coefficients[i]) && power >= DBL_MIN ? PDD_OK : PDD_NOT_FINITE;
    }
    if (status == PDD_NOT_FINITE) {
        term->base.context->error->delay = term->index;
        term->base.context->error->detail =
            "the kernel's coefficients are out of range for the method \"equivalent\"";
        return PDD_UNSUPPORTED;
    }
    return status;
}

pdd_status pdd_moment_term_create(const pdd_term_context *context, const pdd_delay *delays,
                                  size_t index, pdd_term **list) {
    static const pdd_term_type type = {.start = start,
                                       .evaluate = evaluate,
                                       .accept = accept,
                                       .recall = recall,
                                       .moments = moments,
                                       .destroy = destroy};
    const pdd_kernel *kernel = delays[index].kernel;
    const size_t count = (size_t)pdd_kernel_degree(kernel) + 1;
    moment_term *term =
        pdd_term_prepend(sizeof *term + 2 * count * sizeof(double), &type, context, list);
    if (!term) {
        return PDD_NO_MEMORY;
    }
    term->delays = delays;
    term->index = index;
    term->initial = term->coefficients + count;
    term->propagations[0] = (pdd_propagation){pdd_kernel_min(kernel), 1};
    term->propagations[1] = (pdd_propagation){pdd_kernel_max(kernel), 1};
    term->base.propagation_count = pdd_kernel_min(kernel) > 0 ? 2 : 1;
    term->base.propagations = term->propagations + 2 - term->base.propagation_count;
    term->base.reach = pdd_kernel_max(kernel);
    term->base.auxiliary_count = count;
    return scale_coefficients(term, kernel);
}
