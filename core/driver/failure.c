#include "driver/failure.h"

#include <stdlib.h>
#include <string.h>

/* A collapse begins with a step of this many least steps. Before a pole, the time that is left
 * then shrinks by about this factor. */
static const double COLLAPSE = 1e7;

/* Over the collapse, a singular slope grows by more than the first, also relative to its state. A
 * state that blows up grows by more than the second: x' = exp(x), the slowest usual case, grows by
 * half, while x' = 1 / (1 - x) all but stops. */
static const double SLOPE_GROWTH = 100;
static const double STATE_GROWTH = 1.1;

/* Below this part of its peak, a state's slope may be only rounding. */
static const double ROUNDING = 1e-12;

/* The square of a greater state overflows. */
static const double NEAR_OVERFLOW = 1e150;

pdd_status pdd_collapse_observe(pdd_collapse *self, const pdd_system *system, const pdd_step *step,
                                double least) {
    const size_t n = system->state_count;
    const bool is_short = step->to - step->from < COLLAPSE * least;
    if (is_short && !(self->is_under_way && step->continues)) {
        self->y = self->y ? self->y : pdd_array_new(2 * n, sizeof *self->y);
        if (!self->y) {
            return PDD_NO_MEMORY;
        }
        self->slope = self->y + n;
        memcpy(self->y, step->y, n * sizeof *self->y);
        memcpy(self->slope, step->slope, n * sizeof *self->slope);
    }
    self->is_under_way = is_short;
    return PDD_OK;
}

void pdd_collapse_release(pdd_collapse *self) {
    free(self->y);
}

static bool has_singular_slope(const pdd_collapse *self, const pdd_step *step, size_t i) {
    return self->is_under_way && self->y[i] != 0 && self->slope[i] != 0 &&
           fabs(step->slope[i] / self->slope[i]) >
               SLOPE_GROWTH * pdd_max(1, fabs(step->y[i] / self->y[i]));
}

pdd_error pdd_collapse_cause(const pdd_collapse *self, const pdd_system *system,
                             const pdd_step *step) {
    pdd_error cause = pdd_error_make(PDD_STEP_TOO_SMALL, NULL);
    for (size_t i = 0; i < system->state_count && cause.status != PDD_BLOW_UP; i++) {
        const double size = fabs(step->y[i]);
        const bool is_singular =
            size > ROUNDING * system->peak[i] && has_singular_slope(self, step, i);
        const bool grows = size >= system->peak[i] && (step->y[i] > 0) == (step->slope[i] > 0);
        if (grows &&
            (size > NEAR_OVERFLOW || (is_singular && size > STATE_GROWTH * fabs(self->y[i])))) {
            cause = pdd_error_make(PDD_BLOW_UP, NULL);
        } else if (is_singular && !cause.detail) {
            cause.detail = "the slope grows without bound, though the state stays finite";
        } else {
            continue;
        }
        cause.state = i;
        cause.value = step->y[i];
    }
    return cause;
}
