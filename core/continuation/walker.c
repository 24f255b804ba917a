#include "continuation/walker.h"

#include <math.h>

#include "continuation/ends.h"
#include "orbits/mesh.h"

/* In the norm of pdd_orbit_product. */
static const double MAX_STEP = 0.31;

/* The most of the parameter's range for one step, for equilibria and for cycles. */
static const double MAX_STRIDE[] = {0.0293, 0.0471};

/* A range may span decades, so a step is also at most this part of the parameter itself. Where the
 * range holds 0, that stops at the second part of the range. */
static const double RELATIVE_STRIDE = 0.31;
static const double NEAR_ZERO = 1e-3;

static double longest_stride(const pdd_walker *self, const pdd_orbit *last) {
    const double *range = self->equation->range;
    const double least = range[0] * range[1] > 0 ? 0 : NEAR_ZERO * pdd_walker_width(self);
    return pdd_min(MAX_STRIDE[last->intervals > 0] * pdd_walker_width(self),
                   RELATIVE_STRIDE * pdd_max(fabs(pdd_orbit_value(last)), least));
}

void pdd_walker_limit_step(pdd_walker *self, const pdd_orbit *last) {
    bool direct = false;
    const double shrinking =
        pdd_walker_is_at_point(self) ? INFINITY : pdd_end_shrinking(self->equation, last, &direct);
    const double stride = longest_stride(self, last) / fabs(last->tangent[last->size - 1]);
    self->step =
        pdd_min(pdd_min(stride, (direct ? 0.6 : 0.35) * shrinking), pdd_min(self->step, MAX_STEP));
}

/* A step that would leave the range is cut short, and holds the parameter at the edge. */
pdd_status pdd_walker_advance(pdd_walker *self, const pdd_orbit *last, pdd_orbit **next,
                              int *iterations) {
    pdd_analysis *analysis = &self->explorer->analysis;
    pdd_status status = pdd_orbit_replace(next, pdd_orbit_copy(last));
    if (status == PDD_OK && last->intervals > 0 && !pdd_walker_is_at_point(self)) {
        status = pdd_mesh_adapt(self->equation, next, false);
    }
    if (status != PDD_OK) {
        return status;
    }
    const double heading = last->tangent[last->size - 1];
    const double aim = pdd_orbit_value(last) + self->step * heading;
    pdd_correction correction = {
        .fixed = pdd_walker_inside(self, aim) != aim, .tangent = true, .spectrum = true};
    self->step = correction.fixed ? (pdd_walker_inside(self, aim) - pdd_orbit_value(last)) / heading
                                  : self->step;
    pdd_orbit_move(*next, self->step, (*next)->tangent);
    (*next)->x[(*next)->size - 1] = pdd_walker_inside(self, aim);
    (*next)->unstable = last->unstable;
    status = pdd_sample_correct(analysis, next, &correction);
    *iterations = correction.iterations;
    return status;
}
