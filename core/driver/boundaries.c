#include "driver/boundaries.h"

#include <stdlib.h>

#include "base/array.h"
#include "base/minmax.h"
#include "driver/breakpoints.h"
#include "driver/crossing.h"

/* A function of time alone may vary on any scale, and is cheap. The state is smooth over a step, so
 * a boundary that still looks rough after this many panels is taken for rounding noise. */
enum { MOST_TIME_PANELS = 1 << 16, MOST_STATE_PANELS = 64 };

/* A boundary that varies by less than this part of its distance need not be resolved. */
static const double NEGLIGIBLE_RANGE = 0.05;

/* One of time alone is resolved far sooner, as it may be the foot of a bump, such as a Gaussian's.
 * Where it is flat, the panels are at most the second part of the span. */
static const double NEGLIGIBLE_TIME_RANGE = 1e-6;
static const double LONGEST_FLAT = 1.0 / 256;

const pdd_switches *pdd_switches_of(const pdd_problem *problem, pdd_function function,
                                    bool *unseen) {
    if (!function.call) {
        return NULL;
    }
    const pdd_structure *structure = problem->structure;
    const pdd_switches *switches =
        structure && structure->switches ? structure->switches(function) : NULL;
    *unseen |= !switches || !switches->complete;
    return switches && switches->count > 0 ? switches : NULL;
}

pdd_status pdd_boundaries_init(pdd_boundaries *self, const pdd_switches *switches, double span) {
    const size_t count = switches->count;
    *self = (pdd_boundaries){.switches = switches, .longest_flat = LONGEST_FLAT * span};
    self->followed = pdd_array_new(3 * count, sizeof *self->followed);
    self->excess = pdd_array_new((1 + PDD_CROSSING_WORK) * count, sizeof *self->excess);
    self->slack = pdd_array_new(count, sizeof *self->slack);
    if (!self->followed || !self->excess || !self->slack) {
        return PDD_NO_MEMORY;
    }
    for (size_t k = 0; k < count; k++) {
        self->flags |= switches->flags[k];
        self->followed[k] = true;
        self->followed[(switches->flags[k] & PDD_BOUNDARY_READS_SOLUTION ? 2 : 1) * count + k] =
            true;
    }
    return PDD_OK;
}

void pdd_boundaries_release(pdd_boundaries *self) {
    free(self->followed);
    free(self->excess);
    free(self->slack);
}

void pdd_boundaries_drop(pdd_boundaries *self, size_t k) {
    for (size_t mask = 0; mask < 3; mask++) {
        self->followed[mask * self->switches->count + k] = false;
    }
}

void pdd_boundaries_allow_slack(const pdd_boundaries *self, double *excess) {
    for (size_t k = 0; k < self->switches->count; k++) {
        excess[k] = excess[k] > DBL_MIN && excess[k] <= self->slack[k] ? -DBL_MIN : excess[k];
    }
}

typedef struct search {
    pdd_boundary_path path;
    bool reads_state;
} search;

static pdd_status excess_at(void *context, double x, double *excess) {
    const search *self = context;
    return self->path.call(self->path.context, x, self->reads_state, excess);
}

static bool has_any(const bool *mask, size_t count) {
    bool any = false;
    for (size_t k = 0; k < count; k++) {
        any |= mask[k];
    }
    return any;
}

pdd_status pdd_boundaries_locate(pdd_boundaries *self, pdd_boundary_path path, double from,
                                 double to, double *x) {
    const size_t count = self->switches->count;
    pdd_status status = PDD_OK;
    for (size_t group = 0; group < 2 && status == PDD_OK; group++) {
        search context = {path, group == 1};
        const pdd_residuals residuals = {
            .call = excess_at,
            .context = &context,
            .count = count,
            .searched = self->followed + (1 + group) * count,
            .most_panels = group == 1 ? MOST_STATE_PANELS : MOST_TIME_PANELS,
            .negligible_range = group == 1 ? NEGLIGIBLE_RANGE : NEGLIGIBLE_TIME_RANGE,
            .longest_flat = group == 1 ? 0 : self->longest_flat,
            .work = self->excess + count};
        pdd_bracket bracket = {.x = {from, INFINITY}};
        if (has_any(residuals.searched, count)) {
            status = pdd_first_crossing_of_any(&residuals, from, pdd_min(to, *x),
                                               &self->panels[group], &bracket);
        }
        *x = status == PDD_OK ? pdd_min(*x, bracket.x[1]) : *x;
    }
    return status;
}

bool pdd_boundaries_any_crossed(const pdd_boundaries *self) {
    bool any = false;
    for (size_t k = 0; k < self->switches->count && !any; k++) {
        any = pdd_boundaries_is_crossed(self, k);
    }
    return any;
}

int pdd_boundaries_crossed_order(const pdd_boundaries *self) {
    int order = PDD_SMOOTH;
    for (size_t k = 0; k < self->switches->count && order > 0; k++) {
        const unsigned flags = self->switches->flags[k];
        const bool is_smooth = flags & PDD_BOUNDARY_IS_SMOOTH;
        if (pdd_boundaries_is_crossed(self, k) && (!is_smooth || self->is_delayed)) {
            order = is_smooth || flags & PDD_BOUNDARY_IS_KINK ? 1 : 0;
        }
    }
    return order;
}
