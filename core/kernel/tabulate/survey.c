/* Calls of the user's density, and a first look at all of it, so that no peak is stepped over. */
#include <float.h>
#include <math.h>
#include <stdlib.h>

#include "kernel/tabulate/table.h"

void pdd_table_fail(pdd_table *table, pdd_status status, const char *detail, double lag) {
    if (pdd_table_is_sound(table)) {
        pdd_kernel_refuse_at(table->error, status, detail, lag, NAN);
    }
}

static double call(pdd_table *table, double lag) {
    double value = 0;
    if (!pdd_table_is_sound(table)) {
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
    return isfinite(value) || from_end <= 16 * DBL_EPSILON * lag ? value
                                                                 : refuse_value(table, lag, value);
}

/* Samples lie 1% apart where lags usually are, and 9% apart beyond. */
static double next_distance(double distance, double width, double fineness) {
    const bool is_usual = distance >= 0x1p-10 && distance <= 0x1p20;
    return distance + fmin(distance * (is_usual ? 0.01 : 0.09), width / 1021) / fineness;
}

static double weight(const pdd_table *table, size_t k) {
    const double before = k > 0 ? table->survey[k - 1].lag : table->kernel->min;
    return fabs(table->survey[k].value) * (table->survey[k].lag - before);
}

/* Far out in a tail that has died, formulas such as tau^80 * exp(-tau) turn into infinity * 0. */
static bool has_died_out(const pdd_table *table) {
    return isinf(table->kernel->max) && table->survey_count > 0 &&
           weight(table, table->survey_count - 1) < 1e-30 * table->magnitude;
}

static bool take_sample(pdd_table *table, double lag) {
    const double value = call(table, lag);
    if (isfinite(value)) {
        table->survey[table->survey_count] = (pdd_sample){lag, value};
        table->magnitude += weight(table, table->survey_count++);
    } else if (has_died_out(table)) {
        table->end = table->survey[table->survey_count - 1].lag;
    } else {
        refuse_value(table, lag, value);
    }
    return isfinite(value) && pdd_table_is_sound(table);
}

static void sweep(pdd_table *table, double fineness) {
    const double min = table->kernel->min;
    const double width = table->kernel->max - min;
    const double first = fmax(fmin(0x1p-40, 0x1p-30 * width), 0x1p-44 * min);
    const double last = isfinite(width) ? width * (1 - 0x1p-16) : 0x1p40 * fmax(min, 1);
    size_t count = 0;
    double distance = first;
    while (distance < last) {
        distance = next_distance(distance, width, fineness);
        count++;
    }
    free(table->survey);
    table->survey = calloc(count + 1, sizeof *table->survey);
    table->survey_count = 0;
    if (!table->survey) {
        pdd_table_fail(table, PDD_NO_MEMORY, NULL, NAN);
        return;
    }
    distance = first;
    while (table->survey_count < count && take_sample(table, min + distance)) {
        distance = next_distance(distance, width, fineness);
    }
}

void pdd_table_survey(pdd_table *table) {
    table->end = table->kernel->max;
    sweep(table, 1);
    if (pdd_table_is_sound(table) && table->magnitude < PDD_VANISHED) {
        sweep(table, 100);
    }
    table->median = fmin(table->kernel->max - table->kernel->min, fmax(table->kernel->min, 1));
    double sum = 0;
    for (size_t k = 0; k < table->survey_count && sum < table->magnitude / 2; k++) {
        sum += weight(table, k);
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
