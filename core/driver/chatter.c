#include "driver/chatter.h"

#include <stdlib.h>

/* A step is short below this part of the longest. */
static const double SHORT = 1e-3;

/* One short step in so many is examined, and it takes so many findings. Crossing a jump once takes
 * fewer short steps than one period. */
enum { PERIOD = 64, FINDINGS = 8 };

/* The state is moved along its slope by up to this many steps, to reach the other side. */
static const double REACH = 8;

/* The halvings take a continuous slope's change down to 1e-9 of itself. A jump keeps this part. */
enum { HALVINGS = 30 };
static const double JUMP = 0.1;

void pdd_chatter_release(pdd_chatter *self) {
    free(self->work);
}

/* The slope at y + distance * direction, with the time and the delayed values as they are. */
static pdd_status slope_along(const pdd_chatter *self, pdd_system *system, const pdd_step *step,
                              double distance, double *slope) {
    const double *direction = self->work + system->width;
    for (size_t i = 0; i < system->width; i++) {
        self->work[i] = step->y[i] + distance * direction[i];
    }
    system->stats.evaluations++;
    return system->rhs.call(system->rhs.context, pdd_system_time(system, step->from), self->work,
                            system->z, slope);
}

static size_t most_reversed(const pdd_system *system, const pdd_step *step, const double *before,
                            const double *after) {
    size_t found = PDD_NO_INDEX;
    double greatest = 0;
    for (size_t i = 0; i < system->state_count; i++) {
        const double change =
            fabs(after[i] - before[i]) / pdd_system_tolerance(system, i, step->y[i], 0);
        if (before[i] * after[i] < 0 && change > greatest) {
            found = i;
            greatest = change;
        }
    }
    return found;
}

/* Sets *state to one whose slope is reversed by a jump just ahead, if there is one. */
static pdd_status find_reversal(const pdd_chatter *self, pdd_system *system, const pdd_step *step,
                                size_t *state) {
    double *start = self->work + system->width;
    double *slope = start + system->width;
    double ends[2] = {0, REACH * (step->to - step->from)};
    pdd_status status =
        pdd_system_slope(system, &(pdd_stage){step->from, step->y, PDD_AFTER}, start);
    status = status == PDD_OK ? slope_along(self, system, step, ends[1], slope) : status;
    const size_t i = status == PDD_OK ? most_reversed(system, step, start, slope) : PDD_NO_INDEX;
    if (i == PDD_NO_INDEX) {
        return status;
    }
    double values[2] = {start[i], slope[i]};
    const double first_change = fabs(values[1] - values[0]);
    for (int halving = 0; halving < HALVINGS && status == PDD_OK; halving++) {
        const double middle = 0.5 * (ends[0] + ends[1]);
        status = slope_along(self, system, step, middle, slope);
        const int side = !(start[i] * slope[i] > 0);
        ends[side] = middle;
        values[side] = slope[i];
    }
    *state =
        status == PDD_OK && fabs(values[1] - values[0]) > JUMP * first_change ? i : PDD_NO_INDEX;
    return status;
}

pdd_status pdd_chatter_review(pdd_chatter *self, pdd_system *system, const pdd_step *step,
                              double longest) {
    if (step->to - step->from > SHORT * longest || system->context.has_algebraic) {
        self->short_steps = self->findings = 0;
        return PDD_OK;
    }
    self->short_steps = (self->short_steps + 1) % PERIOD;
    if (self->short_steps != 0) {
        return PDD_OK;
    }
    self->work = self->work ? self->work : pdd_array_new(3 * system->width, sizeof *self->work);
    size_t state = PDD_NO_INDEX;
    const pdd_status status =
        self->work ? find_reversal(self, system, step, &state) : PDD_NO_MEMORY;
    self->findings += state != PDD_NO_INDEX;
    if (status == PDD_OK || status == PDD_NOT_FINITE) {
        system->error = pdd_error_make(PDD_OK, NULL);
        system->error.state = self->findings == FINDINGS ? state : PDD_NO_INDEX;
        return self->findings == FINDINGS ? PDD_SLIDING : PDD_OK;
    }
    return status;
}
