/* Derivatives by Richardson's extrapolation over a falling sequence of steps (Ridders, Advances in
 * Engineering Software 4, 1982), from both sides, so that a kink shows. */
#include <math.h>
#include <stdbool.h>
#include <stdlib.h>

#include "linearisation/difference.h"

enum {
    SHORT_TABLE = 20,  /* Levels, whose steps span 6 digits: enough for an input with a scale. */
    JITTER_LEVEL = 24, /* From here on, rounding may show in the quotients. */
    SAFE_TABLE = 34,   /* Up to here, a step is above 1e-12 of the typical size. */
    LONG_TABLE = 100,  /* 32 digits, for an input of 0. */
    ORDERS = 6,
    MOST_TURNS = 4 /* A true feature turns the quotients round fewer times than this. */
};

/* Irrational, so that rounded differences on successive levels do not agree by accident. */
static const double STEP_RATIO = 2.1213203435596424;
static const double FIRST_STEP = 0.1;     /* Of the input's size. */
static const double CONVERGED = 1e-9;     /* A relative error that only a true limit reaches. */
static const double DISTINCT = 1e-3;      /* Two estimates further apart than this differ. */
static const double ROUNDED_ZERO = 1e-12; /* Of the secant. */
/* An error above this part of an output's extent is a kink: smooth ones stay 4 digits below. */
static const double ROUGH = 1e-5;
/* The step that checks a tangent. Curvature and rounding both stay far below DISTINCT at it. */
static const double CHECK_STEP = 1e-6;

/* Every output at x, and at x + step and x - step on each level. */
typedef struct table {
    size_t levels;
    double step[LONG_TABLE];
    double *centre;
    double *above;
    double *below;
    double *direction;
    double *error; /* By output: the worst error of an entry, times its input's size. */
} table;

typedef struct estimate {
    double value;
    double error;
    size_t level;
} estimate;

static bool converged(estimate e) {
    return e.error <= CONVERGED * fabs(e.value);
}

/* A shorter step wins by a smaller error, or by converging on another value: the longer steps then
 * passed over a narrow feature. Once it is too short to change the output, it proves nothing. */
static bool supersedes(estimate next, estimate best) {
    if (next.value == 0 || !converged(next)) {
        return !converged(best) && next.error < best.error;
    }
    return next.error < best.error || fabs(next.value - best.value) > DISTINCT * fabs(best.value);
}

/* Past the safe table, a step can be lost in a sum with a larger input, and the quotients then
 * settle on a wrong value. On the way there they jitter, where a true feature bends them smoothly.
 */
static bool is_rounding(const double *quotients, estimate next, estimate best) {
    if (next.level < SAFE_TABLE) {
        return false;
    }
    int turns = 0;
    double last = 0;
    for (size_t level = JITTER_LEVEL; level <= next.level; level++) {
        const double change = quotients[level] - quotients[level - 1];
        if (fabs(change) > 1e-7 * fabs(next.value - best.value)) {
            turns += change * last < 0;
            last = change;
        }
    }
    return turns > MOST_TURNS;
}

/* Richardson's tableau, for quotients whose error terms fall by powers of `gain` on each level. */
static estimate extrapolate(const double *quotients, size_t levels, double gain) {
    estimate best = {0, INFINITY, 0};
    double row[ORDERS] = {0};
    for (size_t level = 0; level < levels; level++) {
        double value = quotients[level];
        double factor = 1;
        for (size_t order = 0; order < ORDERS && order <= level; order++) {
            const double coarser = row[order];
            row[order] = value;
            factor *= gain;
            const double change = (value - coarser) / (factor - 1);
            value += change;
            const estimate next = {value, fabs(change) * factor, level};
            if (order >= 1 && order < level && isfinite(value) && supersedes(next, best) &&
                !is_rounding(quotients, next, best)) {
                best = next;
            }
        }
    }
    return best;
}

/* The quotients of x^1.5 at 0 fall by a steady factor without ever converging. What is left of
 * them would give a delay roots that it does not have. */
static bool tends_to_zero(const double *central, const double *forward, size_t levels) {
    const double *last = (isfinite(central[levels - 1]) ? central : forward) + levels - 1;
    const double ratio = last[0] / last[-1];
    return levels == LONG_TABLE && ratio > 0 && ratio < 0.99 &&
           fabs(ratio - last[-1] / last[-2]) < DISTINCT * ratio;
}

/* One entry, and the steepest secant on the level that gave it. The error includes any kink. */
static estimate entry_of(const table *self, size_t outputs, size_t output, double *secant) {
    double forward[LONG_TABLE] = {0};
    double backward[LONG_TABLE] = {0};
    double central[LONG_TABLE] = {0};
    for (size_t level = 0; level < self->levels; level++) {
        const double above = self->above[level * outputs + output];
        const double below = self->below[level * outputs + output];
        forward[level] = (above - self->centre[output]) / self->step[level];
        backward[level] = (self->centre[output] - below) / self->step[level];
        central[level] = (above - below) / (2 * self->step[level]);
    }
    const estimate right = extrapolate(forward, self->levels, STEP_RATIO);
    const estimate left = extrapolate(backward, self->levels, STEP_RATIO);
    estimate best = extrapolate(central, self->levels, STEP_RATIO * STEP_RATIO);
    if (isinf(best.error)) {
        best = right.error <= left.error ? right : left;
    }
    *secant = isinf(best.error) ? 0 : fmax(fabs(forward[best.level]), fabs(backward[best.level]));
    if (fabs(best.value) <= ROUNDED_ZERO * *secant) {
        best.value = 0;
    } else if (tends_to_zero(central, forward, self->levels)) {
        *secant = fabs(forward[0]);
        return (estimate){0, 0, 0};
    }
    best.error = fmax(best.error, fabs(right.value - left.value) - 10 * (right.error + left.error));
    return best;
}

static pdd_status evaluate_levels(pdd_map map, double *x, size_t input, double step, table *self) {
    const double middle = x[input];
    pdd_status status = PDD_OK;
    for (size_t level = 0; level < self->levels && status == PDD_OK; level++) {
        self->step[level] = (fabs(middle) + step) - fabs(middle);
        x[input] = middle + self->step[level];
        status = map.call(map.context, x, self->above + level * map.outputs);
        x[input] = middle - self->step[level];
        if (status == PDD_OK) {
            status = map.call(map.context, x, self->below + level * map.outputs);
        }
        step /= STEP_RATIO;
    }
    x[input] = middle;
    return status;
}

/* Whether the quotients on both sides agree with a tangent, which cannot itself show a kink. */
static bool confirms(const table *self, size_t outputs, const double *tangent) {
    for (size_t i = 0; i < outputs; i++) {
        const double change = tangent[i] * self->step[0];
        const double allowed = DISTINCT * fabs(change);
        if (!(fabs(self->above[i] - self->centre[i] - change) <= allowed &&
              fabs(self->centre[i] - self->below[i] - change) <= allowed)) {
            return false;
        }
    }
    return true;
}

static size_t levels_for(double value, double size) {
    if (size == fabs(value)) {
        return SHORT_TABLE;
    }
    /* An input of 0 has no scale, so the function may bend at any. */
    const double levels =
        value == 0 ? LONG_TABLE : SHORT_TABLE + log(size / fabs(value)) / log(STEP_RATIO);
    return (size_t)fmin(fmax(levels, SAFE_TABLE), LONG_TABLE);
}

static pdd_status fill_column(pdd_map map, double *x, size_t input, double typical, table *self,
                              pdd_jacobian *jacobian) {
    const double size = pdd_input_size(x[input], typical);
    double *column = jacobian->entries + input * map.outputs;
    bool exact = false;
    self->direction[input] = 1;
    pdd_status status = pdd_map_try_tangent(map, x, self->direction, column, &exact);
    self->direction[input] = 0;
    if (status == PDD_OK && exact) {
        self->levels = 1;
        status = evaluate_levels(map, x, input, CHECK_STEP * size, self);
        if (status == PDD_OK && confirms(self, map.outputs, column)) {
            for (size_t output = 0; output < map.outputs; output++) {
                jacobian->extent[output] =
                    fmax(jacobian->extent[output], fabs(column[output]) * size);
            }
            return PDD_OK;
        }
    }
    self->levels = levels_for(x[input], size);
    if (status == PDD_OK) {
        status = evaluate_levels(map, x, input, FIRST_STEP * size, self);
    }
    for (size_t output = 0; output < map.outputs && status == PDD_OK; output++) {
        double secant = 0;
        const estimate entry = entry_of(self, map.outputs, output, &secant);
        if (!exact || !(fabs(column[output] - entry.value) <= ROUGH * fabs(entry.value))) {
            column[output] = entry.value;
        }
        jacobian->extent[output] = fmax(jacobian->extent[output], secant * size);
        self->error[output] = fmax(self->error[output], entry.error * size);
    }
    return status;
}

pdd_status pdd_map_differentiate(pdd_map map, double *x, double typical, pdd_jacobian *jacobian) {
    const size_t outputs = map.outputs;
    double *memory = calloc((2 * LONG_TABLE + 2) * outputs + map.inputs + 1, sizeof *memory);
    if (!memory) {
        return PDD_NO_MEMORY;
    }
    table self = {.centre = memory, .error = memory + outputs, .above = memory + 2 * outputs};
    self.below = self.above + LONG_TABLE * outputs;
    self.direction = self.below + LONG_TABLE * outputs;
    for (size_t output = 0; output < outputs; output++) {
        jacobian->extent[output] = 0;
    }
    pdd_status status = map.call(map.context, x, self.centre);
    for (size_t input = 0; input < map.inputs && status == PDD_OK; input++) {
        status = fill_column(map, x, input, typical, &self, jacobian);
    }
    jacobian->rough = PDD_NO_INDEX;
    for (size_t output = outputs; output-- > 0;) {
        if (self.error[output] > ROUGH * jacobian->extent[output]) {
            jacobian->rough = output;
        }
    }
    free(memory);
    return status;
}
