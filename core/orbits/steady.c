/* The multipliers of a state at rest under periodic coefficients. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/minmax.h"
#include "orbits/corrector.h"
#include "orbits/forcing.h"
#include "orbits/mesh.h"
#include "polydde/internal/linearisation.h"

enum { FIRST_INTERVALS = 8, KINK_SAMPLES = 3 };

/* Near enough for a state that was copied with four digits. */
static const double NEAR = 1e-3;

static pdd_status make_constant(pdd_analysis *analysis, const double *state, pdd_orbit **orbit) {
    const size_t n = analysis->equation.n;
    const pdd_status status =
        pdd_orbit_replace(orbit, pdd_orbit_create(n, analysis->laws.count, FIRST_INTERVALS));
    if (status != PDD_OK) {
        return status;
    }
    (*orbit)->laps = 1;
    for (size_t node = 0; state && node < (*orbit)->nodes; node++) {
        memcpy((*orbit)->x + node * n, state, n * sizeof *state);
    }
    return pdd_mesh_add_jumps(&analysis->equation, orbit);
}

/* Takes the conserved quantities of the constant orbit in place of the history's, and says whether
 * all its slopes are exactly 0. */
static pdd_status adopt(pdd_analysis *analysis, pdd_orbit *orbit, bool always, bool *at_rest) {
    pdd_status status = pdd_bordered_reserve(analysis, orbit);
    if (status == PDD_OK) {
        status = pdd_collocation_evaluate(&analysis->collocation, orbit, analysis->residual);
    }
    const size_t profile = orbit->nodes * orbit->states;
    *at_rest = status == PDD_OK;
    for (size_t k = 0; k < profile && *at_rest; k++) {
        *at_rest = analysis->residual[k] == 0;
    }
    for (size_t law = 0; status == PDD_OK && (always || *at_rest) && law < analysis->laws.count;
         law++) {
        analysis->laws.targets[law] += analysis->residual[profile + law];
    }
    return status == PDD_NOT_FINITE && !always ? PDD_OK : status;
}

static pdd_status choose_start(pdd_analysis *analysis, const double *state, pdd_orbit **orbit) {
    bool at_rest = false;
    pdd_status status = make_constant(analysis, state, orbit);
    if (status == PDD_OK) {
        status = adopt(analysis, *orbit, state != NULL, &at_rest);
    }
    if (status != PDD_OK || state || at_rest) {
        return status;
    }
    double initial[PDD_ORBIT_MAX_STATES];
    status = pdd_equation_initial(&analysis->equation, initial);
    return status == PDD_OK ? make_constant(analysis, initial, orbit) : status;
}

static pdd_status refuse_moving(const pdd_equation *equation, const pdd_orbit *orbit,
                                const double *state) {
    for (size_t j = 0; j < orbit->states; j++) {
        const double distance = pdd_max(orbit->greatest[j] - state[j], state[j] - orbit->least[j]);
        if (distance > NEAR * (state[j] != 0 ? fabs(state[j]) : equation->size[j])) {
            pdd_equation_fail(equation, PDD_BAD_ARGUMENT, "the state does not stay at rest");
            equation->error->state = j;
            return PDD_BAD_ARGUMENT;
        }
    }
    return PDD_OK;
}

/* A constant orbit has no segments for pdd_kinks_refuse, but it may sit on a kink. */
static pdd_status refuse_kink(const pdd_analysis *analysis, const pdd_orbit *orbit) {
    const pdd_equation *equation = &analysis->equation;
    const size_t n = equation->n;
    double *block = calloc(n * (n + equation->m + 1), sizeof *block);
    pdd_status status = block ? PDD_OK : PDD_NO_MEMORY;
    for (size_t k = 0; k < KINK_SAMPLES && status == PDD_OK; k++) {
        const size_t node = k * orbit->nodes / KINK_SAMPLES;
        pdd_linearisation rhs = pdd_linearise_rhs(&equation->member.problem,
                                                  pdd_collocation_time(equation, orbit, node));
        pdd_jacobian jacobian = {.entries = block + n, .extent = block};
        status = pdd_map_differentiate(pdd_linearisation_map(&rhs),
                                       analysis->collocation.points + node * (n + equation->m),
                                       equation->size[0], &jacobian);
        if (status == PDD_OK && jacobian.rough != PDD_NO_INDEX) {
            status = pdd_equation_fail(equation, PDD_UNSUPPORTED,
                                       "its right-hand side has a kink at that state");
            equation->error->state = jacobian.rough;
        }
    }
    free(block);
    return status;
}

pdd_status pdd_steady_multipliers(pdd_problem_family family, pdd_orbit_options options,
                                  const double *state, pdd_orbit **orbit, pdd_error *error) {
    pdd_analysis analysis;
    pdd_correction correction = {
        .fixed = true, .distant = true, .spectrum = true, .multipliers = options.multipliers};
    bool sharp = false;
    *orbit = NULL;
    pdd_status status = pdd_analysis_init(&analysis, family, 0, options, error);
    if (status == PDD_OK) {
        status =
            pdd_forcing_fit(&analysis.equation, &analysis.equation.member.forcing_period, &sharp);
    }
    if (status == PDD_OK) {
        status = choose_start(&analysis, state, orbit);
    }
    if (status == PDD_OK) {
        status = pdd_orbit_correct(&analysis, orbit, &correction);
    }
    if (status == PDD_OK && state) {
        status = refuse_moving(&analysis.equation, *orbit, state);
    }
    if (status == PDD_OK) {
        status = refuse_kink(&analysis, *orbit);
    }
    if (status != PDD_OK) {
        pdd_orbit_free(*orbit);
        *orbit = NULL;
    }
    pdd_analysis_release(&analysis);
    error->status = status;
    return status;
}
