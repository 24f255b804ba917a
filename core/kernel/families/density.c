/* A user's function, tabulated once. */
#include <math.h>
#include <stdlib.h>

#include "kernel/tabulate/table.h"

/* Values this far below 0, against the typical density, are rounding in the user's formula. */
static const double SIGN_TOLERANCE = 1e-10;

static void check_sign(pdd_table *table) {
    const double typical = table->magnitude / table->median;
    const double noise =
        SIGN_TOLERANCE * fmin(typical, fmax(table->highest.value, -table->lowest.value));
    const bool is_negative = table->lowest.value < -noise;
    table->kernel->changes_sign = is_negative && table->highest.value > noise;
    if (is_negative && !table->as_written && pdd_table_is_ok(table)) {
        pdd_kernel_refuse_at(table->error, PDD_BAD_ARGUMENT, PDD_NEGATIVE_DENSITY,
                             table->lowest.lag, table->lowest.value);
    }
}

/* A tail whose last sample holds more of the mass was cut off by the formula: it is bounded. */
static const double DIED_OUT_SHARE = 1e-25;

/* At the abscissa, the underflowed end of a tail adds at most exp(-this) to the transform. */
static const double ABSCISSA_MARGIN = 40;

/* The abscissa of convergence, from the decay rate of the tail. */
static double abscissa(const pdd_table *table) {
    const pdd_kernel *kernel = table->kernel;
    if (isfinite(kernel->tail_power)) {
        return 0;
    }
    for (size_t k = table->survey_count; k-- > 0 && isinf(kernel->max);) {
        const double reach = table->survey[k].lag - kernel->min;
        const double share = fabs(table->survey[k].value) * reach / table->magnitude;
        if (share > 0) {
            return share < DIED_OUT_SHARE ? fmin((log(share) + ABSCISSA_MARGIN) / reach, 0)
                                          : -INFINITY;
        }
    }
    return -INFINITY;
}

static void build_again(pdd_table *table, double noisy_until) {
    table->error->status = PDD_OK;
    table->is_noisy = true;
    table->noisy_until = noisy_until;
    pdd_table_build(table);
}

/* Rounding in the user's formula can defeat the first attempt, above all where it cancels near min,
 * as tau / (exp(tau) - 1) does. */
static void build(pdd_table *table) {
    const pdd_error *error = table->error;
    pdd_table_build(table);
    if ((error->status == PDD_NO_CONVERGENCE || error->status == PDD_NOT_FINITE) &&
        pdd_table_is_near_min(table, error->t)) {
        build_again(table, table->kernel->min + table->median);
    }
    if (error->status == PDD_NO_CONVERGENCE) {
        build_again(table, INFINITY);
    }
}

static void tabulate(pdd_table *table) {
    pdd_table_survey(table);
    check_sign(table);
    if (table->highest.value == 0 && !table->as_written) {
        pdd_table_fail(table, PDD_BAD_ARGUMENT,
                       "the density is 0 wherever it was tried; set min and max around its peak",
                       NAN);
    }
    if (pdd_table_is_ok(table)) {
        build(table);
    }
    check_sign(table);
    const double peak = fmax(table->highest.value, -table->lowest.value);
    if (peak > 0 && peak < 1e30 * PDD_UNDERFLOW) {
        pdd_table_fail(table, PDD_BAD_ARGUMENT,
                       "the density stays below 1e-250, where it underflows; scale it up", NAN);
    }
}

static pdd_status create(pdd_kernel *kernel, const pdd_kernel_recipe *recipe, pdd_error *error) {
    const double width = kernel->max - kernel->min;
    if (!(kernel->min >= 0 && kernel->min < 1e200 && width > fmax(1e-200, 1e-10 * kernel->min)) ||
        !recipe->pdf.call) {
        return pdd_kernel_refuse(error, PDD_BAD_ARGUMENT,
                                 "it needs a pdf, and 0 <= min < max, apart by 1e-10 of min");
    }
    *error = pdd_error_make(PDD_OK, NULL);
    kernel->knots = NULL;
    pdd_table table = {kernel, recipe->pdf, recipe->as_written, .error = error};
    tabulate(&table);
    kernel->unit = kernel->centre = kernel->spread = table.median;
    kernel->abscissa = abscissa(&table);
    free(table.survey);
    return error->status == PDD_OK ? pdd_pieces_finish(kernel, recipe->as_written, error)
                                   : error->status;
}

const pdd_family pdd_density_family = {"density", create, pdd_pieces_density,
                                       .mass = pdd_pieces_mass};
