/* Which branches a diagram gets: those through its seeds, and all that start at their points. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/array.h"
#include "base/minmax.h"
#include "continuation/ends.h"
#include "continuation/equilibria.h"
#include "continuation/follow.h"
#include "continuation/hopf.h"
#include "continuation/states.h"
#include "orbits/attractor.h"
#include "orbits/forcing.h"
#include "orbits/jumps.h"
#include "orbits/mesh.h"

/* How near to a known point a shrinking cycle must be heading. */
static const double SAME_END = 0.02;

/* Beside a family of cycles at one value, a smaller l1 is rounding. */
static const double ROUNDED_L1 = 1e-6;

/* Parts of the range at which runs look for cycles. The inner ones are not round. */
static const double RUN_PLACES[] = {0, 0.2713, 0.5179, 0.7541, 1};

/* In swings: how nearly a run must repeat. A forced model has no other start, so it gets longer. */
static const double RUN_GAP = 0.01;
enum { FREE_EXTENSIONS = 0, FORCED_EXTENSIONS = 3 };

static pdd_status grow(pdd_explorer *self, pdd_orbit *start, size_t point, size_t doublings);

static bool is_full(const pdd_explorer *self) {
    return self->diagram->branch_count == PDD_DIAGRAM_MAX_BRANCHES;
}

/* Takes over a guess, and follows its branch unless that is known. */
static pdd_status grow_from_guess(pdd_explorer *self, pdd_orbit *guess, size_t doublings,
                                  pdd_error *lost) {
    pdd_correction correction = {.fixed = true, .tangent = true, .spectrum = true};
    bool known = false;
    if (!guess) {
        return PDD_NO_MEMORY;
    }
    const double value = pdd_orbit_value(guess);
    memset(guess->tangent, 0, guess->size * sizeof *guess->tangent);
    pdd_orbit_find_extremes(guess);
    pdd_diagram_measure(self->diagram, &self->analysis.equation, guess);
    pdd_status status = pdd_sample_correct(&self->analysis, &guess, &correction);
    const bool singular = guess->intervals == 0 && guess->determinant_sign == 0;
    if (status == PDD_OK) {
        status = pdd_explorer_contains(self, guess, &known);
    }
    if (status == PDD_OK && !known && !singular && !is_full(self)) {
        return grow(self, guess, PDD_NO_INDEX, doublings);
    }
    if (status != PDD_OK && !pdd_is_fatal(status) && lost) {
        *lost = *self->analysis.equation.error;
        lost->status = status;
        lost->value = value;
    }
    pdd_orbit_free(guess);
    return pdd_is_fatal(status) ? status : PDD_OK;
}

static pdd_orbit *make_equilibrium(const pdd_explorer *self, double value, const double *state) {
    const size_t n = self->analysis.equation.n;
    pdd_orbit *orbit = pdd_orbit_create(n, self->analysis.laws.count, 0);
    if (orbit) {
        memcpy(orbit->x, state, n * sizeof *state);
        orbit->x[orbit->size - 1] = value;
    }
    return orbit;
}

/* What a shrunken cycle has become, at the last value that was computed. */
static pdd_orbit *parent_of(const pdd_explorer *self, const pdd_orbit *end, bool is_point,
                            double value) {
    if (is_point) {
        return make_equilibrium(self, value, end->x);
    }
    const size_t intervals = pdd_orbit_interval(end, 0.49) + 1;
    double *mesh = pdd_array_new(intervals + 1, sizeof *mesh);
    for (size_t i = 0; mesh && i <= intervals; i++) {
        mesh[i] = i < intervals ? 2 * end->mesh[i] : 1;
    }
    pdd_orbit *half = mesh ? pdd_orbit_transfer(end, mesh, intervals, 0.5) : NULL;
    if (half) {
        half->x[half->size - 1] = value;
    }
    free(mesh);
    return half;
}

static bool is_point_like(const pdd_equation *equation, const pdd_orbit *end,
                          const pdd_orbit *last) {
    double swings[2] = {0, 0};
    for (size_t j = 0; j < end->states; j++) {
        swings[0] += (end->greatest[j] - end->least[j]) / equation->size[j];
        swings[1] += (last->greatest[j] - last->least[j]) / equation->size[j];
    }
    return end->laps == 0 && swings[0] < 0.3 * swings[1];
}

/* Joins a branch that has shrunk to its Hopf or doubling point. If that is not known, the branch
 * that it lies on is followed first. */
static pdd_status join(pdd_explorer *self, pdd_branch *branch) {
    const pdd_equation *equation = &self->analysis.equation;
    const pdd_orbit *last = pdd_branch_last(branch);
    pdd_orbit *end = pdd_end_extrapolate(equation, last);
    if (!end) {
        return PDD_NO_MEMORY;
    }
    const bool is_point = is_point_like(equation, end, last);
    const pdd_point_kind kind = is_point ? PDD_POINT_HOPF : PDD_POINT_DOUBLING;
    size_t index = pdd_explorer_find_point(self, kind, end, SAME_END);
    pdd_status status = PDD_OK;
    if (index == PDD_NO_INDEX) {
        status = grow_from_guess(self, parent_of(self, end, is_point, pdd_orbit_value(last)),
                                 branch->doublings, NULL);

        pdd_diagram_measure(self->diagram, equation, last);
        index = pdd_explorer_find_point(self, kind, end, SAME_END);
    }
    if (status != PDD_OK || index == PDD_NO_INDEX) {
        pdd_orbit_free(end);
        return status;
    }
    pdd_point *point = &self->diagram->points[index];
    point->followed = true;
    end->x[end->size - 2] = pdd_point_period(point);
    end->x[end->size - 1] = pdd_orbit_value(point->orbit);
    for (size_t k = 0; is_point && k < end->nodes * end->states; k++) {
        end->x[k] = point->orbit->x[k % end->states];
    }
    memcpy(end->least, point->orbit->least, end->states * sizeof *end->least);
    memcpy(end->greatest, point->orbit->greatest, end->states * sizeof *end->greatest);
    branch->ends[1] = (pdd_branch_end){.reason = PDD_END_POINT, .point = index};
    return pdd_branch_append(branch, end, index);
}

static pdd_status follow(pdd_explorer *self, pdd_branch *branch) {
    const pdd_status status = pdd_branch_follow(self, branch);
    return status == PDD_OK && branch->ends[1].reason == PDD_END_SHRINKS ? join(self, branch)
                                                                         : status;
}

/* Takes over the start. A branch leaves a Hopf or doubling point one way, and all others both. */
static pdd_status grow(pdd_explorer *self, pdd_orbit *start, size_t point, size_t doublings) {
    pdd_diagram *diagram = self->diagram;
    pdd_branch *branch = &diagram->branches[diagram->branch_count];
    const bool one_way = point != PDD_NO_INDEX && diagram->points[point].kind != PDD_POINT_BRANCH;
    *branch = (pdd_branch){.doublings = doublings};
    branch->ends[0] =
        (pdd_branch_end){.reason = one_way ? PDD_END_POINT : PDD_END_INTERRUPTED, .point = point};
    pdd_status status = pdd_branch_append(branch, start, point);
    if (status != PDD_OK) {
        return status;
    }
    diagram->branch_count++;
    if (!one_way) {
        pdd_branch_reverse(branch);
        status = follow(self, branch);
        pdd_branch_reverse(branch);
    }
    if (status == PDD_OK && branch->ends[0].reason == PDD_END_CLOSED) {
        branch->ends[1] = branch->ends[0];
        return PDD_OK;
    }
    return status == PDD_OK ? follow(self, branch) : status;
}

static pdd_orbit *doubled(const pdd_orbit *orbit) {
    const size_t intervals = orbit->intervals;
    double *mesh = pdd_array_new(2 * intervals + 1, sizeof *mesh);
    for (size_t i = 0; mesh && i <= intervals; i++) {
        mesh[i] = orbit->mesh[i] / 2;
        mesh[intervals + i] = (1 + orbit->mesh[i]) / 2;
    }
    pdd_orbit *twice = mesh ? pdd_orbit_transfer(orbit, mesh, 2 * intervals, 2) : NULL;
    if (twice) {
        pdd_orbit_find_extremes(twice);
    }
    free(mesh);
    return twice;
}

/* The point's solution as a member of the other branch, with that branch's direction. */
static pdd_status make_start(pdd_explorer *self, const pdd_point *point, pdd_orbit **start) {
    pdd_analysis *analysis = &self->analysis;
    pdd_diagram_measure(self->diagram, &analysis->equation, point->orbit);
    if (point->kind == PDD_POINT_HOPF) {
        return pdd_hopf_orbit(analysis, point->orbit, point->frequency, start);
    }
    *start =
        point->kind == PDD_POINT_DOUBLING ? doubled(point->orbit) : pdd_orbit_copy(point->orbit);
    if (!*start) {
        return PDD_NO_MEMORY;
    }
    return (*start)->intervals > 0 ? pdd_orbit_turn(analysis, *start)
                                   : pdd_equilibrium_turn(analysis, *start);
}

static size_t doublings_after(const pdd_diagram *diagram, const pdd_point *point) {
    return diagram->branches[point->branch].doublings + (point->kind == PDD_POINT_DOUBLING);
}

/* Equilibria come first, and then the cycles that start from stable solutions. Short periods come
 * before long ones, so that a branch finds the point at its far end already there. With several
 * branches through a point, none is followed. */
static size_t next_point(const pdd_diagram *diagram) {
    size_t best = PDD_NO_INDEX;
    size_t least = PDD_NO_INDEX;
    for (size_t k = 0; k < diagram->point_count; k++) {
        const pdd_point *point = &diagram->points[k];
        const size_t doublings = doublings_after(diagram, point);
        const bool starts =
            point->kind == PDD_POINT_HOPF || point->kind == PDD_POINT_BRANCH ||
            (point->kind == PDD_POINT_DOUBLING && doublings <= diagram->options.doublings);
        const size_t delay = point->orbit->unstable > 0 ? diagram->options.doublings + 1 : 0;
        const size_t rank = pdd_point_period(point) == 0 ? 0 : 1 + doublings + delay;
        if (starts && point->located && point->multiplicity == 1 && !point->followed &&
            !point->tried && point->orbit->unstable <= diagram->options.max_unstable &&
            rank < least) {
            best = k;
            least = rank;
        }
    }
    return best;
}

static pdd_status switch_branches(pdd_explorer *self) {
    pdd_diagram *diagram = self->diagram;
    pdd_status status = PDD_OK;
    for (size_t k = 0;
         status == PDD_OK && !is_full(self) && (k = next_point(diagram)) != PDD_NO_INDEX;) {
        pdd_orbit *start = NULL;
        diagram->points[k].tried = true;
        status = make_start(self, &diagram->points[k], &start);
        if (status == PDD_OK) {
            diagram->points[k].followed = true;
            const pdd_branch *branch = &diagram->branches[diagram->branch_count];
            status = grow(self, start, k, doublings_after(diagram, &diagram->points[k]));
            if (branch->ends[1].reason == PDD_END_VERTICAL &&
                fabs(diagram->points[k].l1) < ROUNDED_L1) {
                diagram->points[k].l1 = 0;
            }
        } else {
            pdd_orbit_free(start);
            status = pdd_is_fatal(status) ? status : PDD_OK;
        }
    }
    return status;
}

static pdd_status grow_from_run(pdd_explorer *self, double value, bool forced) {
    pdd_equation *equation = &self->analysis.equation;
    const pdd_attractor_search search = {.forced = forced,
                                         .extensions = forced ? FORCED_EXTENSIONS : FREE_EXTENSIONS,
                                         .gap = RUN_GAP,
                                         .correction = {.fixed = true, .spectrum = true}};
    pdd_orbit *orbit = NULL;
    memcpy(equation->size, self->diagram->sizes, equation->n * sizeof *equation->size);
    pdd_status status = pdd_equation_set(equation, value);
    if (status == PDD_OK) {
        status = pdd_attractor_find(&self->analysis, search, &orbit);
    }
    if (status == PDD_OK) {
        return grow_from_guess(self, orbit, 0, &self->diagram->lost_cycle);
    }
    if (status == PDD_UNSUPPORTED || (forced && !pdd_is_fatal(status))) {
        self->diagram->lost_cycle = *equation->error;
        self->diagram->lost_cycle.value = value;
    }
    return pdd_is_fatal(status) ? status : PDD_OK;
}

/* The period must be right as it is given, since it may change with the parameter. */
static pdd_status check_forcing(const pdd_equation *equation) {
    const double given = equation->member.forcing_period;
    double period = given;
    bool flag = false;
    pdd_status status = pdd_forcing_detect(equation, &flag);
    if (status == PDD_OK && flag != (given > 0)) {
        return pdd_equation_fail(equation, PDD_UNSUPPORTED,
                                 flag ? "it depends on time, so `period` must be given"
                                      : "it does not depend on time, so it takes no `period`");
    }
    if (status == PDD_OK && given > 0) {
        status = pdd_forcing_fit(equation, &period, &flag);
    }
    if (status == PDD_OK && fabs(period - given) > 1e-8 * given) {
        status = pdd_equation_fail(equation, PDD_BAD_ARGUMENT, NULL);
        equation->error->value = period;
    }
    return status;
}

pdd_status pdd_diagram_explore(pdd_diagram *diagram, pdd_problem_family family, const double *seeds,
                               size_t count, pdd_error *error) {
    pdd_explorer self = {.diagram = diagram};
    const pdd_equation *equation = &self.analysis.equation;
    pdd_status status = pdd_diagram_analysis(diagram, family, &self.analysis, error);
    diagram->conserved = self.analysis.laws.count;
    const bool forced = equation->member.forcing_period > 0;
    if (status == PDD_OK) {
        status = check_forcing(equation);
    }
    if (status == PDD_OK && forced) {
        status = pdd_jumps_refuse_moving(&self.analysis.equation);
    }
    if (status == PDD_OK) {
        status = pdd_explorer_find_sizes(&self, seeds, count);
    }
    for (size_t k = 0; k < count && status == PDD_OK; k++) {
        const double *seed = seeds + k * (equation->n + 1);
        status = grow_from_guess(&self, make_equilibrium(&self, seed[0], seed + 1), 0,
                                 &diagram->lost_equilibrium);
    }
    if (status == PDD_OK) {
        status = switch_branches(&self);
    }
    for (size_t k = 0; k < sizeof RUN_PLACES / sizeof *RUN_PLACES && status == PDD_OK &&
                       (forced || equation->n <= PDD_ORBIT_MAX_STATES);
         k++) {
        const double part = RUN_PLACES[k];
        status = grow_from_run(&self, (1 - part) * equation->range[0] + part * equation->range[1],
                               forced);
        if (status == PDD_OK) {
            status = switch_branches(&self);
        }
    }
    pdd_analysis_release(&self.analysis);
    error->status = status;
    return status;
}
