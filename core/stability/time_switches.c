#include "stability/time_switches.h"

#include <math.h>
#include <stdlib.h>

#include "base/array.h"
#include "driver/boundaries.h"
#include "state/history.h"

enum { SAMPLED_SWITCHES = 64 };

/* A stretch below this part of its time lies between two switches that differ by rounding. */
static const double NO_STRETCH = 1e-12;

pdd_status pdd_times_add(pdd_times *self, double t) {
    double *values = pdd_array_reserve(self->values, self->count, &self->capacity, sizeof t);
    if (!values) {
        return PDD_NO_MEMORY;
    }
    self->values = values;
    values[self->count++] = t;
    return PDD_OK;
}

typedef struct fixed_point {
    const pdd_switches *switches;
    const double *y;
    const double *z;
} fixed_point;

static pdd_status excess_at(void *context, double t, bool reads_state, double *excess) {
    (void)reads_state;
    const fixed_point *at = context;
    at->switches->measure(at->switches->context, t, at->y, at->z, excess);
    return PDD_OK;
}

pdd_status pdd_time_switches_of(const pdd_problem *problem, pdd_function function, const double *yz,
                                const double between[2], size_t most, pdd_times *times,
                                bool *unseen) {
    const pdd_switches *switches = pdd_switches_of(problem, function, unseen);
    if (!switches) {
        return PDD_OK;
    }
    pdd_boundaries boundaries;
    pdd_status status = pdd_boundaries_init(&boundaries, switches, between[1] - between[0]);
    for (size_t k = 0; k < switches->count && status == PDD_OK; k++) {
        if (switches->flags[k] & (PDD_BOUNDARY_READS_STATE | PDD_BOUNDARY_READS_DELAYS)) {
            pdd_boundaries_drop(&boundaries, k);
        }
    }
    fixed_point at = {switches, yz, yz + problem->state_count};
    double t = between[0];
    for (size_t found = 0; found < most && t < between[1] && status == PDD_OK; found++) {
        const double from = t + pdd_time_resolution(t);
        switches->take(switches->context, boundaries.followed, from, at.y, at.z);
        t = INFINITY;
        status = pdd_boundaries_locate(&boundaries, (pdd_boundary_path){excess_at, &at}, from,
                                       between[1], &t);
        status = status == PDD_OK && t < between[1] ? pdd_times_add(times, t) : status;
    }
    pdd_boundaries_release(&boundaries);
    return status;
}

static pdd_status sample_function(const pdd_problem *problem, pdd_function function,
                                  const double *yz, pdd_times *samples) {
    const double span[2] = {problem->start, problem->finish};
    pdd_times found = {0};
    bool unseen = false;
    pdd_status status =
        pdd_time_switches_of(problem, function, yz, span, SAMPLED_SWITCHES, &found, &unseen);
    for (size_t k = 0; k < found.count && status == PDD_OK; k++) {
        const double from = k > 0 ? found.values[k - 1] : problem->start;
        if (found.values[k] - from > NO_STRETCH * fabs(from)) {
            status = pdd_times_add(samples, (from + found.values[k]) / 2);
        }
    }
    free(found.values);
    return status;
}

pdd_status pdd_time_switches_sample(const pdd_problem *problem, const double *yz,
                                    pdd_times *samples) {
    pdd_status status = sample_function(problem, problem->rhs, yz, samples);
    for (size_t k = 0; k < 2 * problem->delay_count && status == PDD_OK; k++) {
        const pdd_delay *delay = &problem->delays[k / 2];
        status = sample_function(problem, k % 2 ? delay->moving_lag : delay->of, yz, samples);
    }
    return status;
}
