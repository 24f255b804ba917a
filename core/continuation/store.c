#include "continuation/store.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/array.h"
#include "continuation/hopf.h"
#include "orbits/vector.h"

static const double TURN = 6.283185307179586;

/* A branch point is located less well along the side branch of a pitchfork. */
static const double SAME_BRANCH_POINT = 5e-3;

void pdd_diagram_release(pdd_diagram *diagram) {
    for (size_t b = 0; b < diagram->branch_count; b++) {
        for (size_t k = 0; k < diagram->branches[b].count; k++) {
            pdd_orbit_free(diagram->branches[b].samples[k].orbit);
        }
        free(diagram->branches[b].samples);
    }
    free(diagram->points);
    free(diagram->sizes);
    memset(diagram, 0, sizeof *diagram);
}

pdd_status pdd_diagram_analysis(const pdd_diagram *diagram, pdd_problem_family family,
                                pdd_analysis *analysis, pdd_error *error) {
    const pdd_diagram_options *options = &diagram->options;
    const pdd_status status =
        pdd_analysis_init(analysis, family, options->typical, options->orbit, error);
    memcpy(analysis->equation.range, options->range, sizeof options->range);
    return status;
}

void pdd_diagram_measure(const pdd_diagram *diagram, const pdd_equation *equation,
                         const pdd_orbit *orbit) {
    memcpy(equation->size, diagram->sizes, equation->n * sizeof *equation->size);
    pdd_sample_widen(equation, orbit);
}

pdd_status pdd_branch_append(pdd_branch *branch, pdd_orbit *orbit, size_t point) {
    pdd_branch_sample *samples = orbit ? pdd_array_reserve(branch->samples, branch->count,
                                                           &branch->capacity, sizeof *samples)
                                       : NULL;
    if (!samples) {
        pdd_orbit_free(orbit);
        return PDD_NO_MEMORY;
    }
    branch->samples = samples;
    samples[branch->count++] = (pdd_branch_sample){orbit, point};
    return PDD_OK;
}

pdd_status pdd_diagram_keep(pdd_diagram *diagram, size_t branch, pdd_orbit *orbit) {
    diagram->branch_count = branch < diagram->branch_count ? diagram->branch_count : branch + 1;
    return pdd_branch_append(&diagram->branches[branch], orbit, PDD_NO_INDEX);
}

void pdd_branch_reverse(pdd_branch *branch) {
    for (size_t k = 0; k < branch->count; k++) {
        pdd_orbit *orbit = branch->samples[k].orbit;
        pdd_vector_scale(orbit->tangent, -1, orbit->size);
        orbit->determinant_sign *= -1;
    }
    for (size_t k = 0; k < branch->count / 2; k++) {
        const pdd_branch_sample kept = branch->samples[k];
        branch->samples[k] = branch->samples[branch->count - 1 - k];
        branch->samples[branch->count - 1 - k] = kept;
    }
    const pdd_branch_end first = branch->ends[0];
    branch->ends[0] = branch->ends[1];
    branch->ends[1] = first;
}

double pdd_point_period(const pdd_point *point) {
    if (point->kind == PDD_POINT_HOPF) {
        return TURN / point->frequency;
    }
    return (point->kind == PDD_POINT_DOUBLING ? 2 : 1) * pdd_orbit_period(point->orbit);
}

size_t pdd_explorer_find_point(const pdd_explorer *self, pdd_point_kind kind,
                               const pdd_orbit *orbit, double within) {
    size_t nearest = PDD_NO_INDEX;
    for (size_t k = 0; k < self->diagram->point_count; k++) {
        const pdd_point *point = &self->diagram->points[k];
        const double distance = point->kind == kind && point->located
                                    ? pdd_sample_distance(&self->analysis.equation, orbit,
                                                          point->orbit, pdd_point_period(point))
                                    : INFINITY;
        nearest = distance < within ? k : nearest;
        within = distance < within ? distance : within;
    }
    return nearest;
}

pdd_status pdd_explorer_add_point(pdd_explorer *self, pdd_branch *branch,
                                  pdd_crossing_point *crossing, const pdd_orbit *beside,
                                  size_t *known) {
    pdd_diagram *diagram = self->diagram;
    pdd_point point = crossing->point;
    pdd_orbit *orbit = point.located ? crossing->location.orbit : NULL;
    *known = orbit && point.kind == PDD_POINT_BRANCH
                 ? pdd_explorer_find_point(self, point.kind, orbit, SAME_BRANCH_POINT)
                 : PDD_NO_INDEX;
    if (*known != PDD_NO_INDEX) {
        /* Two points of one branch can be this near and yet differ. */
        const pdd_point *other = &diagram->points[*known];
        const double step =
            pdd_sample_distance(&self->analysis.equation, orbit, beside, pdd_orbit_period(beside));
        const double gap = pdd_sample_distance(&self->analysis.equation, orbit, other->orbit,
                                               pdd_point_period(other));
        *known = &diagram->branches[other->branch] == branch && gap > 1e-3 * step ? PDD_NO_INDEX
                                                                                  : *known;
    }
    if (*known != PDD_NO_INDEX) {
        crossing->location.orbit = NULL;
        orbit->x[orbit->size - 1] = pdd_orbit_value(diagram->points[*known].orbit);
        return pdd_branch_append(branch, orbit, *known);
    }
    pdd_point *points = pdd_array_reserve(diagram->points, diagram->point_count,
                                          &diagram->point_capacity, sizeof *points);
    diagram->points = points ? points : diagram->points;
    pdd_status status = points ? PDD_OK : PDD_NO_MEMORY;
    if (status == PDD_OK && orbit && point.kind == PDD_POINT_HOPF && point.multiplicity == 1 &&
        !crossing->degenerate) {
        status = pdd_hopf_coefficient(&self->analysis, orbit, point.frequency, &point.l1);
    }
    if (status == PDD_OK && orbit) {
        crossing->location.orbit = NULL;
        status = pdd_branch_append(branch, orbit, diagram->point_count);
    }
    if (status == PDD_OK) {
        point.branch = (size_t)(branch - diagram->branches);
        point.orbit = orbit ? orbit : pdd_branch_last(branch);
        points[diagram->point_count++] = point;
    }
    return status;
}

pdd_status pdd_explorer_contains(pdd_explorer *self, const pdd_orbit *orbit, bool *contains) {
    pdd_status status = PDD_OK;
    *contains = false;
    for (size_t b = 0; b < self->diagram->branch_count; b++) {
        const pdd_branch *branch = &self->diagram->branches[b];
        for (size_t k = 0; k < branch->count && !*contains && status == PDD_OK; k++) {
            const pdd_orbit *to = branch->samples[k].orbit;
            if ((to->intervals > 0) == (orbit->intervals > 0)) {
                const pdd_orbit *from = branch->samples[k > 0 ? k - 1 : 0].orbit;
                status = pdd_sample_lies_between(&self->analysis, from, to, orbit, contains);
            }
        }
    }
    return status;
}
