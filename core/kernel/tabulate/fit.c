#include "kernel/tabulate/fit.h"

#include <float.h>
#include <math.h>
#include <string.h>

/* The relative error aimed for: a few hundred roundings, which most formulas keep. */
static const double AIM = 5e-14;

/* The most of a fit's error, relative to its size, that is put down to the rounding of the lags,
 * and to that of the formula. */
static const double MOST_LAG_ROUNDING = 1e-5;
static const double MOST_NOISE = 1e-6;

/* The logarithm is fitted once the density varies by this factor, and over at most this many
 * e-foldings, which the fixed rule for a piece's mass still integrates to rounding. */
static const double LOGARITHM_FROM = 100;
static const double MOST_FOLDINGS = 80;

/* An end this far below the peak has no correct digit in a plain series. */
static const double STEEP_RATIO = 1e-20;

enum { TERMS = PDD_CHEBYSHEV_TERMS };

typedef struct range {
    double low;
    double high;
} range;

static range range_of(const double *values) {
    range found = {INFINITY, -INFINITY};
    for (size_t j = 0; j < TERMS; j++) {
        found = (range){fmin(found.low, values[j]), fmax(found.high, values[j])};
    }
    return found;
}

static void sample(pdd_table *table, double from, double to, double *values) {
    for (size_t j = 0; j < TERMS; j++) {
        values[j] = pdd_table_value(table, pdd_chebyshev_point(from, to, j));
    }
}

/* The error to aim for: 13 digits, or what the rounding of the lags leaves of them. */
static double tolerance(const pdd_piece_fit *fit, range values, double size) {
    const double lag_rounding =
        DBL_EPSILON * (values.high - values.low) * fit->to / (fit->to - fit->from);
    return AIM * size + fmin(4 * lag_rounding, MOST_LAG_ROUNDING * size);
}

/* The greatest difference from the samples of the survey. */
static double survey_error(const pdd_table *table, const pdd_piece_fit *fit) {
    double error = 0;
    for (size_t k = pdd_table_survey_after(table, fit->from);
         k < table->survey_count && table->survey[k].lag < fit->to; k++) {
        const pdd_sample known = table->survey[k];
        const double x = 2 * (known.lag - fit->from) / (fit->to - fit->from) - 1;
        const double value = fit->form == PDD_FORM_CHEBYSHEV ? known.value : log(known.value);
        const double difference = fabs(pdd_chebyshev_sum(fit->terms, fit->term_count, x) - value);
        error = isnan(difference) ? INFINITY : fmax(error, difference);
    }
    return error;
}

/* Drops the terms that are only rounding, and checks the rest against the survey. */
static bool truncate_and_check(const pdd_table *table, pdd_piece_fit *fit, double allowed) {
    fit->term_count = TERMS;
    if (!(fit->error <= allowed)) {
        return false;
    }
    while (fit->term_count > 1 && fabs(fit->terms[fit->term_count - 1]) <= allowed / 64) {
        fit->term_count--;
    }
    const double error = survey_error(table, fit);
    fit->error = fmax(fit->error, error);
    return error <= 32 * allowed;
}

static void interpolate(pdd_piece_fit *fit, pdd_piece_form form, const double *values) {
    fit->form = form;
    fit->term_count = TERMS;
    pdd_chebyshev_fit(values, fit->terms);
    const double error = pdd_chebyshev_error(fit->terms);
    fit->error = isnan(error) ? INFINITY : error;
}

/* The logarithm keeps every digit of a tail, and is often the smoother function. */
static bool fit_logarithm(const pdd_table *table, pdd_piece_fit *fit, const double *values) {
    double logs[TERMS];
    for (size_t j = 0; j < TERMS; j++) {
        logs[j] = log(values[j]);
    }
    interpolate(fit, PDD_FORM_EXP_CHEBYSHEV, logs);
    const range span = range_of(logs);
    const double size = 1 + fmax(fabs(span.low), fabs(span.high)) / 20;
    return span.high - span.low <= MOST_FOLDINGS &&
           truncate_and_check(table, fit, tolerance(fit, span, size));
}

/* The rounding noise of the user's formula: the error of fits on two very short parts. */
static double noise(pdd_table *table, const pdd_piece_fit *fit) {
    const double width = fit->to - fit->from;
    double least = INFINITY;
    for (int k = 0; k < 2; k++) {
        double values[TERMS];
        pdd_piece_fit probe = {.from = fit->from + (0.23 + 0.48 * k) * width};
        sample(table, probe.from, probe.from + width / 200, values);
        interpolate(&probe, PDD_FORM_CHEBYSHEV, values);
        least = fmin(least, probe.error);
    }
    return least;
}

bool pdd_table_fit(pdd_table *table, pdd_piece_fit *fit) {
    double values[TERMS];
    sample(table, fit->from, fit->to, values);
    const range span = range_of(values);
    fit->peak = fmax(span.high, -span.low);
    fit->is_steep = fmin(fabs(values[0]), fabs(values[TERMS - 1])) < STEEP_RATIO * fit->peak;
    if (span.low > 0 && span.high > LOGARITHM_FROM * span.low &&
        fit_logarithm(table, fit, values)) {
        return true;
    }
    if (fit->peak < 16 * PDD_UNDERFLOW && fit->from > table->kernel->min + table->median) {
        /* A series would spread its error far along the tail, where a transform magnifies it. */
        memset(values, 0, sizeof values);
    }
    interpolate(fit, PDD_FORM_CHEBYSHEV, values);
    const double allowed = tolerance(fit, span, fit->peak) + PDD_UNDERFLOW;
    if (isfinite(fit->peak) && truncate_and_check(table, fit, allowed)) {
        return true;
    }
    if (fit->error < MOST_NOISE * fit->peak &&
        truncate_and_check(table, fit, 6 * noise(table, fit))) {
        return true;
    }
    /* Only an error that might be accepted is worth the cost of confirming it. */
    if (fit->error * (fit->to - fit->from) <= PDD_NOISY_SHARE * table->magnitude) {
        fit->error = fmax(fit->error, survey_error(table, fit));
    }
    return false;
}
