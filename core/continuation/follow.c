#include "continuation/follow.h"

#include <math.h>

#include "base/minmax.h"
#include "continuation/ends.h"
#include "continuation/judge.h"
#include "continuation/states.h"
#include "orbits/vector.h"

enum { MAX_SHRINKINGS = 20, SLOW_ITERATIONS = 5 };

/* Lengths in the norm of pdd_orbit_product. None is round, so no step lands on a round value. */
static const double FIRST_STEP = 0.0103;
static const double MIN_STEP[] = {1e-9, 1e-6}; /* For equilibria, and for cycles. */
static const double MIN_REFUSED_STEP = 1e-4;

/* After a failure, steps grow slowly for a while. */
enum { CAUTIOUS_STEPS = 6 };
static const double CAUTIOUS_GROWTH = 1.1;

/* Brings a step back to the edge of the range, or to the branch's start if it has passed that. */
static pdd_status cut_short(pdd_walker *self, const pdd_orbit *last, pdd_orbit **next,
                            bool *closes) {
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
        *closes ? pdd_orbit_value(self->start) : pdd_walker_inside(self, pdd_orbit_value(*next));
    if (status != PDD_OK || value == pdd_orbit_value(*next)) {
        return status;
    }
    pdd_orbit *cut = NULL;
    status = pdd_sample_between(analysis, last, *next, value,
                                (pdd_correction){.tangent = true, .spectrum = true}, &cut);
    return status == PDD_OK ? pdd_orbit_replace(next, cut) : status;
}

static pdd_status take_step(pdd_walker *self, const pdd_orbit *last) {
    const bool regular = !pdd_walker_is_at_point(self);
    pdd_orbit *next = NULL;
    int iterations = 0;
    bool closes = false;
    double growth = 1;
    *self->equation->error = pdd_error_make(PDD_NO_CONVERGENCE, NULL);
    pdd_status status = pdd_walker_advance(self, last, &next, &iterations);
    if (status == PDD_OK) {
        status = cut_short(self, last, &next, &closes);
    }
    if (status == PDD_OK) {
        status = pdd_walker_judge(self, last, next, &growth);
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
        pdd_walker_end(self, PDD_END_CLOSED, PDD_NO_INDEX);
    }
    return pdd_branch_append(self->branch, next, PDD_NO_INDEX);
}

/* A singular point at the very edge of the range can be approached but not reached. */
static void give_up(pdd_walker *self, const pdd_orbit *last, pdd_status status) {
    const double *range = self->equation->range;
    const double gap = pdd_min(pdd_orbit_value(last) - range[0], range[1] - pdd_orbit_value(last));
    const bool at_edge =
        self->steps > 0 && gap < 1e-6 * pdd_walker_width(self) && status == PDD_NO_CONVERGENCE;
    self->equation->error->status = status;
    const bool homoclinic = status == PDD_NO_CONVERGENCE &&
                            pdd_end_nears_homoclinic(self->equation, self->branch, true);
    pdd_walker_end(self,
                   at_edge      ? PDD_END_RANGE
                   : homoclinic ? PDD_END_INFINITE_PERIOD
                                : PDD_END_FAILED,
                   PDD_NO_INDEX);
}

/* A cycle that starts from a point is measured by its distance from that, since its swing may be
 * tiny against its magnitude. */
static void widen(const pdd_walker *self, const pdd_orbit *last) {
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

/* Takes back the last sample, since the step to it may have hidden a pair of crossings. */
static void retract(pdd_walker *self) {
    pdd_branch *branch = self->branch;
    pdd_orbit_free(branch->samples[--branch->count].orbit);
    self->steps--;
    const pdd_branch_sample *before = self->steps > 0 ? &branch->samples[branch->count - 2] : NULL;
    self->earlier = before && before->point == PDD_NO_INDEX ? before->orbit : NULL;
    self->step = self->plain_step / 2;
    self->plain_step = 0;
    self->caution = CAUTIOUS_STEPS;
    self->doubts = 0;
    self->retracts = false;
}

/* If only a very short step leaves a Hopf point, it is the sizes that are too large. At a branch
 * point they must stay, since the step leaves the old branch only by being orthogonal to it. */
static void retreat(pdd_walker *self, const pdd_orbit *last, pdd_status status) {
    const bool shrinks = pdd_walker_is_at_point(self) && !pdd_walker_is_at_branch_point(self) &&
                         last->intervals > 0 && status != PDD_UNSUPPORTED &&
                         self->step < FIRST_STEP / 8 && self->shrinkings++ < MAX_SHRINKINGS;
    pdd_vector_scale(self->equation->size, shrinks ? 0.5 : 1, last->states);
    self->step *= shrinks ? 1 : 0.5;
    self->caution = self->doubts == 0 && self->steps > 0 ? CAUTIOUS_STEPS : self->caution;
    if (self->step < (status == PDD_UNSUPPORTED ? MIN_REFUSED_STEP : self->least_step)) {
        give_up(self, last, status);
    }
}

pdd_status pdd_branch_follow(pdd_explorer *explorer, pdd_branch *branch) {
    pdd_walker self = {.explorer = explorer,
                       .equation = &explorer->analysis.equation,
                       .branch = branch,
                       .step = FIRST_STEP};
    self.start = pdd_walker_is_at_point(&self) ? NULL : pdd_branch_last(branch);
    self.least_step = MIN_STEP[self.start && self.start->intervals > 0];
    pdd_diagram_measure(explorer->diagram, self.equation, pdd_branch_last(branch));
    branch->ends[1] = (pdd_branch_end){.reason = PDD_END_INTERRUPTED, .point = PDD_NO_INDEX};
    while (!self.ended) {
        pdd_orbit *last = pdd_branch_last(branch);
        widen(&self, last);
        if (last->spectrum_count > 0) {
            self.rate = pdd_max(fabs(pdd_sample_growth(last, 0)), self.rate);
        }
        pdd_orbit_normalise_tangent(self.equation, last);
        if (pdd_end_is_reached(explorer, branch)) {
            break;
        }
        size_t negative = PDD_NO_INDEX;
        pdd_status status = pdd_explorer_find_negative(explorer, branch, &negative);
        if (status == PDD_OK && negative != PDD_NO_INDEX) {
            *self.equation->error = pdd_error_make(PDD_UNSUPPORTED, NULL);
            self.equation->error->state = negative;
            pdd_walker_end(&self, PDD_END_NEGATIVE, PDD_NO_INDEX);
        } else if (status == PDD_OK) {
            pdd_walker_limit_step(&self, last);
            status = take_step(&self, last);
        }
        if (pdd_is_fatal(status)) {
            return status;
        }
        if (self.retracts) {
            retract(&self);
        } else if (status != PDD_OK) {
            retreat(&self, last, status);
        }
    }
    return PDD_OK;
}
