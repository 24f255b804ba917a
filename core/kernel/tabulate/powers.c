#include "kernel/tabulate/powers.h"

#include <float.h>
#include <math.h>

/* A power is looked for from this many medians off an end, the root of the machine's precision,
 * and over at most this factor inwards or outwards. */
static const double ASYMPTOTIC = 0x1p-26;
static const double MOST_RANGE = 1e80;

/* The rounding in an exponent that is measured from two values. */
static const double EXPONENT_ROUNDING = 1e-13;

/* Three digits tell a power from anything else. */
static const double ROUGH_MATCH = 1e-3;

/* An exponent nearer to -1 counts as not integrable. So does one whose uncertainty leaves this
 * share of the mass unknown. */
static const double LEAST_MARGIN = 1e-6;
static const double MOST_MASS_ERROR = 1e-7;

/* The exponent between two lags, whose distances from the origin are taken after rounding. */
static double local_exponent(pdd_table *table, double origin, double lag, double other) {
    const double ratio = pdd_table_value(table, other) / pdd_table_value(table, lag);
    return log(ratio) / log((other - origin) / (lag - origin));
}

/* Whether going closer to an end, or further into the tail, would show nothing but rounding. */
static bool is_at_resolution(const pdd_table *table, const pdd_piece_fit *fit, double origin,
                             double reach) {
    if (fit->form == PDD_FORM_POWER_TAIL) {
        return reach > MOST_RANGE * table->median || fabs(fit->terms[0]) < PDD_NEAR_UNDERFLOW;
    }
    const double scale = fmin(table->median, table->kernel->max - table->kernel->min);
    const double least = fmin(sqrt(DBL_EPSILON * origin * scale), 0x1p18 * DBL_EPSILON * origin);
    return reach <= fmax(least, 256 * DBL_EPSILON * origin) ||
           reach < (table->is_noisy ? ASYMPTOTIC : 1 / MOST_RANGE) * scale ||
           fabs(fit->terms[0]) > 1 / PDD_NEAR_UNDERFLOW;
}

/* Whether the survey saw nothing else between min and the inner edge of a power. */
static bool matches_survey(const pdd_table *table, const pdd_piece_fit *power, double exponent) {
    for (size_t k = 0; k < table->survey_count && table->survey[k].lag < power->to; k++) {
        const pdd_sample known = table->survey[k];
        const double ratio = (known.lag - power->from) / (power->to - power->from);
        const double difference = fabs(power->terms[0] * pow(ratio, exponent) - known.value);
        if (difference > ROUGH_MATCH * fabs(known.value) + PDD_UNDERFLOW) {
            return false;
        }
    }
    return true;
}

static double origin_of(const pdd_table *table, pdd_piece_form form) {
    return form == PDD_FORM_POWER_AT_MAX ? table->kernel->max : table->kernel->min;
}

static double inner_edge(const pdd_piece_fit *fit, pdd_piece_form form) {
    return form == PDD_FORM_POWER_AT_MIN ? fit->to : fit->from;
}

/* `uncertainty` is that of the exponent. */
static void check_integrable(pdd_table *table, const pdd_piece_fit *power, double exponent,
                             double uncertainty) {
    const bool is_tail = power->form == PDD_FORM_POWER_TAIL;
    const double origin = origin_of(table, power->form);
    const double reach = fabs(inner_edge(power, power->form) - origin);
    const double margin = is_tail ? -1 - exponent : exponent + 1;
    const double mass_error = fabs(power->terms[0]) * reach * uncertainty / (margin * margin);
    const double lag = is_tail ? INFINITY : origin;
    if (margin < LEAST_MARGIN) {
        pdd_table_fail(table, PDD_DIVERGES, "the density is not integrable", lag);
    } else if (mass_error > MOST_MASS_ERROR * table->magnitude && uncertainty > 1e-5 * margin) {
        pdd_table_fail(table, PDD_DIVERGES,
                       "the density is not integrable in floating-point numbers", lag);
    }
}

bool pdd_table_fit_power(pdd_table *table, pdd_piece_form form, pdd_piece_fit *fit) {
    const bool is_tail = form == PDD_FORM_POWER_TAIL;
    const double origin = origin_of(table, form);
    const double edge = inner_edge(fit, form);
    const double reach = fabs(edge - origin);
    if (2 * reach >= table->kernel->max - table->kernel->min) {
        return false;
    }
    pdd_piece_fit power = {
        fit->from, fit->to, form, {pdd_table_value(table, edge)}, .term_count = 2};
    const bool at_resolution = is_at_resolution(table, &power, origin, reach);
    if (!is_tail && !at_resolution && reach > ASYMPTOTIC * table->median) {
        return false;
    }
    const double exponent = local_exponent(table, origin, edge, origin + (edge - origin) / 2);
    const double uncertainty =
        fabs(exponent - local_exponent(table, origin, edge, 2 * edge - origin));
    /* Closer to the end, the rounding of the lags would cost more than the power's error. */
    const double rounding = EXPONENT_ROUNDING + (is_tail ? 0 : DBL_EPSILON * origin / reach);
    if (!isfinite(uncertainty) ||
        !(uncertainty <= rounding || (at_resolution && !(is_tail && uncertainty > ROUGH_MATCH)))) {
        if (is_tail && reach > 1e100 * table->median) {
            pdd_table_fail(table, PDD_DIVERGES, "the density is not integrable", INFINITY);
        }
        return false;
    }
    if (form == PDD_FORM_POWER_AT_MIN && !at_resolution &&
        !matches_survey(table, &power, exponent)) {
        return false;
    }
    check_integrable(table, &power, exponent, uncertainty);
    const double simple = round(exponent * 1000) / 1000;
    power.terms[1] =
        fabs(simple - exponent) <= 4 * uncertainty + EXPONENT_ROUNDING && uncertainty < 1e-6
            ? simple
            : exponent;
    *fit = power;
    return true;
}
