/* Splits the support, from left to right, until each part has a fit. */
#include "kernel/tabulate/table.h"

#include <float.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { MAX_PIECES = 20000, MAX_PIECES_NEAR_MIN = 600, MAX_DEPTH = 600 };

/* Not a half, so that a break at a round number never falls between two parts unseen. */
static const double split_ratio = 0.4871306598;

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
    if (pdd_table_is_sound(table)) {
        kernel->knots[kernel->knot_count++] = knot;
    }
}

static void give_up(pdd_table *table, double lag) {
    pdd_table_fail(table, PDD_NO_CONVERGENCE,
                   "the density is too rough to integrate, or oscillates without dying out", lag);
}

static void add_piece(pdd_table *table, const pdd_piece_fit *fit) {
    pdd_kernel *kernel = table->kernel;
    const bool chases_noise = kernel->piece_count > MAX_PIECES_NEAR_MIN && !table->is_noisy &&
                              pdd_table_is_near_min(table, fit->to);
    if (kernel->piece_count == MAX_PIECES || chases_noise) {
        give_up(table, fit->from);
    }
    kernel->pieces = grow(table, kernel->pieces, &table->piece_room, kernel->piece_count + 1,
                          sizeof *kernel->pieces);
    kernel->terms = grow(table, kernel->terms, &table->term_room,
                         kernel->term_count + fit->term_count, sizeof *kernel->terms);
    if (pdd_table_is_sound(table)) {
        kernel->pieces[kernel->piece_count++] = (pdd_piece_of_density){
            fit->from, fit->to, fit->form, kernel->term_count, .term_count = fit->term_count};
        memcpy(kernel->terms + kernel->term_count, fit->terms, fit->term_count * sizeof(double));
        kernel->term_count += fit->term_count;
    }
}

/* A Volterra equation may feel only the early lags of a kernel, however light they are. */
static bool may_count_alone(const pdd_table *table, const pdd_piece_fit *fit) {
    const bool may_be_noise = fit->to - table->kernel->min < 1e-3 * table->median ||
                              (fit->from > table->kernel->min && fit->error < 1e-6 * fit->peak);
    return table->as_written && !(table->is_noisy && may_be_noise);
}

static bool is_in_tail(const pdd_table *table, const pdd_piece_fit *fit) {
    return fit->from > table->kernel->min + table->median;
}

/* Whether a failed fit is too small to matter. Beside a break, more effort would be in vain. */
static bool is_negligible(const pdd_table *table, const pdd_piece_fit *fit, bool touches_break) {
    /* A steep tail is followed down to underflow, as high moments depend on it. */
    if (!touches_break && (is_in_tail(table, fit) ? fit->is_steep : may_count_alone(table, fit))) {
        return false;
    }
    const double clean_share = touches_break ? 1e-17 : 1e-32;
    const double share = fit->from < table->noisy_until ? PDD_NOISY_SHARE : clean_share;
    return fit->error * (fit->to - fit->from) <= share * table->magnitude;
}

/* A Gauss rule must not depend on a stretch of the tail that is only roughly known. */
static void limit_trust(pdd_table *table, const pdd_piece_fit *fit) {
    pdd_kernel *kernel = table->kernel;
    const bool is_stretch = fit->to - fit->from > 1e-3 * (fit->to - kernel->min);
    if (is_in_tail(table, fit) && is_stretch && fit->error > 1e-6 * fit->peak &&
        isinf(kernel->max)) {
        kernel->trusted = fmin(kernel->trusted, fit->from - kernel->min);
    }
}

/* Keeps a failed fit if it is negligible, or too narrow to split. */
static bool make_do(pdd_table *table, pdd_piece_fit *fit, bool touches_break) {
    const double width = fit->to - fit->from;
    if (!is_negligible(table, fit, touches_break) && width > 16 * DBL_EPSILON * fit->to) {
        return false;
    }
    if (!touches_break) {
        limit_trust(table, fit);
    }
    if (!(fit->error < 1e-3 * fit->peak)) { /* A constant at least has the right sign. */
        fit->terms[0] = pdd_table_value(table, fit->from + width / 2);
        fit->terms[0] = isfinite(fit->terms[0]) ? fit->terms[0] : 0;
        fit->term_count = 1;
    }
    return true;
}

/* For a Volterra equation too, a series must not lose the digits of the first lags to a later peak.
 */
static bool drowns_its_start(pdd_table *table, const pdd_piece_fit *fit) {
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
        return !drowns_its_start(table, fit);
    }
    if (fit->from == kernel->min && pdd_table_fit_power(table, PDD_FORM_POWER_AT_MIN, fit)) {
        return true;
    }
    if (fit->to == kernel->max && pdd_table_fit_power(table, PDD_FORM_POWER_AT_MAX, fit)) {
        return true;
    }
    const bool starts_at_break =
        kernel->knot_count > 1 && fit->from == kernel->knots[kernel->knot_count - 1].lag;
    return make_do(table, fit, starts_at_break || ends_at_break);
}

static void cover(pdd_table *table, double from, double to, bool ends_at_break, int depth) {
    if (depth > MAX_DEPTH) {
        give_up(table, from);
    }
    while (pdd_table_is_sound(table)) {
        pdd_piece_fit fit = {.from = from, .to = to};
        if (try_fit(table, &fit, ends_at_break)) {
            add_piece(table, &fit);
            return;
        }
        pdd_knot knot;
        const bool is_broken = fit.error * (to - from) > 1e-20 * table->magnitude &&
                               pdd_table_find_break(table, from, to, &knot);
        const double middle = is_broken ? knot.lag : from + split_ratio * (to - from);
        cover(table, from, middle, is_broken, depth + 1);
        if (is_broken) {
            add_knot(table, knot);
        }
        from = middle;
    }
}

/* The last lag at which the survey saw anything. */
static double last_sighting(const pdd_table *table) {
    size_t k = table->survey_count;
    while (k > 0 && fabs(table->survey[k - 1].value) < PDD_VANISHED) {
        k--;
    }
    return k > 0 ? table->survey[k - 1].lag : table->kernel->min;
}

/* Doubles its way out, until the density has vanished or has become a power. */
static void cover_unbounded(pdd_table *table) {
    const double min = table->kernel->min;
    const double sighted = last_sighting(table);
    double from = min;
    double reach = table->median / split_ratio;
    while (pdd_table_is_sound(table) && from < table->end) {
        const double to = fmin(min + reach, table->end);
        cover(table, from, to, false, 0);
        from = to;
        reach /= split_ratio;
        const double value = fabs(pdd_table_value(table, from));
        if (from >= sighted && value < PDD_VANISHED) {
            return;
        }
        pdd_piece_fit tail = {.from = from, .to = INFINITY};
        if ((from >= sighted || value < 1e-200) && min + 2 * reach < table->end &&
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
        cover(table, kernel->min, kernel->max, false, 0);
    } else {
        cover_unbounded(table);
    }
    if (!pdd_table_is_sound(table)) {
        return;
    }
    kernel->knots[0] = end_knot(table, kernel->pieces, kernel->min);
    if (isfinite(kernel->max)) {
        add_knot(table, end_knot(table, &kernel->pieces[kernel->piece_count - 1], kernel->max));
    }
}
