#include "kernel/tabulate/survey.h"

#include <float.h>
#include <math.h>
#include <stdlib.h>

/* The gaps between samples, over their distance from min: a few thousand calls in all. The manual
 * states these, as the narrowest spike that is sure to be seen. */
static const double USUAL_SPACING = 0.01;
static const double OUTER_SPACING = 0.09;
static const double FEWEST_SAMPLES = 1000;

/* A scan that saw only zeros is repeated this much more finely. */
static const double SECOND_SCAN_FINENESS = 100;

/* A sample with less of the mass lies in a tail that no tolerance can reach. */
static const double DIED_OUT_SHARE = 1e-30;

/* The lags of the survey. */
typedef struct grid {
    double lag;
    double last;
    double unit; /* Lags are usual from a thousandth of this to a million times it. */
    double fineness;
    double step;
} grid;

void pdd_table_fail(pdd_table *table, pdd_status status, const char *detail, double lag) {
    if (pdd_table_is_ok(table)) {
        pdd_kernel_refuse_at(table->error, status, detail, lag, NAN);
    }
}

static double call(pdd_table *table, double lag) {
    double value = 0;
    if (!pdd_table_is_ok(table) || lag < table->start) {
        return 0;
    }
    const pdd_status status = table->pdf.call(table->pdf.context, lag, &value);
    if (status != PDD_OK) {
        pdd_table_fail(table, status, "the density could not be evaluated", lag);
        return 0;
    }
    if (isfinite(value) && value < table->lowest.value) {
        table->lowest = (pdd_sample){lag, value};
    }
    if (isfinite(value) && value > table->highest.value) {
        table->highest = (pdd_sample){lag, value};
    }
    return value;
}

static double refuse_value(pdd_table *table, double lag, double value) {
    pdd_kernel_refuse_at(table->error, PDD_NOT_FINITE, "the density is not finite", lag, value);
    return 0;
}

double pdd_table_value(pdd_table *table, double lag) {
    const double value = call(table, lag);
    const double from_end = fmin(lag - table->kernel->min, table->kernel->max - lag);
    const bool is_at_end =
        from_end <= 16 * DBL_EPSILON * lag || (table->is_noisy && lag < table->survey->lag);
    return isfinite(value) || is_at_end ? value : refuse_value(table, lag, value);
}

/* The greatest of 1, 2, 5, 10, 20, ... and their tenths that is no more than `limit`. */
static double round_step(double limit) {
    const double decade = pow(10, floor(log10(limit)));
    return decade * (limit >= 5 * decade ? 5 : limit >= 2 * decade ? 2 : 1);
}

/* Where lags usually are, samples lie on round numbers, as that is where people put peaks. */
static double next_lag(const pdd_kernel *kernel, grid *self) {
    const double distance = self->lag - kernel->min;
    const bool is_usual = distance >= 0x1p-10 * self->unit && distance <= 0x1p20 * self->unit;
    const double limit = fmin(distance * (is_usual ? USUAL_SPACING : OUTER_SPACING),
                              (kernel->max - kernel->min) / FEWEST_SAMPLES) /
                         self->fineness;
    if (!is_usual || limit < 1e-9 * self->lag) {
        return self->lag = fmax(self->lag + limit, nextafter(self->lag, INFINITY));
    }
    if (limit >= 2 * self->step) {
        self->step = round_step(limit);
    }
    /* Slightly beyond the round lag, as a formula may well be 0 / 0 on a round number. */
    return self->lag = (floor(self->lag / self->step) + 1) * self->step * (1 + 0x1p-36);
}

static double sample_mass(const pdd_table *table, size_t k) {
    const double before = k > 0 ? table->survey[k - 1].lag : table->kernel->min;
    return fabs(table->survey[k].value) * (table->survey[k].lag - before);
}

/* Far out in a tail that has died, formulas such as tau^80 * exp(-tau) turn into infinity * 0. */
static bool has_died_out(const pdd_table *table) {
    return isinf(table->kernel->max) && table->survey_count > 0 &&
           sample_mass(table, table->survey_count - 1) < DIED_OUT_SHARE * table->magnitude;
}

static bool take_sample(pdd_table *table, double lag) {
    const double value = call(table, lag);
    if (isfinite(value)) {
        table->survey[table->survey_count] = (pdd_sample){lag, value};
        table->magnitude += sample_mass(table, table->survey_count++);
    } else if (has_died_out(table)) {
        table->end = table->survey[table->survey_count - 1].lag;
    } else {
        refuse_value(table, lag, value);
    }
    return isfinite(value) && pdd_table_is_ok(table);
}

/* Near 0, tau^-30 * exp(-1 / tau) is infinity * 0. Passes over such a start if zeros follow it. */
static void skip_overflow(pdd_table *table, grid *lags) {
    grid ahead = *lags;
    double value = call(table, ahead.lag);
    if (!isnan(value)) {
        return;
    }
    while (isnan(value) && next_lag(table->kernel, &ahead) < ahead.last) {
        value = call(table, ahead.lag);
    }
    if (value == 0 && call(table, next_lag(table->kernel, &ahead)) == 0) {
        table->start = ahead.lag;
        *lags = ahead;
    }
}

static grid first_lag(const pdd_kernel *kernel, double fineness) {
    const double width = kernel->max - kernel->min;
    const double first = fmax(fmin(0x1p-40, 0x1p-30 * width), 0x1p-44 * kernel->min);
    const double last = isfinite(width) ? width * (1 - 0x1p-16) : 0x1p40 * fmax(kernel->min, 1);
    const double unit = fmin(width, 1);
    return (grid){kernel->min + first, kernel->min + last, unit, fineness, 0};
}

static void scan(pdd_table *table, double fineness) {
    grid lags = first_lag(table->kernel, fineness);
    skip_overflow(table, &lags);
    size_t count = 1;
    for (grid ahead = lags; next_lag(table->kernel, &ahead) < ahead.last;) {
        count++;
    }
    free(table->survey);
    table->survey = calloc(count, sizeof *table->survey);
    table->survey_count = 0;
    if (!table->survey) {
        pdd_table_fail(table, PDD_NO_MEMORY, NULL, NAN);
        return;
    }
    while (table->survey_count < count && take_sample(table, lags.lag)) {
        next_lag(table->kernel, &lags);
    }
}

void pdd_table_survey(pdd_table *table) {
    table->end = table->kernel->max;
    scan(table, 1);
    if (pdd_table_is_ok(table) && table->magnitude < PDD_UNDERFLOW) {
        scan(table, SECOND_SCAN_FINENESS);
    }
    table->median = fmin(table->kernel->max - table->kernel->min, fmax(table->kernel->min, 1));
    double sum = 0;
    for (size_t k = 0; k < table->survey_count && sum < table->magnitude / 2; k++) {
        sum += sample_mass(table, k);
        table->median = table->survey[k].lag - table->kernel->min;
    }
}

size_t pdd_table_survey_after(const pdd_table *table, double lag) {
    size_t low = 0;
    size_t high = table->survey_count;
    while (low < high) {
        const size_t middle = low + (high - low) / 2;
        if (table->survey[middle].lag > lag) {
            high = middle;
        } else {
            low = middle + 1;
        }
    }
    return low;
}
