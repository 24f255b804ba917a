#include "continuation/follow.h"

#include <math.h>
#include <string.h>

#include "base/minmax.h"
#include "continuation/ends.h"
#include "orbits/mesh.h"
#include "orbits/vector.h"

/* How often a step is halved to tell crossings apart, and lengthened to leave a point. */
enum { MAX_DOUBTS = 8, MAX_ENLARGEMENTS = 5, MAX_SHRINKINGS = 20, SLOW_ITERATIONS = 5 };

/* Lengths in the norm of pdd_orbit_product. None is round, so no step lands on a round value. */
static const double FIRST_STEP = 0.0103;
static const double MAX_STEP = 0.31;
static const double MIN_STEP[] = {1e-9, 1e-6}; /* For equilibria, and for cycles. */
static const double MIN_REFUSED_STEP = 1e-4;

/* Parts of the parameter's range: the most for one step, for equilibria and for cycles; and the
 * least and the most for the first from a point, in which no other point is looked for. */
static const double MAX_STRIDE[] = {0.0293, 0.0471};
static const double FIRST_STRIDE[] = {1e-7, 5e-4};

/* The angle between successive tangents that is aimed at, and the greatest. */
static const double ANGLE = 0.14;
static const double MAX_ANGLE = 0.35;

/* In least steps. Crossings that coincide would otherwise be approached for ever. */
static const double LEAST_DOUBTED = 100;

/* After a failure, steps grow slowly for a while. */
enum { CAUTIOUS_STEPS = 6 };
static const double CAUTIOUS_GROWTH = 1.1;

typedef struct walker {
    pdd_explorer *explorer;
    pdd_equation *equation;
    pdd_branch *branch;
    const pdd_orbit *start;   /* Unless that is a point. */
    const pdd_orbit *earlier; /* The regular sample before the last, or NULL. */
    size_t steps;
    double step;
    double least_step;
    int caution; /* Steps left until they may double again. */
    int doubts;
    int enlargements;
    int shrinkings;
    bool ended;
} walker;

static double width(const walker *self) {
    return self->equation->range[1] - self->equation->range[0];
}

static double inside(const walker *self, double value) {
    return pdd_min(pdd_max(value, self->equation->range[0]), self->equation->range[1]);
}

static bool is_at_point(const walker *self) {
    return self->branch->samples[self->branch->count - 1].point != PDD_NO_INDEX;
}

static void limit_step(walker *self, const pdd_orbit *last) {
    bool direct = false;
    const double shrinking =
        is_at_point(self) ? INFINITY : pdd_end_shrinking(self->equation, last, &direct);
    const double stride =
        MAX_STRIDE[last->intervals > 0] * width(self) / fabs(last->tangent[last->size - 1]);
    self->step =
        pdd_min(pdd_min(stride, (direct ? 0.6 : 0.35) * shrinking), pdd_min(self->step, MAX_STEP));
}

/* A step that would leave the range is cut short, and holds the parameter at the edge. */
static pdd_status advance(walker *self, const pdd_orbit *last, pdd_orbit **next, int *iterations) {
    pdd_analysis *analysis = &self->explorer->analysis;
    pdd_status status = pdd_orbit_replace(next, pdd_orbit_copy(last));
    if (status == PDD_OK && last->intervals > 0 && !is_at_point(self)) {
        status = pdd_mesh_adapt(self->equation, next, false);
    }
    if (status != PDD_OK) {
        return status;
    }
    const double heading = last->tangent[last->size - 1];
    const double aim = pdd_orbit_value(last) + self->step * heading;
    pdd_correction correction = {
        .fixed = inside(self, aim) != aim, .tangent = true, .spectrum = true};
    self->step =
        correction.fixed ? (inside(self, aim) - pdd_orbit_value(last)) / heading : self->step;
    pdd_orbit_move(*next, self->step, (*next)->tangent);
    (*next)->x[(*next)->size - 1] = inside(self, aim);
    (*next)->unstable = last->unstable;
    status = pdd_sample_correct(analysis, next, &correction);
    *iterations = correction.iterations;
    return status;
}

/* How sharply the branch bends in a step. From a branch point its direction was only a guess. */
static double bend_of(const walker *self, const pdd_segment *segment) {
    const pdd_branch_sample *last = &self->branch->samples[self->branch->count - 1];
    const double *from = segment->copies[0]->tangent;
    const double *to = segment->copies[1]->tangent;
    const double late = 2 * pdd_segment_angle(segment, segment->chord, to);
    if (is_at_point(self) &&
        self->explorer->diagram->points[last->point].kind == PDD_POINT_BRANCH) {
        return late;
    }
    const double early = 2 * pdd_segment_angle(segment, segment->chord, from);
    return pdd_max(pdd_segment_angle(segment, from, to), pdd_max(early, late) / 1.5);
}

static void end(walker *self, pdd_end_reason reason, size_t point) {
    self->branch->ends[1] = (pdd_branch_end){reason, point, *self->equation->error};
    self->ended = true;
}

/* The second branch to pass a branch point is the other one through it. A third has been followed
 * before. */
static pdd_status add_points(walker *self, pdd_crossings *crossings, const pdd_orbit *next) {
    pdd_status status = PDD_OK;
    for (size_t k = 0; k < crossings->count && status == PDD_OK && !self->ended; k++) {
        size_t known = PDD_NO_INDEX;
        status =
            pdd_explorer_add_point(self->explorer, self->branch, &crossings->list[k], next, &known);
        if (status == PDD_OK && known != PDD_NO_INDEX) {
            pdd_point *point = &self->explorer->diagram->points[known];
            if (point->followed) {
                const bool loop = !self->start && known == self->branch->samples[0].point;
                end(self, loop ? PDD_END_CLOSED : PDD_END_POINT, known);
            }
            point->followed = true;
        }
    }
    return status;
}

/* PDD_NO_CONVERGENCE asks for a shorter step. */
static pdd_status pass_points(walker *self, const pdd_segment *segment) {
    const bool may_doubt =
        self->doubts < MAX_DOUBTS && self->step > LEAST_DOUBTED * self->least_step;
    pdd_crossings crossings = {.count = 0};
    bool doubt = may_doubt && pdd_detect_is_ambiguous(segment, self->earlier);
    pdd_status status = doubt ? PDD_OK : pdd_detect(segment, &crossings);
    for (size_t k = 0; k < crossings.count; k++) {
        doubt = doubt || (may_doubt && !crossings.list[k].point.located);
    }
    if (status == PDD_OK) {
        status = doubt ? PDD_NO_CONVERGENCE : add_points(self, &crossings, segment->ends[1]);
    }
    self->doubts += doubt;
    pdd_crossings_release(&crossings);
    return status;
}

/* The first step from a point must change the parameter by more than rounding, but not by much. */
static pdd_status leave_point(walker *self, const pdd_segment *segment) {
    pdd_orbit *first = pdd_branch_last(self->branch);
    const pdd_orbit *next = segment->ends[1];
    const double stride = fabs(pdd_orbit_value(next) - pdd_orbit_value(first)) / width(self);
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
    const bool alone = self->branch->count == 1;
    first->unstable = alone || next->unstable < first->unstable ? next->unstable : first->unstable;
    /* On a parabola, the chord's direction is the mean of those at its ends. */
    if (first->intervals == next->intervals && segment->copies[0]->size == first->size &&
        memcmp(first->mesh, next->mesh, (first->intervals + 1) * sizeof *first->mesh) == 0 &&
        self->explorer->diagram->points[self->branch->samples[self->branch->count - 1].point]
                .kind == PDD_POINT_BRANCH) {
        for (size_t k = 0; k < first->size; k++) {
            first->tangent[k] =
                2 * segment->chord[k] / segment->length - segment->copies[1]->tangent[k];
        }
    }
    return PDD_OK;
}

/* Brings a step back to the edge of the range, or to the branch's start if it has passed that. */
static pdd_status cut_short(walker *self, const pdd_orbit *last, pdd_orbit **next, bool *closes) {
    pdd_analysis *analysis = &self->explorer->analysis;
    pdd_status status = PDD_OK;
    *closes = false;
    if (self->start && self->steps > 3 && pdd_orbit_value(last) != pdd_orbit_value(self->start) &&
        (pdd_orbit_value(last) - pdd_orbit_value(self->start)) *
                self->start->tangent[self->start->size - 1] <
            0) {
        status = pdd_sample_lies_between(analysis, last, *next, self->start, closes);
    }
    const double value =
        *closes ? pdd_orbit_value(self->start) : inside(self, pdd_orbit_value(*next));
    if (status != PDD_OK || value == pdd_orbit_value(*next)) {
        return status;
    }
    pdd_orbit *cut = NULL;
    status = pdd_sample_between(analysis, last, *next, value,
                                (pdd_correction){.tangent = true, .spectrum = true}, &cut);
    return status == PDD_OK ? pdd_orbit_replace(next, cut) : status;
}

/* Judges a corrected step, and adds the points that it passes. Sets *growth for the next step. */
static pdd_status judge(walker *self, const pdd_orbit *last, const pdd_orbit *next,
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
        status = is_at_point(self) ? leave_point(self, &segment) : pass_points(self, &segment);
    }
    pdd_segment_release(&segment);
    return status;
}

static pdd_status take_step(walker *self, const pdd_orbit *last) {
    const bool regular = !is_at_point(self);
    pdd_orbit *next = NULL;
    int iterations = 0;
    bool closes = false;
    double growth = 1;
    *self->equation->error = pdd_error_make(PDD_NO_CONVERGENCE, NULL);
    pdd_status status = advance(self, last, &next, &iterations);
    if (status == PDD_OK) {
        status = cut_short(self, last, &next, &closes);
    }
    if (status == PDD_OK) {
        status = judge(self, last, next, &growth);
    }
    if (status != PDD_OK || self->ended) {
        pdd_orbit_free(next);
        return status;
    }
    const double most = iterations >= SLOW_ITERATIONS && next->intervals > 0 ? 0.9
                        : self->caution > 0                                  ? CAUTIOUS_GROWTH
                                                                             : 2;
    self->step *= pdd_min(growth, most);
    self->caution -= self->caution > 0;
    self->least_step =
        regular ? self->least_step : pdd_min(0.01 * self->step, MIN_STEP[next->intervals > 0]);
    self->earlier = regular ? last : NULL;
    self->steps++;
    self->doubts = 0;
    if (closes) {
        end(self, PDD_END_CLOSED, PDD_NO_INDEX);
    }
    return pdd_branch_append(self->branch, next, PDD_NO_INDEX);
}

/* A singular point at the very edge of the range can be approached but not reached. */
static void give_up(walker *self, const pdd_orbit *last, pdd_status status) {
    const double *range = self->equation->range;
    const double gap = pdd_min(pdd_orbit_value(last) - range[0], range[1] - pdd_orbit_value(last));
    const bool at_edge =
        self->steps > 0 && gap < 1e-6 * width(self) && status == PDD_NO_CONVERGENCE;
    self->equation->error->status = status;
    const bool homoclinic = status == PDD_NO_CONVERGENCE &&
                            pdd_end_nears_homoclinic(self->equation, self->branch, true);
    end(self,
        at_edge      ? PDD_END_RANGE
        : homoclinic ? PDD_END_INFINITE_PERIOD
                     : PDD_END_FAILED,
        PDD_NO_INDEX);
}

/* A cycle that starts from a point is measured by its distance from that, since its swing may be
 * tiny against its magnitude. */
static void widen(const walker *self, const pdd_orbit *last) {
    const pdd_orbit *first = self->branch->samples[0].orbit;
    if (self->start || last->intervals == 0) {
        pdd_sample_widen(self->equation, last);
        return;
    }
    for (size_t j = 0; j < last->states; j++) {
        const double reach =
            pdd_max(last->greatest[j] - first->least[j], first->greatest[j] - last->least[j]);
        self->equation->size[j] = pdd_max(reach, self->equation->size[j]);
    }
}

/* If only a very short step leaves a Hopf point, it is the sizes that are too large. */
static void retreat(walker *self, const pdd_orbit *last, pdd_status status) {
    const bool shrinks = is_at_point(self) && last->intervals > 0 && status != PDD_UNSUPPORTED &&
                         self->step < FIRST_STEP / 8 && self->shrinkings++ < MAX_SHRINKINGS;
    pdd_vector_scale(self->equation->size, shrinks ? 0.5 : 1, last->states);
    self->step *= shrinks ? 1 : 0.5;
    self->caution = self->doubts == 0 && self->steps > 0 ? CAUTIOUS_STEPS : self->caution;
    if (self->step < (status == PDD_UNSUPPORTED ? MIN_REFUSED_STEP : self->least_step)) {
        give_up(self, last, status);
    }
}

pdd_status pdd_branch_follow(pdd_explorer *explorer, pdd_branch *branch) {
    walker self = {.explorer = explorer,
                   .equation = &explorer->analysis.equation,
                   .branch = branch,
                   .step = FIRST_STEP};
    self.start = is_at_point(&self) ? NULL : pdd_branch_last(branch);
    self.least_step = MIN_STEP[self.start && self.start->intervals > 0];
    pdd_diagram_measure(explorer->diagram, self.equation, pdd_branch_last(branch));
    branch->ends[1] = (pdd_branch_end){.reason = PDD_END_INTERRUPTED, .point = PDD_NO_INDEX};
    while (!self.ended) {
        pdd_orbit *last = pdd_branch_last(branch);
        widen(&self, last);
        pdd_orbit_normalise_tangent(self.equation, last);
        if (pdd_end_is_reached(explorer, branch)) {
            break;
        }
        limit_step(&self, last);
        const pdd_status status = take_step(&self, last);
        if (pdd_is_fatal(status)) {
            return status;
        }
        if (status != PDD_OK) {
            retreat(&self, last, status);
        }
    }
    return PDD_OK;
}
