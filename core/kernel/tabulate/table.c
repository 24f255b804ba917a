/* Splits the support, from left to right, until each part has a fit. */
#include "kernel/tabulate/table.h"

#include <float.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "kernel/tabulate/breaks.h"
#include "kernel/tabulate/powers.h"

/* A fit that misses by less than this share of its peak may only be seeing the formula's rounding.
 * So may any fit within NOISY_START medians of min. */
static const double NOISE_LEVEL = 1e-6;
static const double NOISY_START = 1e-3;

/* Shares of the mass by which a failed fit may err. Beside a break that is the rounding of the
 * mass; elsewhere about its square, because high moments magnify the error. */
static const double NEGLIGIBLE_AT_BREAK = 1e-17;
static const double NEGLIGIBLE_SHARE = 1e-32;

/* A fit that errs by less of the mass is split without the cost of a search for a break. */
static const double BREAK_SEARCH_SHARE = 1e-20;

/* A piece that is narrower, over its distance from min, only brackets a break. */
static const double WIDE_PIECE = 1e-3;

/* A series that misses by more of its peak may have the wrong sign. */
static const double USELESS_FIT = 1e-3;

enum { MAX_PIECES = 20000, MAX_PIECES_NEAR_MIN = 600, MAX_DEPTH = 600 };

/* Not a half, so that a break at a round number never falls between two parts unseen. */
static const double SPLIT_RATIO = 0.4871306598;

/* Makes room for `needed` items. On failure the array stays as it was. */
static void *grow(pdd_table *table, void *items, size_t *room, size_t needed, size_t size) {
    if (needed <= *room) {
        return items;
    }
    void *grown = realloc(items, 2 * needed * size);
    if (!grown) {
        pdd_table_fail(table, PDD_NO_MEMORY, NULL, NAN);
        return items;
    }
    *room = 2 * needed;
    return grown;
}

static void add_knot(pdd_table *table, pdd_knot knot) {
    pdd_kernel *kernel = table->kernel;
    kernel->knots =
        grow(table, kernel->knots, &table->knot_room, kernel->knot_count + 1, sizeof knot);
    if (pdd_table_is_ok(table)) {
        kernel->knots[kernel->knot_count++] = knot;
    }
}

static void fail_too_rough(pdd_table *table, double lag) {
    pdd_table_fail(table, PDD_NO_CONVERGENCE,
                   "the density is too rough to integrate, or oscillates without dying out", lag);
}

static void add_piece(pdd_table *table, const pdd_piece_fit *fit) {
    pdd_kernel *kernel = table->kernel;
    const bool fits_noise = kernel->piece_count > MAX_PIECES_NEAR_MIN && !table->is_noisy &&
                            pdd_table_is_near_min(table, fit->to);
    if (kernel->piece_count == MAX_PIECES || fits_noise) {
        fail_too_rough(table, fit->from);
    }
    kernel->pieces = grow(table, kernel->pieces, &table->piece_room, kernel->piece_count + 1,
                          sizeof *kernel->pieces);
    kernel->terms = grow(table, kernel->terms, &table->term_room,
                         kernel->term_count + fit->term_count, sizeof *kernel->terms);
    if (pdd_table_is_ok(table)) {
        kernel->pieces[kernel->piece_count++] = (pdd_piece_of_density){
            fit->from, fit->to, fit->form, kernel->term_count, .term_count = fit->term_count};
        memcpy(kernel->terms + kernel->term_count, fit->terms, fit->term_count * sizeof(double));
        kernel->term_count += fit->term_count;
    }
}

/* A Volterra equation may read only the early lags of a kernel, however little mass they hold. */
static bool needs_relative_accuracy(const pdd_table *table, const pdd_piece_fit *fit) {
    const bool may_be_noise =
        fit->to - table->kernel->min < NOISY_START * table->median ||
        (fit->from > table->kernel->min && fit->error < NOISE_LEVEL * fit->peak);
    return table->as_written && !(table->is_noisy && may_be_noise);
}

static bool is_in_tail(const pdd_table *table, const pdd_piece_fit *fit) {
    return fit->from > table->kernel->min + table->median;
}

/* Whether a failed fit is too small to matter. Beside a break, more effort would be in vain. */
static bool is_negligible(const pdd_table *table, const pdd_piece_fit *fit, bool touches_break) {
    /* A steep tail is followed down to underflow, as high moments depend on it. */
    if (!touches_break &&
        (is_in_tail(table, fit) ? fit->is_steep : needs_relative_accuracy(table, fit))) {
        return false;
    }
    const double clean_share = touches_break ? NEGLIGIBLE_AT_BREAK : NEGLIGIBLE_SHARE;
    const double share = fit->from < table->noisy_until ? PDD_NOISY_SHARE : clean_share;
    return fit->error * (fit->to - fit->from) <= share * table->magnitude;
}

/* A Gauss rule must not depend on a stretch of the tail that is only roughly known. */
static void mark_inexact_tail(pdd_table *table, const pdd_piece_fit *fit) {
    pdd_kernel *kernel = table->kernel;
    const bool is_wide = fit->to - fit->from > WIDE_PIECE * (fit->to - kernel->min);
    if (is_in_tail(table, fit) && is_wide && fit->error > NOISE_LEVEL * fit->peak &&
        isinf(kernel->max)) {
        kernel->trusted = fmin(kernel->trusted, fit->from - kernel->min);
    }
}

/* Keeps a failed fit if it is negligible, or too narrow to split. */
static bool accept_inexact(pdd_table *table, pdd_piece_fit *fit, bool touches_break) {
    const double width = fit->to - fit->from;
    if (!is_negligible(table, fit, touches_break) && width > 16 * DBL_EPSILON * fit->to) {
        return false;
    }
    if (!touches_break) {
        mark_inexact_tail(table, fit);
    }
    if (!(fit->error < USELESS_FIT * fit->peak)) { /* A constant at least has the right sign. */
        fit->terms[0] = pdd_table_value(table, fit->from + width / 2);
        fit->terms[0] = isfinite(fit->terms[0]) ? fit->terms[0] : 0;
        fit->term_count = 1;
    }
    return true;
}

/* A series errs relative to its peak. For a Volterra kernel the first piece is therefore split
 * while the density near min is over two digits below that peak. */
static bool loses_digits_at_min(pdd_table *table, const pdd_piece_fit *fit) {
    const double width = fit->to - fit->from;
    if (!table->as_written || fit->from != table->kernel->min || width < 0x1p-60 * table->median ||
        width < 1e-3 * fit->from) {
        return false;
    }
    const double early = fabs(pdd_table_value(table, fit->from + width / 1024));
    return early > 0 && early < fit->peak / 256;
}

static bool try_fit(pdd_table *table, pdd_piece_fit *fit, bool ends_at_break) {
    const pdd_kernel *kernel = table->kernel;
    if (pdd_table_fit(table, fit)) {
        return !loses_digits_at_min(table, fit);
    }
    if (fit->from == kernel->min && pdd_table_fit_power(table, PDD_FORM_POWER_AT_MIN, fit)) {
        return true;
    }
    if (fit->to == kernel->max && pdd_table_fit_power(table, PDD_FORM_POWER_AT_MAX, fit)) {
        return true;
    }
    const bool starts_at_break =
        kernel->knot_count > 1 && fit->from == kernel->knots[kernel->knot_count - 1].lag;
    return accept_inexact(table, fit, starts_at_break || ends_at_break);
}

static void subdivide(pdd_table *table, double from, double to, bool ends_at_break, int depth) {
    if (depth > MAX_DEPTH) {
        fail_too_rough(table, from);
    }
    while (pdd_table_is_ok(table)) {
        pdd_piece_fit fit = {.from = from, .to = to};
        if (try_fit(table, &fit, ends_at_break)) {
            add_piece(table, &fit);
            return;
        }
        pdd_knot knot;
        const bool is_broken = fit.error * (to - from) > BREAK_SEARCH_SHARE * table->magnitude &&
                               pdd_table_find_break(table, from, to, &knot);
        const double middle = is_broken ? knot.lag : from + SPLIT_RATIO * (to - from);
        subdivide(table, from, middle, is_broken, depth + 1);
        if (is_broken) {
            add_knot(table, knot);
        }
        from = middle;
    }
}

/* The last lag at which the survey saw anything. */
static double last_nonzero_lag(const pdd_table *table) {
    size_t k = table->survey_count;
    while (k > 0 && fabs(table->survey[k - 1].value) < PDD_UNDERFLOW) {
        k--;
    }
    return k > 0 ? table->survey[k - 1].lag : table->kernel->min;
}

/* Fits intervals of doubling length, until the density underflows or has become a power. */
static void subdivide_unbounded(pdd_table *table) {
    const double min = table->kernel->min;
    const double last_nonzero = last_nonzero_lag(table);
    double from = min;
    double reach = table->median / SPLIT_RATIO;
    while (pdd_table_is_ok(table) && from < table->end) {
        const double to = fmin(min + reach, table->end);
        subdivide(table, from, to, false, 0);
        from = to;
        reach /= SPLIT_RATIO;
        const double value = fabs(pdd_table_value(table, from));
        if (from >= last_nonzero && value < PDD_UNDERFLOW) {
            return;
        }
        pdd_piece_fit tail = {.from = from, .to = INFINITY};
        if ((from >= last_nonzero || value < PDD_NEAR_UNDERFLOW) && min + 2 * reach < table->end &&
            pdd_table_fit_power(table, PDD_FORM_POWER_TAIL, &tail)) {
            add_piece(table, &tail);
            table->kernel->tail_power = -1 - tail.terms[1];
            return;
        }
    }
}

static pdd_knot end_knot(pdd_table *table, const pdd_piece_of_density *piece, double end) {
    if (piece->form == PDD_FORM_POWER_AT_MIN || piece->form == PDD_FORM_POWER_AT_MAX) {
        return (pdd_knot){end, table->kernel->terms[piece->first_term + 1], true};
    }
    const double offset = (piece->to - piece->from) * (end == piece->from ? 1e-3 : -1e-3);
    const double order = pdd_table_vanishing_order(table, end, offset);
    return (pdd_knot){end, order, false};
}

void pdd_table_build(pdd_table *table) {
    pdd_kernel *kernel = table->kernel;
    kernel->piece_count = kernel->term_count = kernel->knot_count = 0;
    kernel->trusted = INFINITY;
    add_knot(table, (pdd_knot){.lag = kernel->min});
    if (isfinite(kernel->max)) {
        subdivide(table, kernel->min, kernel->max, false, 0);
    } else {
        subdivide_unbounded(table);
    }
    if (!pdd_table_is_ok(table)) {
        return;
    }
    kernel->knots[0] = end_knot(table, kernel->pieces, kernel->min);
    if (isfinite(kernel->max)) {
        add_knot(table, end_knot(table, &kernel->pieces[kernel->piece_count - 1], kernel->max));
    }
}
