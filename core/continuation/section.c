/* The solutions of a diagram at one value of the parameter. */
#include <math.h>

#include "continuation/store.h"

/* A value this near to a point, as a part of the range, cannot be told from it. */
static const double AT_POINT = 1e-9;

/* How far a sample lies above the value. */
static double offset(const pdd_diagram *diagram, pdd_branch_sample sample, double value) {
    const double gap = pdd_orbit_value(sample.orbit) - value;
    const double width = diagram->options.range[1] - diagram->options.range[0];
    return sample.point != PDD_NO_INDEX && fabs(gap) <= AT_POINT * width ? 0 : gap;
}

/* A cycle's branch that ends at a point adds nothing there to the branch that it meets, and the
 * last sample of a loop is its first. */
static bool is_own(const pdd_diagram *diagram, size_t index, size_t k) {
    const pdd_branch *branch = &diagram->branches[index];
    const size_t point = branch->samples[k].point;
    if (k > 0 && k + 1 == branch->count && branch->ends[1].reason == PDD_END_CLOSED) {
        return false;
    }
    return point == PDD_NO_INDEX || diagram->points[point].orbit == branch->samples[k].orbit;
}

/* At a point the equations may be singular, so the sample is taken as it is. */
static pdd_status at_sample(pdd_analysis *analysis, pdd_branch_sample sample,
                            pdd_correction correction, pdd_orbit **orbit) {
    correction.fixed = true;
    correction.frozen = sample.point != PDD_NO_INDEX;
    const pdd_status status = pdd_orbit_replace(orbit, pdd_orbit_copy(sample.orbit));
    return status == PDD_OK ? pdd_sample_correct(analysis, orbit, &correction) : status;
}

static pdd_status search_branch(const pdd_diagram *diagram, pdd_analysis *analysis, size_t index,
                                double value, pdd_diagram *found) {
    const pdd_branch *branch = &diagram->branches[index];
    const pdd_correction correction = {.spectrum = true,
                                       .multipliers = diagram->options.orbit.multipliers};
    pdd_status status = PDD_OK;
    for (size_t k = 0; k < branch->count && status == PDD_OK; k++) {
        const pdd_orbit *from = branch->samples[k > 0 ? k - 1 : 0].orbit;
        const pdd_orbit *to = branch->samples[k].orbit;
        pdd_orbit *orbit = NULL;
        pdd_diagram_measure(diagram, &analysis->equation, to);
        const double gap = offset(diagram, branch->samples[k], value);
        if (gap == 0 && is_own(diagram, index, k)) {
            status = at_sample(analysis, branch->samples[k], correction, &orbit);
        } else if (k > 0 && gap * offset(diagram, branch->samples[k - 1], value) < 0) {
            status = pdd_sample_between(analysis, from, to, value, correction, &orbit);
        }
        if (status == PDD_OK && orbit) {
            status = pdd_diagram_keep(found, index, orbit);
        } else {
            pdd_orbit_free(orbit);
        }
    }
    return status;
}

pdd_status pdd_diagram_at(const pdd_diagram *diagram, pdd_problem_family family, double value,
                          pdd_diagram *found, pdd_error *error) {
    pdd_analysis analysis;
    pdd_status status = pdd_diagram_analysis(diagram, family, &analysis, error);
    for (size_t index = 0; index < diagram->branch_count && status == PDD_OK; index++) {
        status = search_branch(diagram, &analysis, index, value, found);
    }
    pdd_analysis_release(&analysis);
    error->status = status;
    return status;
}
