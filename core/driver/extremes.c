/* The least and greatest values of the dense output, which samples of it could miss. */
#include <string.h>

#include "driver/record.h"
#include "polydde/solution.h"

/* A step that meets its tolerance is too short to turn twice in a quarter of its length, by more
 * than that tolerance. */
enum { PARTS = 4, BISECTIONS = 8 };

static void include(double value, double *least, double *greatest) {
    *least = pdd_min(*least, value);
    *greatest = pdd_max(*greatest, value);
}

/* Where the slope changes sign. An error in the place enters the value only squared, so a few
 * bisections and one secant step are enough. */
static double turning_point(const double *c, double left, double right) {
    const bool falls_first = pdd_piece_slope(c, left) < 0;
    for (int i = 0; i < BISECTIONS; i++) {
        const double middle = (left + right) / 2;
        if ((pdd_piece_slope(c, middle) < 0) == falls_first) {
            left = middle;
        } else {
            right = middle;
        }
    }
    const double slope = pdd_piece_slope(c, left);
    return left + (right - left) * (slope / (slope - pdd_piece_slope(c, right)));
}

/* For theta from `first` to `last`. */
static void include_polynomial(const double *c, double first, double last, double *least,
                               double *greatest) {
    include(pdd_piece_value(c, first), least, greatest);
    include(pdd_piece_value(c, last), least, greatest);
    double left = first;
    bool falling = pdd_piece_slope(c, left) < 0;
    for (int part = 1; part <= PARTS; part++) {
        const double right = first + (last - first) * part / PARTS;
        if ((pdd_piece_slope(c, right) < 0) != falling) {
            include(pdd_piece_value(c, turning_point(c, left, right)), least, greatest);
            falling = !falling;
        }
        left = right;
    }
}

pdd_status pdd_solution_extremes(pdd_solution *solution, double from, double to, double *least,
                                 double *greatest) {
    const pdd_history *history = &solution->system.history;
    if (solution->kept.times || !(from >= history->start && from <= to)) {
        return PDD_OUT_OF_RANGE;
    }
    const pdd_status status = pdd_solution_state(solution, to, least);
    if (status != PDD_OK) {
        return status;
    }
    memcpy(greatest, least, history->state_count * sizeof *least);
    for (size_t k = pdd_history_find(history, from, 0);
         k < history->count && history->pieces[k].from < to; k++) {
        const pdd_piece piece = history->pieces[k];
        const double first = pdd_max(0, (from - piece.from) * piece.inverse_length);
        const double last = pdd_min(1, (to - piece.from) * piece.inverse_length);
        for (size_t i = 0; i < history->state_count; i++) {
            include_polynomial(pdd_history_polynomial(history, k, i), first, last, least + i,
                               greatest + i);
        }
    }
    return PDD_OK;
}
