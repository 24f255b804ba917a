#include "orbits/mesh.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/array.h"
#include "base/minmax.h"
#include "orbits/jumps.h"

enum { DEGREE = PDD_BASIS_DEGREE, MIN_INTERVALS = 5, MAX_SPLIT = 8 };

/* A collocation polynomial's defect at the start of an interval is the jump in its slope there. The
 * defect has the shape of P_7 - P_6, whose integral reaches this part of its first value. */
static const double DEFECT_TO_ERROR = 0.03;

/* Where a jump is no defect: the last Chebyshev coefficient is 2^-6 of the last power's, and the
 * first one left out is taken as a fifth of that. */
static const double POWER_TO_ERROR = 0.2 / 64;

/* A forced orbit's mesh gets as narrow as this at a jump of the forcing that was not found. The
 * defect there shows less of the error, by up to this factor. */
static const double NARROW = 1e-3;
static const double JUMP_FACTOR = 30;

/* A new mesh aims at this part of the tolerance, so that it also holds after a step on a branch. */
static const double TARGET = 0.1;

/* An estimate can vanish by chance, so the density of points falls no faster than this. */
static const double GRADING = 0.7;

static bool is_at_jump(const pdd_equation *equation, const pdd_orbit *orbit, size_t point) {
    for (size_t k = 0; orbit->laps > 0 && k < equation->jumps->phases.count; k++) {
        const double gap =
            orbit->mesh[point] * (double)orbit->laps - equation->jumps->phases.values[k];
        if (fabs(gap - round(gap)) < PDD_SAME_PHASE) {
            return true;
        }
    }
    return false;
}

void pdd_mesh_estimate(const pdd_equation *equation, pdd_orbit *orbit, pdd_mesh_function function) {
    const size_t last = orbit->intervals - 1;
    double local[PDD_BASIS_SIZE];
    pdd_orbit_gather(orbit, function.values, function.stride, last, local);
    double slope = pdd_basis_dot(pdd_basis_slopes[DEGREE], local) / pdd_orbit_width(orbit, last);
    for (size_t i = 0; i <= last; i++) {
        const double width = pdd_orbit_width(orbit, i);
        const bool open = i == 0 && !function.periodic;
        pdd_orbit_gather(orbit, function.values, function.stride, i, local);
        local[0] = open ? *(function.values - function.stride) : local[0];
        const double allowed = function.tolerance * function.scales[i * DEGREE * function.stride];
        double error =
            DEFECT_TO_ERROR * fabs(pdd_basis_dot(pdd_basis_slopes[0], local) - width * slope);
        if (open || (error > TARGET * allowed && is_at_jump(equation, orbit, i))) {
            error = POWER_TO_ERROR * fabs(pdd_basis_dot(pdd_basis_powers[DEGREE], local));
        }
        error *= orbit->laps > 0 && width < NARROW ? JUMP_FACTOR : 1;
        orbit->error[i] = pdd_max(error / allowed, orbit->error[i]);
        slope = pdd_basis_dot(pdd_basis_slopes[DEGREE], local) / width;
    }
}

size_t pdd_mesh_worst(const pdd_orbit *orbit) {
    size_t worst = 0;
    for (size_t i = 1; i < orbit->intervals; i++) {
        worst = orbit->error[i] > orbit->error[worst] ? i : worst;
    }
    return worst;
}

/* How many intervals each should become, for an error that goes with the width to the power 8. */
static void find_shares(const pdd_orbit *orbit, bool by_splitting, double *shares) {
    const size_t count = orbit->intervals;
    for (size_t i = 0; i < count; i++) {
        const double share = pdd_min(sqrt(sqrt(sqrt(orbit->error[i] / TARGET))), MAX_SPLIT);
        const double least = pdd_max(MIN_INTERVALS * pdd_orbit_width(orbit, i), 0.5);
        shares[i] = by_splitting ? (orbit->error[i] > 0.5 ? share : 1) : pdd_max(share, least);
    }
    for (size_t step = 0; step < 2 * count && !by_splitting; step++) {
        const size_t from = step < count ? step : 2 * count - 1 - step;
        const size_t to = (step < count ? from + 1 : from + count - 1) % count;
        const double ratio =
            pdd_min(pdd_orbit_width(orbit, to) / pdd_orbit_width(orbit, from), 1.2);
        shares[to] = pdd_max(GRADING * ratio * shares[from], shares[to]);
    }
}

/* Gives each new interval the same share of those from `first` up to `end` (de Boor's
 * equidistribution). Returns how many points it added. */
static size_t distribute(const pdd_orbit *orbit, const double *shares, size_t first, size_t end,
                         double *points) {
    double total = 0;
    for (size_t i = first; i < end; i++) {
        total += shares[i];
    }
    const size_t count = (size_t)ceil(total);
    double passed = 0;
    size_t i = first;
    for (size_t k = 1; k < count; k++) {
        const double wanted = total * (double)k / (double)count;
        for (; i + 1 < end && passed + shares[i] < wanted; i++) {
            passed += shares[i];
        }
        points[k - 1] = orbit->mesh[i] + pdd_orbit_width(orbit, i) * (wanted - passed) / shares[i];
    }
    points[count - 1] = orbit->mesh[end];
    return count;
}

static pdd_status move_to(const pdd_equation *equation, pdd_orbit **orbit, const double *mesh,
                          size_t intervals) {
    bool usable = intervals <= PDD_MESH_MAX_INTERVALS;
    for (size_t i = 0; i < intervals && usable; i++) {
        usable = mesh[i + 1] - mesh[i] >= PDD_SAME_PHASE;
    }
    return usable ? pdd_orbit_replace(orbit, pdd_orbit_transfer(*orbit, mesh, intervals, 1))
                  : pdd_equation_fail(equation, PDD_UNSUPPORTED,
                                      "no mesh of 4000 intervals resolves the solution");
}

pdd_status pdd_mesh_adapt(const pdd_equation *equation, pdd_orbit **orbit, bool by_splitting) {
    const pdd_orbit *old = *orbit;
    double *shares = calloc((MAX_SPLIT + 2) * old->intervals + 1, sizeof *shares);
    if (!shares) {
        return PDD_NO_MEMORY;
    }
    double *mesh = shares + old->intervals;
    find_shares(old, by_splitting, shares);
    size_t count = 0;
    for (size_t first = 0, end = 1; end <= old->intervals; end++) {
        if (end == old->intervals || by_splitting || is_at_jump(equation, old, end)) {
            count += distribute(old, shares, first, end, mesh + count + 1);
            first = end;
        }
    }
    const pdd_status status = move_to(equation, orbit, mesh, count);
    free(shares);
    return status;
}

pdd_status pdd_mesh_add_jumps(const pdd_equation *equation, pdd_orbit **orbit) {
    const pdd_times *jumps = &equation->jumps->phases;
    const pdd_orbit *old = *orbit;
    pdd_status status = old->laps > 0 ? pdd_jumps_find(equation) : PDD_OK;
    if (status != PDD_OK || old->laps == 0 || jumps->count == 0) {
        return status;
    }
    double *mesh = calloc(old->intervals + 1 + old->laps * jumps->count, sizeof *mesh);
    if (!mesh) {
        return PDD_NO_MEMORY;
    }
    size_t count = old->intervals;
    memcpy(mesh, old->mesh, count * sizeof *mesh);
    for (size_t k = 0; k < jumps->count; k++) {
        for (size_t lap = 0; lap < old->laps; lap++) {
            mesh[count++] = ((double)lap + jumps->values[k]) / (double)old->laps;
        }
    }
    pdd_array_sort(mesh, count);
    size_t kept = 1;
    for (size_t k = 1; k < count; k++) {
        if (mesh[k] - mesh[kept - 1] >= PDD_SAME_PHASE && 1 - mesh[k] >= PDD_SAME_PHASE) {
            mesh[kept++] = mesh[k];
        }
    }
    mesh[kept] = 1;
    status = kept > old->intervals ? move_to(equation, orbit, mesh, kept) : PDD_OK;
    free(mesh);
    return status;
}
