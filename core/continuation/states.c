#include "continuation/states.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/array.h"
#include "base/minmax.h"
#include "orbits/run.h"

/* Parts of the size that the initial state suggests. Seeds below the first replace it if the model
 * bends on their scale. Otherwise those below the second are taken for a rounded 0. */
static const double SMALL = 1e-3;
static const double ROUNDED = 1e-9;

/* Over a step of this part of a state, a slope that changes by a part between the next two is
 * neither straight nor rough with rounding. */
static const double PROBE = 1e-3;
static const double LEAST_BEND = 1e-6;
static const double MOST_BEND = 0.1;

/* A run may fall below 0 by this part of its peak, through its own error. */
static const double UNDERSHOOT = 1e-6;

/* Whether some equation depends on state j being what the seed says, and bends on that scale. */
static pdd_status bends_at(pdd_equation *equation, const double *seed, size_t j, bool *bends) {
    const double factors[] = {1 - PROBE, 1, 1 + PROBE, 0.5};
    const size_t n = equation->n;
    double *f = pdd_array_new(5 * n + equation->m, sizeof *f);
    pdd_status status = f ? pdd_equation_set(equation, seed[0]) : PDD_NO_MEMORY;
    for (size_t k = 0; k < 4 && status == PDD_OK; k++) {
        const double t = equation->member.problem.start;
        double *point = memcpy(f + 4 * n, seed + 1, n * sizeof *point);
        point[j] *= factors[k];
        status = pdd_equation_hold(equation, t, point);
        status = status == PDD_OK ? pdd_equation_rhs(equation, t, point, f + k * n) : status;
    }
    for (size_t i = 0; i < n && status == PDD_OK; i++) {
        const double bend = fabs((f[i] - 2 * f[n + i] + f[2 * n + i]) / (f[2 * n + i] - f[i]));
        *bends = *bends || (bend > LEAST_BEND && bend < MOST_BEND &&
                            fabs(f[n + i]) < PROBE * fabs(f[3 * n + i]));
    }
    free(f);
    return pdd_is_fatal(status) ? status : PDD_OK;
}

/* A seed says more of a state's size than an initial value of 0 does. A state of which nothing is
 * known takes the size of the largest, if they all start at 0. */
pdd_status pdd_explorer_find_sizes(pdd_explorer *self, const double *seeds, size_t count) {
    pdd_equation *equation = &self->analysis.equation;
    const size_t n = equation->n;
    double *sizes = self->diagram->sizes = pdd_array_new(n, sizeof *sizes);
    pdd_status status = sizes ? pdd_equation_initial(equation, sizes) : PDD_NO_MEMORY;
    double largest = 0;
    bool all_zero = true;
    for (size_t j = 0; j < n && status == PDD_OK; j++) {
        double seeded = 0;
        for (size_t k = 0; k < count; k++) {
            seeded = pdd_max(fabs(seeds[k * (n + 1) + 1 + j]), seeded);
        }
        bool bends = false;
        for (size_t k = 0; k < count && status == PDD_OK; k++) {
            const double *seed = seeds + k * (n + 1);
            if (seeded < SMALL * equation->size[j] && fabs(seed[1 + j]) > SMALL * seeded) {
                status = bends_at(equation, seed, j, &bends);
            }
        }
        all_zero = all_zero && sizes[j] == 0;
        sizes[j] = bends ? seeded : pdd_max(fabs(sizes[j]), seeded);
        sizes[j] = bends || sizes[j] > ROUNDED * equation->size[j] ? sizes[j] : 0;
        largest = pdd_max(sizes[j], largest);
    }
    for (size_t j = 0; j < n && status == PDD_OK; j++) {
        const double fallback = all_zero && largest > 0 ? largest : equation->size[j];
        sizes[j] = sizes[j] > 0 ? sizes[j] : fallback;
    }
    return status;
}

/* A run that fails shows no state to be positive. */
static pdd_status watch_run(pdd_explorer *self, double value) {
    pdd_equation *equation = &self->analysis.equation;
    double least[PDD_ORBIT_MAX_STATES];
    double greatest[PDD_ORBIT_MAX_STATES];
    pdd_solution *solution = NULL;
    pdd_status status = pdd_equation_set(equation, value);
    const pdd_member *member = &equation->member;
    if (status == PDD_OK) {
        status = pdd_equation_run(equation, member->problem.finish, &solution);
    }
    if (status == PDD_OK) {
        status = pdd_solution_extremes(solution, member->problem.start, pdd_solution_end(solution),
                                       least, greatest);
    }
    for (size_t j = 0; j < equation->n; j++) {
        self->signed_states[j] |= status != PDD_OK || least[j] <= -UNDERSHOOT * greatest[j];
    }
    if (solution) {
        pdd_solution_free(solution);
    }
    return pdd_is_fatal(status) ? status : PDD_OK;
}

/* Runs may stay on one side only because they start there. */
static bool is_stably_negative(const pdd_diagram *diagram, size_t state) {
    for (size_t b = 0; b < diagram->branch_count; b++) {
        for (size_t k = 0; k < diagram->branches[b].count; k++) {
            const pdd_branch_sample sample = diagram->branches[b].samples[k];
            if (sample.point == PDD_NO_INDEX && sample.orbit->unstable == 0 &&
                sample.orbit->least[state] < -UNDERSHOOT * diagram->sizes[state]) {
                return true;
            }
        }
    }
    return false;
}

pdd_status pdd_explorer_find_negative(pdd_explorer *self, const pdd_branch *branch, size_t *state) {
    const pdd_diagram *diagram = self->diagram;
    const pdd_orbit *last = pdd_branch_last(branch);
    const size_t origin = branch->samples[0].point;
    bool unstable = diagram->options.keep_positive && last->intervals > 0 && branch->count > 1 &&
                    origin != PDD_NO_INDEX && diagram->points[origin].orbit->unstable > 0;
    for (size_t k = 0; k < branch->count && unstable; k++) {
        unstable = branch->samples[k].orbit->unstable > 0;
    }
    const double values[] = {diagram->options.typical, diagram->options.range[1],
                             pdd_orbit_value(last)};
    pdd_status status = PDD_OK;
    *state = PDD_NO_INDEX;
    for (size_t j = 0; j < last->states && unstable && *state == PDD_NO_INDEX; j++) {
        if (last->least[j] < -UNDERSHOOT * last->greatest[j] && last->greatest[j] > 0 &&
            !is_stably_negative(diagram, j)) {
            for (; self->runs < sizeof values / sizeof *values && status == PDD_OK; self->runs++) {
                status = watch_run(self, values[self->runs]);
            }
            *state = self->signed_states[j] ? PDD_NO_INDEX : j;
        }
    }
    return status;
}
