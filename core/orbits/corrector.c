#include "orbits/corrector.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/array.h"
#include "base/minmax.h"
#include "orbits/floquet.h"
#include "orbits/kinks.h"
#include "orbits/mesh.h"
#include "orbits/resolution.h"
#include "orbits/vector.h"

/* The first meshes are made anew; later ones only split, which always comes to an end. */
enum { NEAR_ITERATIONS = 7, DISTANT_ITERATIONS = 25, FRESH_MESHES = 3, MAX_MESHES = 40 };

/* The last step of Newton's method, as a part of the tolerance. */
static const double LAST_STEP = 0.1;

/* Steps that no longer shrink are rounding if they are below this. */
static const double STAGNANT = 1e-6;

static const double STEP_TOLERANCE = 1e-5;
static const double TANGENT_TOLERANCE = 1e-9;

static void set_unit(double *row, size_t size, size_t index) {
    memset(row, 0, size * sizeof *row);
    row[index] = 1;
}

/* The phase condition keeps the correction orthogonal to the guess's own derivative. */
static void set_phase(const pdd_analysis *analysis, const pdd_orbit *orbit) {
    if (orbit->laps > 0) {
        set_unit(analysis->phase, orbit->size, orbit->size - 2);
        return;
    }
    memset(analysis->work, 0, orbit->size * sizeof *analysis->work);
    pdd_orbit_slopes(orbit, analysis->work);
    pdd_orbit_lower(&analysis->equation, orbit, analysis->work, analysis->phase);
}

static void set_plane(const pdd_analysis *analysis, const pdd_orbit *orbit, bool fixed) {
    pdd_orbit_lower(&analysis->equation, orbit, orbit->tangent, analysis->plane);
    if (fixed || pdd_vector_dot(analysis->plane, orbit->tangent, orbit->size) == 0) {
        set_unit(analysis->plane, orbit->size, orbit->size - 1);
    }
}

static double step_length(const pdd_analysis *analysis, const pdd_orbit *orbit,
                          const double *step) {
    const double width = analysis->equation.range[1] - analysis->equation.range[0];
    double length = fabs(step[orbit->size - 2]) / pdd_orbit_period(orbit);
    length = pdd_max(width > 0 ? fabs(step[orbit->size - 1]) / width : 0, length);
    for (size_t k = 0; k < orbit->nodes * orbit->states; k++) {
        length = pdd_max(fabs(step[k]) / analysis->units[k], length);
    }
    return isfinite(pdd_vector_dot(step, step, orbit->size)) ? length : INFINITY;
}

/* Leaves the linearisation of the last iterate, which is within the tolerance of the result. */
static pdd_status newton(pdd_analysis *analysis, pdd_orbit *orbit, const pdd_correction *correction,
                         int *iterations) {
    const size_t size = orbit->size;
    const int most = correction->distant ? DISTANT_ITERATIONS : NEAR_ITERATIONS;
    double *step = analysis->residual;
    double before = INFINITY;
    set_phase(analysis, orbit);
    set_plane(analysis, orbit, correction->fixed);
    for (*iterations = 1; *iterations <= most; ++*iterations) {
        pdd_status status = pdd_bordered_linearise(
            analysis, orbit, correction->tangent || !(correction->fixed || correction->frozen));
        if (correction->frozen) {
            return status;
        }
        step[size - 2] = step[size - 1] = 0;
        if (status == PDD_OK) {
            status = pdd_bordered_solve(analysis, STEP_TOLERANCE, step);
            status = status == PDD_OK || pdd_is_fatal(status)
                         ? status
                         : pdd_equation_fail(&analysis->equation, status, NULL);
        }
        if (status != PDD_OK) {
            return status;
        }
        step[size - 1] = correction->fixed ? 0 : step[size - 1];
        const double length = step_length(analysis, orbit, step);
        const bool stalls = length > 0.8 * before;
        if (isinf(length) || (stalls && length > STAGNANT && !correction->distant)) {
            break;
        }
        pdd_orbit_move(orbit, correction->distant && length > 1 ? -1 / sqrt(length) : -1, step);
        if (length <= LAST_STEP * analysis->equation.options.tolerance ||
            (stalls && length <= STAGNANT)) {
            return PDD_OK;
        }
        before = length;
    }
    return pdd_equation_fail(&analysis->equation, PDD_NO_CONVERGENCE, NULL);
}

static bool is_resolved(const pdd_orbit *orbit) {
    return orbit->error[pdd_mesh_worst(orbit)] <= 1;
}

static pdd_status find_tangent(pdd_analysis *analysis, pdd_orbit *orbit) {
    double *tangent = analysis->residual;
    set_plane(analysis, orbit, false);
    set_unit(tangent, orbit->size, orbit->size - 1);
    const pdd_status status = pdd_bordered_solve(analysis, TANGENT_TOLERANCE, tangent);
    if (status != PDD_OK) {
        return pdd_equation_fail(&analysis->equation, status, NULL);
    }
    memcpy(orbit->tangent, tangent, orbit->size * sizeof *tangent);
    pdd_orbit_normalise_tangent(&analysis->equation, orbit);
    return PDD_OK;
}

static pdd_status solve_on_mesh(pdd_analysis *analysis, pdd_orbit *orbit,
                                const pdd_correction *correction, int *iterations) {
    pdd_status status = pdd_bordered_reserve(analysis, orbit);
    if (status == PDD_OK) {
        status = newton(analysis, orbit, correction, iterations);
    }
    if (status != PDD_OK) {
        return status;
    }
    pdd_resolution_of_orbit(analysis, orbit);
    if (!is_resolved(orbit) && !correction->frozen) {
        return pdd_kinks_refuse(&analysis->collocation, orbit);
    }
    status = correction->tangent ? find_tangent(analysis, orbit) : PDD_OK;
    return status == PDD_OK && correction->spectrum
               ? pdd_floquet_find(analysis, orbit, correction->multipliers)
               : status;
}

pdd_status pdd_orbit_correct(pdd_analysis *analysis, pdd_orbit **orbit,
                             pdd_correction *correction) {
    for (int meshes = 0; meshes < MAX_MESHES; meshes++) {
        int iterations = 0;
        pdd_status status = solve_on_mesh(analysis, *orbit, correction, &iterations);
        correction->iterations = meshes == 0 ? iterations : correction->iterations;
        if (status == PDD_OK && (is_resolved(*orbit) || correction->frozen)) {
            pdd_orbit_find_extremes(*orbit);
            return pdd_orbit_keep_delays(&analysis->equation, *orbit, analysis->collocation.points);
        }
        if (status == PDD_OK) {
            status = pdd_mesh_adapt(&analysis->equation, orbit, meshes >= FRESH_MESHES);
        }
        if (status != PDD_OK) {
            return status;
        }
    }
    return pdd_equation_fail(&analysis->equation, PDD_UNSUPPORTED,
                             "refining the mesh does not resolve the solution");
}

/* One step of inverse iteration is enough, since the bordered matrix is singular to within the
 * accuracy of the branch point. */
pdd_status pdd_orbit_turn(pdd_analysis *analysis, pdd_orbit *orbit) {
    pdd_status status = pdd_bordered_reserve(analysis, orbit);
    if (status != PDD_OK) {
        return status;
    }
    set_phase(analysis, orbit);
    set_plane(analysis, orbit, false);
    status = pdd_bordered_linearise(analysis, orbit, true);
    if (status != PDD_OK) {
        return status;
    }
    const size_t profile = orbit->nodes * orbit->states;
    for (size_t k = 0; k < orbit->size; k++) {
        orbit->tangent[k] = k < profile ? pdd_vector_noise(k) * analysis->units[k] : 0;
    }
    status = pdd_bordered_solve(analysis, STEP_TOLERANCE, orbit->tangent);
    pdd_orbit_normalise_tangent(&analysis->equation, orbit);
    return status == PDD_NO_CONVERGENCE ? PDD_OK : status;
}
