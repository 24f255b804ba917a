#include "orbits/returns.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/minmax.h"
#include "orbits/mesh.h"
#include "orbits/metric.h"
#include "polydde/root.h"

enum { MIN_SAMPLES = 1000, MAX_SAMPLES = 100000, GAP_SAMPLES = 64 };
enum { INTERVALS_PER_RETURN = 8, GUESS_MESHES = 5, MAX_GUESS_INTERVALS = 400 };

/* A swing below this part of a state's size could be the solver's error. */
static const double AT_REST = 1e-4;

/* A guess need not be more accurate than a run. */
static const double GUESS_TOLERANCE = 1e-5;

typedef struct section {
    pdd_solution *solution;
    size_t state;
    double level;
} section;

static pdd_status height(void *context, double t, double *value) {
    const section *self = context;
    double y[PDD_ORBIT_MAX_STATES];
    const pdd_status status = pdd_solution_state(self->solution, t, y);
    *value = status == PDD_OK ? y[self->state] - self->level : NAN;
    return status;
}

static pdd_status find_swings(pdd_returns *self, double from, double to, section *across) {
    double least[PDD_ORBIT_MAX_STATES];
    double greatest[PDD_ORBIT_MAX_STATES];
    const pdd_status status = pdd_solution_extremes(self->solution, from, to, least, greatest);
    double widest = 0;
    for (size_t j = 0; j < self->equation->n && status == PDD_OK; j++) {
        const double size =
            pdd_max(pdd_max(greatest[j], -least[j]), 0.01 * self->equation->size[j]);
        self->swing[j] = pdd_max(greatest[j] - least[j], AT_REST * size);
        if (greatest[j] - least[j] > widest * size) {
            widest = (greatest[j] - least[j]) / size;
            *across = (section){self->solution, j, (least[j] + greatest[j]) / 2};
        }
    }
    self->at_rest = widest < AT_REST;
    return status;
}

static pdd_status find_crossings(pdd_returns *self, section *across, double from, double to) {
    const double wanted = 2 * (double)pdd_solution_stats(self->solution).steps;
    const size_t count = (size_t)pdd_min(pdd_max(wanted, MIN_SAMPLES), MAX_SAMPLES);
    pdd_bracket step = {.x = {to, to}};
    double last = NAN;
    pdd_status status = height(across, to, &step.value[0]);
    for (size_t k = 1; k <= count && self->count < PDD_MAX_RETURNS && status == PDD_OK; k++) {
        step = (pdd_bracket){.x = {to - (to - from) * (double)k / (double)count, step.x[0]},
                             .value = {0, step.value[0]}};
        status = height(across, step.x[0], &step.value[0]);
        if (status == PDD_OK && step.value[0] < 0 && step.value[1] >= 0) {
            pdd_bracket root = step;
            status = pdd_root_narrow((pdd_residual){height, across}, PDD_SEARCH_BRENT, 0, &root);
            const double t = root.x[fabs(root.value[1]) < fabs(root.value[0])];
            if (!isnan(last) && last - 2 * (last - t) >= self->equation->member.problem.start) {
                self->ends[self->count] = last;
                self->periods[self->count++] = last - t;
            }
            last = isnan(last) ? t : last;
        }
    }
    return status;
}

pdd_status pdd_returns_find(pdd_returns *self, const pdd_equation *equation,
                            pdd_solution *solution) {
    *self = (pdd_returns){.equation = equation, .solution = solution};
    const double start = equation->member.problem.start;
    const double end = pdd_solution_end(solution);
    const double forcing = equation->member.forcing_period;
    section across = {.solution = solution};
    const pdd_status status =
        find_swings(self, pdd_max(end - pdd_max((end - start) / 4, forcing), start), end, &across);
    if (status != PDD_OK || self->at_rest) {
        return status;
    }
    if (forcing == 0) {
        return find_crossings(self, &across, (start + end) / 2, end);
    }
    for (; self->count < PDD_MAX_RETURNS; self->count++) {
        const double period = forcing * (double)(self->count + 1);
        const double whole = floor((end - start) / period);
        if (whole < 2) {
            break;
        }
        self->periods[self->count] = period;
        self->ends[self->count] = pdd_min(start + whole * period, end);
    }
    return PDD_OK;
}

/* At a phase of the last period, and of the one before. */
static pdd_status read_both(const pdd_returns *self, size_t candidate, double phase, double *late,
                            double *early) {
    const double period = self->periods[candidate];
    const double t = self->ends[candidate] - (1 - phase) * period;
    const pdd_status status = pdd_solution_state(self->solution, t, late);
    return status == PDD_OK ? pdd_solution_state(self->solution, t - period, early) : status;
}

pdd_status pdd_returns_gap(const pdd_returns *self, size_t candidate, double *gap) {
    pdd_status status = PDD_OK;
    *gap = 0;
    for (int k = 0; k < GAP_SAMPLES && status == PDD_OK; k++) {
        double late[PDD_ORBIT_MAX_STATES];
        double early[PDD_ORBIT_MAX_STATES];
        status = read_both(self, candidate, (k + 0.5) / GAP_SAMPLES, late, early);
        for (size_t j = 0; j < self->equation->n && status == PDD_OK; j++) {
            *gap = pdd_max(fabs(late[j] - early[j]) / self->swing[j], *gap);
        }
    }
    return status;
}

static pdd_status fill(const pdd_returns *self, size_t candidate, pdd_orbit *orbit) {
    pdd_status status = PDD_OK;
    for (size_t node = 0; node < orbit->nodes && status == PDD_OK; node++) {
        const double phase = pdd_orbit_phase(orbit, node);
        double *y = orbit->x + node * orbit->states;
        double early[PDD_ORBIT_MAX_STATES];
        status = read_both(self, candidate, phase, y, early);
        for (size_t j = 0; j < orbit->states && status == PDD_OK; j++) {
            y[j] += phase * (early[j] - y[j]);
        }
    }
    return status;
}

static pdd_status estimate(const pdd_returns *self, pdd_orbit *orbit) {
    const size_t n = orbit->states;
    double *scales = calloc(orbit->nodes * n, sizeof *scales);
    if (!scales) {
        return PDD_NO_MEMORY;
    }
    pdd_orbit_scales(self->equation, orbit, scales);
    for (size_t j = 0; j < n; j++) {
        pdd_mesh_estimate(self->equation, orbit,
                          (pdd_mesh_function){orbit->x + j, scales + j, n, true, GUESS_TOLERANCE});
    }
    free(scales);
    return PDD_OK;
}

pdd_status pdd_returns_guess(const pdd_returns *self, size_t candidate, size_t laws, size_t laps,
                             pdd_orbit **orbit) {
    *orbit = pdd_orbit_create(self->equation->n, laws, INTERVALS_PER_RETURN * (candidate + 1));
    if (!*orbit) {
        return PDD_NO_MEMORY;
    }
    (*orbit)->laps = laps;
    (*orbit)->x[(*orbit)->size - 2] = self->periods[candidate];
    (*orbit)->x[(*orbit)->size - 1] = self->equation->value;
    pdd_status status = pdd_mesh_add_jumps(self->equation, orbit);
    for (int meshes = 1; status == PDD_OK; meshes++) {
        status = fill(self, candidate, *orbit);
        if (status == PDD_OK) {
            status = estimate(self, *orbit);
        }
        if (status != PDD_OK || meshes == GUESS_MESHES ||
            (*orbit)->intervals > MAX_GUESS_INTERVALS ||
            (*orbit)->error[pdd_mesh_worst(*orbit)] <= 1) {
            break;
        }
        status = pdd_mesh_adapt(self->equation, orbit, false);
    }
    return status;
}
