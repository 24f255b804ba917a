/* By a Poincare section: one state rising through a level. The period is the time after which the
 * other states on the section, the times between its crossings and the times spent above it recur.
 */
#include "polydde/internal/period.h"

#include <stdlib.h>

#include "base/array.h"
#include "driver/record.h"

enum {
    PARTS = 2, /* Of a step, in which a state is taken to cross the level at most once. */
    BISECTIONS = 12,
    MOST_LAPS = 32,     /* Crossings in one period. */
    FEWEST_COMPARED = 2 /* Periods. */
};

/* The level, as a share of the state's range. Off the middle, the time above it follows the
 * amplitude, so that a damped oscillation does not recur. */
static const double LEVEL = 0.7;
/* Times agree within this share of a lap, and states within ten times this share of their range. */
static const double AGREEMENT = 1e-3;
static const double STATE_AGREEMENT = 1e-2;
/* Several laps make one period only if they differ this many times as much as the periods do. In a
 * slow transient they differ about as much. */
static const double DISTINCT = 4;
/* A range within this many tolerances may be the solver's own oscillation about an equilibrium. */
static const double NOISE = 100;

typedef struct lap {
    double rise;
    double fall;
    size_t piece; /* Of the rise. */
} lap;

typedef struct section {
    const pdd_system *system;
    const pdd_history *history;
    size_t first; /* Piece. */
    lap *laps;
    size_t count;
    size_t capacity;
} section;

typedef struct range {
    double least;
    double width; /* 0 if the state is not compared. */
    double relative;
    size_t turns;
} range;

static double at_start(const section *self, size_t piece, size_t state) {
    return pdd_history_polynomial(self->history, piece, state)[0];
}

static range range_of(const section *self, size_t state) {
    double least = at_start(self, self->first, state);
    double greatest = least;
    double last_change = 0;
    size_t turns = 0;
    for (size_t k = self->first + 1; k < self->history->count; k++) {
        const double value = at_start(self, k, state);
        const double change = value - at_start(self, k - 1, state);
        least = pdd_min(least, value);
        greatest = pdd_max(greatest, value);
        turns += change * last_change < 0;
        last_change = change != 0 ? change : last_change;
    }
    const double width = greatest - least;
    if (width <= NOISE * pdd_system_tolerance(self->system, state, least, greatest)) {
        return (range){0};
    }
    return (range){least, width, width / pdd_max(-least, greatest), turns};
}

/* Bisections, and then one secant step. */
static double crossing(const double *c, double level, double left, double right) {
    const bool below_first = pdd_piece_value(c, left) < level;
    for (int i = 0; i < BISECTIONS; i++) {
        const double middle = (left + right) / 2;
        *((pdd_piece_value(c, middle) < level) == below_first ? &left : &right) = middle;
    }
    const double from = pdd_piece_value(c, left);
    const double share = (level - from) / (pdd_piece_value(c, right) - from);
    return left + (right - left) * fmin(fmax(share, 0), 1);
}

static pdd_status find_laps(section *self, size_t state, double level) {
    bool above = at_start(self, self->first, state) >= level;
    lap open = {.rise = NAN};
    self->count = 0;
    for (size_t k = self->first; k < self->history->count; k++) {
        const double *c = pdd_history_polynomial(self->history, k, state);
        const pdd_piece piece = self->history->pieces[k];
        for (int part = 0; part <= PARTS; part++) {
            const double right = (double)part / PARTS;
            if ((pdd_piece_value(c, right) >= level) == above) {
                continue;
            }
            /* At part 0 an event has made the state jump across the level. */
            const double theta = part > 0 ? crossing(c, level, right - 1.0 / PARTS, right) : 0;
            const double t = piece.from + theta * (piece.to - piece.from);
            above = !above;
            if (above) {
                open = (lap){.rise = t, .piece = k};
            } else if (!isnan(open.rise)) {
                lap *laps =
                    pdd_array_reserve(self->laps, self->count, &self->capacity, sizeof open);
                if (!laps) {
                    return PDD_NO_MEMORY;
                }
                open.fall = t;
                self->laps = laps;
                laps[self->count++] = open;
            }
        }
    }
    return PDD_OK;
}

static double on_section(const section *self, size_t k, size_t state) {
    const lap at = self->laps[k];
    const pdd_piece piece = self->history->pieces[at.piece];
    return pdd_piece_value(pdd_history_polynomial(self->history, at.piece, state),
                           (at.rise - piece.from) * piece.inverse_length);
}

/* Over the later half of the laps, as a counter is. */
static bool is_monotone(const section *self, size_t state) {
    bool rises = true;
    bool falls = true;
    for (size_t k = self->count / 2; k < self->count && k > 0; k++) {
        const double change = on_section(self, k, state) - on_section(self, k - 1, state);
        rises = rises && change > 0;
        falls = falls && change < 0;
    }
    return rises || falls;
}

/* How far each lap from `first` on is from its counterpart among the last `laps`, in units of what
 * is allowed. */
static double mismatch(const section *self, const range *ranges, size_t first, size_t laps,
                       double lap_time) {
    double worst = 0;
    for (size_t k = first; k < self->count; k++) {
        const size_t later = k + (self->count - 1 - k) / laps * laps;
        const lap *a = &self->laps[k];
        const lap *b = &self->laps[later];
        const double between = fabs((a->rise - a[-1].rise) - (b->rise - b[-1].rise));
        const double above = fabs((a->fall - a->rise) - (b->fall - b->rise));
        worst = pdd_max(worst, pdd_max(between, above) / (AGREEMENT * lap_time));
        for (size_t i = 0; i < self->history->state_count; i++) {
            if (ranges[i].width > 0) {
                const double apart = fabs(on_section(self, k, i) - on_section(self, later, i));
                worst = pdd_max(worst, apart / (STATE_AGREEMENT * ranges[i].width));
            }
        }
    }
    return worst;
}

/* Over the later half of the laps, which is the more settled. NaN if they do not recur. */
static double period_of(const section *self, const range *ranges, size_t laps) {
    const size_t half = self->count / 2 / laps;
    const size_t periods = half > FEWEST_COMPARED ? half : FEWEST_COMPARED;
    if (periods * laps >= self->count) {
        return NAN;
    }
    const size_t first = self->count - periods * laps;
    const lap last = self->laps[self->count - 1];
    const double period = (last.rise - self->laps[first - 1].rise) / (double)periods;
    const double lap_time = period / (double)laps;
    const double worst = mismatch(self, ranges, first, laps, lap_time);
    bool recurs = worst <= 1 && self->history->end - last.fall <= period * (1 + AGREEMENT);
    for (size_t fewer = 1; fewer < laps && recurs; fewer++) {
        recurs = laps % fewer != 0 ||
                 mismatch(self, ranges, first, fewer, lap_time) > pdd_max(DISTINCT * worst, 1);
    }
    return recurs ? period : NAN;
}

/* The section is of the state that swings most for its size, among those that turn often enough. */
static pdd_status measure(section *self, range *ranges, double *period) {
    size_t chosen = PDD_NO_INDEX;
    for (size_t i = 0; i < self->history->state_count; i++) {
        ranges[i] = range_of(self, i);
        if (ranges[i].turns > 2 * (size_t)FEWEST_COMPARED &&
            (chosen == PDD_NO_INDEX || ranges[i].relative > ranges[chosen].relative)) {
            chosen = i;
        }
    }
    if (chosen == PDD_NO_INDEX) {
        return PDD_OK;
    }
    const pdd_status status =
        find_laps(self, chosen, ranges[chosen].least + LEVEL * ranges[chosen].width);
    for (size_t i = 0; i < self->history->state_count; i++) {
        ranges[i].width = is_monotone(self, i) ? 0 : ranges[i].width;
    }
    for (size_t laps = 1; status == PDD_OK && laps <= MOST_LAPS && isnan(*period); laps++) {
        *period = period_of(self, ranges, laps);
    }
    return status;
}

pdd_status pdd_solution_period(pdd_solution *solution, double from, double *period) {
    const pdd_history *history = &solution->system.history;
    *period = NAN;
    if (solution->kept.times || !(from >= history->start && from <= history->end)) {
        return PDD_OUT_OF_RANGE;
    }
    section self = {&solution->system, history, .first = pdd_history_find(history, from, 0)};
    range *ranges = pdd_array_new(history->state_count, sizeof *ranges);
    pdd_status status = ranges ? PDD_OK : PDD_NO_MEMORY;
    if (status == PDD_OK && self.first < history->count) {
        status = measure(&self, ranges, period);
    }
    free(ranges);
    free(self.laps);
    return status;
}
