/* One walk along a branch, from its last sample to an end. */
#ifndef POLYDDE_CONTINUATION_WALKER_H
#define POLYDDE_CONTINUATION_WALKER_H

#include "base/minmax.h"
#include "continuation/store.h"

typedef struct pdd_walker {
    pdd_explorer *explorer;
    pdd_equation *equation;
    pdd_branch *branch;
    const pdd_orbit *start;   /* Unless that is a point. */
    const pdd_orbit *earlier; /* The regular sample before the last, or NULL. */
    size_t steps;
    double step;
    double least_step;
    double plain_step; /* The last one, if it passed no point and so can be taken back; or 0. */
    double rate;       /* As in pdd_witness. */
    bool retracts;
    int caution; /* Steps left until they may double again. */
    int doubts;
    int enlargements;
    int shrinkings;
    bool ended;
} pdd_walker;

static inline double pdd_walker_width(const pdd_walker *self) {
    return self->equation->range[1] - self->equation->range[0];
}

static inline double pdd_walker_inside(const pdd_walker *self, double value) {
    return pdd_min(pdd_max(value, self->equation->range[0]), self->equation->range[1]);
}

static inline bool pdd_walker_is_at_point(const pdd_walker *self) {
    return self->branch->samples[self->branch->count - 1].point != PDD_NO_INDEX;
}

static inline bool pdd_walker_is_at_branch_point(const pdd_walker *self) {
    const size_t point = self->branch->samples[self->branch->count - 1].point;
    return point != PDD_NO_INDEX && self->explorer->diagram->points[point].kind == PDD_POINT_BRANCH;
}

static inline void pdd_walker_end(pdd_walker *self, pdd_end_reason reason, size_t point) {
    self->branch->ends[1] = (pdd_branch_end){reason, point, *self->equation->error};
    self->ended = true;
}

/* Shortens the next step as far as the range and the branch's end ask. */
void pdd_walker_limit_step(pdd_walker *self, const pdd_orbit *last);

/* Predicts and corrects one step. *next is the caller's whatever the status. */
pdd_status pdd_walker_advance(pdd_walker *self, const pdd_orbit *last, pdd_orbit **next,
                              int *iterations);

#endif
