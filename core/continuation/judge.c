#include "continuation/judge.h"

#include <math.h>
#include <string.h>

/* How often a step is halved to tell crossings apart, and lengthened to leave a point. */
enum { MAX_DOUBTS = 8, MAX_ENLARGEMENTS = 5 };

/* The least and the most of the parameter's range for the first step from a point, in which no
 * other point is looked for. */
static const double FIRST_STRIDE[] = {1e-7, 5e-4};

/* Cycles whose parameter has moved by less than this part of the range all lie at one value: from
 * a Hopf or doubling point, and from a branch point, which is located less well. */
static const double VERTICAL_STRIDE[] = {1e-13, 1e-9};

/* The part of a first step at which the spectrum's heading is taken. */
static const double PROBE = 0.1;

/* The angle between successive tangents that is aimed at, and the greatest. */
static const double ANGLE = 0.14;
static const double MAX_ANGLE = 0.35;

/* In least steps. Crossings that coincide would otherwise be approached for ever. */
static const double LEAST_DOUBTED = 100;

/* How sharply the branch bends in a step. From a branch point its direction was only a guess. */
static double bend_of(const pdd_walker *self, const pdd_segment *segment) {
    const double *from = segment->copies[0]->tangent;
    const double *to = segment->copies[1]->tangent;
    const double late = 2 * pdd_segment_angle(segment, segment->chord, to);
    if (pdd_walker_is_at_branch_point(self)) {
        return late;
    }
    const double early = 2 * pdd_segment_angle(segment, segment->chord, from);
    return pdd_max(pdd_segment_angle(segment, from, to), pdd_max(early, late) / 1.5);
}

/* The second branch to pass a branch point is the other one through it. A third has been followed
 * before. */
static pdd_status add_points(pdd_walker *self, pdd_crossings *crossings, const pdd_orbit *next) {
    pdd_status status = PDD_OK;
    for (size_t k = 0; k < crossings->count && status == PDD_OK && !self->ended; k++) {
        size_t known = PDD_NO_INDEX;
        status =
            pdd_explorer_add_point(self->explorer, self->branch, &crossings->list[k], next, &known);
        if (status == PDD_OK && known != PDD_NO_INDEX) {
            pdd_point *point = &self->explorer->diagram->points[known];
            if (point->followed) {
                const bool loop = !self->start && known == self->branch->samples[0].point;
                pdd_walker_end(self, loop ? PDD_END_CLOSED : PDD_END_POINT, known);
            }
            point->followed = true;
        }
    }
    return status;
}

/* With no sample before the step, one a little way into it serves. */
static pdd_status find_doubt(const pdd_walker *self, const pdd_segment *segment, pdd_doubt *doubt) {
    pdd_orbit *probe = NULL;
    pdd_status status = PDD_OK;
    if (!self->earlier && self->start) {
        pdd_walker ahead = *self;
        int iterations = 0;
        ahead.step *= PROBE;
        status = pdd_walker_advance(&ahead, segment->ends[0], &probe, &iterations);
    }
    const pdd_witness witness = {probe && status == PDD_OK ? probe : self->earlier, probe != NULL,
                                 self->rate};
    *doubt = pdd_detect_doubt(segment, witness);
    pdd_orbit_free(probe);
    return pdd_is_fatal(status) ? status : PDD_OK;
}

/* PDD_NO_CONVERGENCE asks for a shorter step. */
static pdd_status pass_points(pdd_walker *self, const pdd_segment *segment) {
    const bool may_doubt =
        self->doubts < MAX_DOUBTS && self->step > LEAST_DOUBTED * self->least_step;
    pdd_crossings crossings = {.count = 0};
    pdd_doubt where = PDD_DOUBT_NONE;
    pdd_status status = may_doubt ? find_doubt(self, segment, &where) : PDD_OK;
    self->retracts =
        where == PDD_DOUBT_EARLIER && self->plain_step > LEAST_DOUBTED * self->least_step;
    bool doubt = where == PDD_DOUBT_STEP || self->retracts;
    if (status == PDD_OK && !doubt) {
        status = pdd_detect(segment, &crossings);
    }
    for (size_t k = 0; k < crossings.count; k++) {
        doubt = doubt || (may_doubt && !crossings.list[k].point.located);
    }
    if (status == PDD_OK) {
        status = doubt ? PDD_NO_CONVERGENCE : add_points(self, &crossings, segment->ends[1]);
    }
    self->doubts += doubt;
    if (status == PDD_OK) {
        self->plain_step = crossings.count == 0 ? self->step : 0;
    }
    pdd_crossings_release(&crossings);
    return status;
}

/* The first step from a point must change the parameter by more than rounding, but not by much. */
static pdd_status leave_point(pdd_walker *self, const pdd_segment *segment) {
    pdd_orbit *first = pdd_branch_last(self->branch);
    const pdd_orbit *next = segment->ends[1];
    const double stride =
        fabs(pdd_orbit_value(next) - pdd_orbit_value(first)) / pdd_walker_width(self);
    if (stride < FIRST_STRIDE[0] && self->enlargements++ < MAX_ENLARGEMENTS) {
        for (size_t j = 0; j < next->states; j++) {
            self->equation->size[j] *= 8;
        }
        self->step *= 2;
        return PDD_NO_CONVERGENCE;
    }
    if (stride > FIRST_STRIDE[1]) {
        self->enlargements = MAX_ENLARGEMENTS;
        return PDD_NO_CONVERGENCE;
    }
    if (stride < VERTICAL_STRIDE[pdd_walker_is_at_branch_point(self)] && next->intervals > 0) {
        pdd_walker_end(self, PDD_END_VERTICAL, PDD_NO_INDEX);
        return PDD_OK;
    }
    const bool alone = self->branch->count == 1;
    first->unstable = alone || next->unstable < first->unstable ? next->unstable : first->unstable;
    /* On a parabola, the chord's direction is the mean of those at its ends. */
    if (first->intervals == next->intervals && segment->copies[0]->size == first->size &&
        memcmp(first->mesh, next->mesh, (first->intervals + 1) * sizeof *first->mesh) == 0 &&
        pdd_walker_is_at_branch_point(self)) {
        for (size_t k = 0; k < first->size; k++) {
            first->tangent[k] =
                2 * segment->chord[k] / segment->length - segment->copies[1]->tangent[k];
        }
    }
    return PDD_OK;
}

pdd_status pdd_walker_judge(pdd_walker *self, const pdd_orbit *last, const pdd_orbit *next,
                            double *growth) {
    pdd_segment segment;
    pdd_status status = pdd_segment_init(&segment, &self->explorer->analysis, last, next);
    const double bend = status == PDD_OK && segment.length > 0 ? bend_of(self, &segment) : 0;
    *growth = ANGLE / bend;
    if (status == PDD_OK && !(bend <= MAX_ANGLE)) {
        self->enlargements = MAX_ENLARGEMENTS;
        status = pdd_equation_fail(
            self->equation, PDD_NO_CONVERGENCE,
            last->intervals > 0 ? NULL : "the branch has a corner, at a kink of the model");
    }
    if (status == PDD_OK) {
        status = pdd_walker_is_at_point(self) ? leave_point(self, &segment)
                                              : pass_points(self, &segment);
    }
    pdd_segment_release(&segment);
    return status;
}
