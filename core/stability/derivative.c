#include "stability/derivative.h"

#include <math.h>
#include <stdbool.h>
#include <stdlib.h>

enum {
    SHORT_LADDER = 20,
    JITTERY_RUNG = 24,
    SAFE_LADDER = 34,
    LONG_LADDER = 100,
    ORDERS = 6,
    MOST_TURNS = 4
};

/* Irrational, so that rounded differences on successive rungs do not agree by accident. */
static const double RUNG_RATIO = 2.1213203435596424;

/* Every output at x, and at x + step and x - step on each rung. */
typedef struct ladder {
    size_t rungs;
    double step[LONG_LADDER];
    double *centre;
    double *above;
    double *below;
    double *doubt; /* By output: the worst error of an entry, times its input's size. */
} ladder;

typedef struct estimate {
    double value;
    double error;
    size_t rung;
} estimate;

static bool converged(estimate e) {
    return e.error <= 1e-9 * fabs(e.value);
}

/* A shorter step wins by a smaller error, or by converging on another value: the longer steps then
 * passed over a narrow feature. Once it is too short to change the output, it proves nothing. */
static bool supersedes(estimate next, estimate best) {
    if (next.value == 0 || !converged(next)) {
        return !converged(best) && next.error < best.error;
    }
    return next.error < best.error || fabs(next.value - best.value) > 1e-3 * fabs(best.value);
}

/* Past the safe ladder, a step can be lost in a sum with a larger input, and the quotients then
 * settle on a wrong value. On the way there they jitter, where a true feature bends them smoothly.
 */
static bool is_rounding(const double *quotients, estimate next, estimate best) {
    if (next.rung < SAFE_LADDER) {
        return false;
    }
    int turns = 0;
    double last = 0;
    for (size_t rung = JITTERY_RUNG; rung <= next.rung; rung++) {
        const double change = quotients[rung] - quotients[rung - 1];
        if (fabs(change) > 1e-7 * fabs(next.value - best.value)) {
            turns += change * last < 0;
            last = change;
        }
    }
    return turns > MOST_TURNS;
}

/* Richardson's tableau, for quotients whose error terms fall by powers of `gain` on each rung. */
static estimate extrapolate(const double *quotients, size_t rungs, double gain) {
    estimate best = {0, INFINITY, 0};
    double row[ORDERS] = {0};
    for (size_t rung = 0; rung < rungs; rung++) {
        double value = quotients[rung];
        double factor = 1;
        for (size_t order = 0; order < ORDERS && order <= rung; order++) {
            const double coarser = row[order];
            row[order] = value;
            factor *= gain;
            const double change = (value - coarser) / (factor - 1);
            value += change;
            const estimate next = {value, fabs(change) * factor, rung};
            if (order >= 1 && order < rung && isfinite(value) && supersedes(next, best) &&
                !is_rounding(quotients, next, best)) {
                best = next;
            }
        }
    }
    return best;
}

/* The quotients of x^1.5 at 0 fall by a steady factor without ever converging. What is left of
 * them would give a delay roots that it does not have. */
static bool fades_out(const double *central, const double *forward, size_t rungs) {
    const double *last = (isfinite(central[rungs - 1]) ? central : forward) + rungs - 1;
    const double ratio = last[0] / last[-1];
    return rungs == LONG_LADDER && ratio > 0 && ratio < 0.99 &&
           fabs(ratio - last[-1] / last[-2]) < 1e-3 * ratio;
}

/* One entry, and the steepest secant on the rung that gave it. The error includes any kink. */
static estimate entry_of(const ladder *l, size_t outputs, size_t output, double *secant) {
    double forward[LONG_LADDER] = {0};
    double backward[LONG_LADDER] = {0};
    double central[LONG_LADDER] = {0};
    for (size_t rung = 0; rung < l->rungs; rung++) {
        const double above = l->above[rung * outputs + output];
        const double below = l->below[rung * outputs + output];
        forward[rung] = (above - l->centre[output]) / l->step[rung];
        backward[rung] = (l->centre[output] - below) / l->step[rung];
        central[rung] = (above - below) / (2 * l->step[rung]);
    }
    const estimate right = extrapolate(forward, l->rungs, RUNG_RATIO);
    const estimate left = extrapolate(backward, l->rungs, RUNG_RATIO);
    estimate best = extrapolate(central, l->rungs, RUNG_RATIO * RUNG_RATIO);
    if (isinf(best.error)) {
        best = right.error <= left.error ? right : left;
    }
    *secant = isinf(best.error) ? 0 : fmax(fabs(forward[best.rung]), fabs(backward[best.rung]));
    if (fabs(best.value) <= 1e-12 * *secant) {
        best.value = 0;
    } else if (fades_out(central, forward, l->rungs)) {
        *secant = fabs(forward[0]);
        return (estimate){0, 0, 0};
    }
    best.error = fmax(best.error, fabs(right.value - left.value) - 10 * (right.error + left.error));
    return best;
}

static pdd_status climb(pdd_map map, double *x, size_t input, double size, ladder *l) {
    const double middle = x[input];
    pdd_status status = PDD_OK;
    double step = 0.1 * size;
    for (size_t rung = 0; rung < l->rungs && status == PDD_OK; rung++) {
        l->step[rung] = (fabs(middle) + step) - fabs(middle);
        x[input] = middle + l->step[rung];
        status = map.call(map.context, x, l->above + rung * map.outputs);
        x[input] = middle - l->step[rung];
        if (status == PDD_OK) {
            status = map.call(map.context, x, l->below + rung * map.outputs);
        }
        step /= RUNG_RATIO;
    }
    x[input] = middle;
    return status;
}

static pdd_status fill_column(pdd_map map, double *x, size_t input, double largest, ladder *l,
                              pdd_jacobian *jacobian) {
    /* A step in proportion to a tiny input could be lost in the rounding of larger terms. */
    const bool tiny = fabs(x[input]) < 1e-3 * largest;
    const double size = tiny ? largest : fabs(x[input]);
    /* An input of 0 has no scale, so the function may bend at any. */
    const double rungs =
        x[input] == 0 ? LONG_LADDER : SHORT_LADDER + log(size / fabs(x[input])) / log(RUNG_RATIO);
    l->rungs = tiny ? (size_t)fmin(fmax(rungs, SAFE_LADDER), LONG_LADDER) : SHORT_LADDER;
    const pdd_status status = climb(map, x, input, size, l);
    for (size_t output = 0; output < map.outputs && status == PDD_OK; output++) {
        double secant = 0;
        const estimate entry = entry_of(l, map.outputs, output, &secant);
        jacobian->entries[input * map.outputs + output] = entry.value;
        jacobian->extent[output] = fmax(jacobian->extent[output], secant * size);
        l->doubt[output] = fmax(l->doubt[output], entry.error * size);
    }
    return status;
}

pdd_status pdd_differentiate(pdd_map map, double *x, double largest, pdd_jacobian *jacobian) {
    const size_t outputs = map.outputs;
    double *memory = calloc((2 * LONG_LADDER + 2) * outputs + 1, sizeof *memory);
    if (!memory) {
        return PDD_NO_MEMORY;
    }
    ladder l = {.centre = memory, .doubt = memory + outputs, .above = memory + 2 * outputs};
    l.below = l.above + LONG_LADDER * outputs;
    for (size_t output = 0; output < outputs; output++) {
        jacobian->extent[output] = 0;
    }
    pdd_status status = map.call(map.context, x, l.centre);
    for (size_t input = 0; input < map.inputs && status == PDD_OK; input++) {
        status = fill_column(map, x, input, largest, &l, jacobian);
    }
    jacobian->rough = PDD_NO_INDEX;
    for (size_t output = outputs; output-- > 0;) {
        if (l.doubt[output] > 1e-5 * jacobian->extent[output]) {
            jacobian->rough = output;
        }
    }
    free(memory);
    return status;
}
