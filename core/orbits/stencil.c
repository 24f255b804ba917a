#include "orbits/stencil.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "orbits/vector.h"

/* The pool's limit is 400 MB. */
enum { DEGREE = PDD_BASIS_DEGREE, MAX_PERIODS = 500, MAX_WEIGHTS = 50000000 };

/* An interval of the mesh, in this period (0) or an earlier one. */
typedef struct place {
    ptrdiff_t turn;
    size_t interval;
    double lag; /* From the node back to the interval's start. */
} place;

static place locate(const pdd_orbit *orbit, size_t node, double lag) {
    const double phase = pdd_orbit_phase(orbit, node);
    place found = {.interval = node / DEGREE};
    if (phase - lag < orbit->mesh[found.interval]) {
        const double turn = floor(phase - lag);
        found.turn = (ptrdiff_t)turn;
        found.interval = pdd_orbit_interval(orbit, phase - lag - turn);
    }
    found.lag = phase - orbit->mesh[found.interval] - (double)found.turn;
    return found;
}

static ptrdiff_t first_node(const pdd_orbit *orbit, place at) {
    return at.turn * (ptrdiff_t)orbit->nodes + (ptrdiff_t)(at.interval * DEGREE) - 1;
}

static pdd_status reserve(pdd_weight_pool *pool, pdd_stencil *stencil) {
    const size_t needed = pool->count + stencil->count;
    if (needed > MAX_WEIGHTS) {
        return PDD_UNSUPPORTED;
    }
    if (needed > pool->capacity) {
        double *weights = realloc(pool->weights, 2 * needed * sizeof *weights);
        if (!weights) {
            return PDD_NO_MEMORY;
        }
        pool->weights = weights;
        pool->capacity = 2 * needed;
    }
    stencil->offset = pool->count;
    pool->count = needed;
    return PDD_OK;
}

pdd_status pdd_stencil_of_lag(const pdd_orbit *orbit, size_t node, double lag, bool derivative,
                              pdd_weight_pool *pool, pdd_stencil *stencil) {
    if (!(lag <= MAX_PERIODS)) {
        return PDD_UNSUPPORTED;
    }
    const place at = locate(orbit, node, lag);
    *stencil = (pdd_stencil){.first = first_node(orbit, at), .count = PDD_BASIS_SIZE};
    const pdd_status status = reserve(pool, stencil);
    if (status != PDD_OK) {
        return status;
    }
    double *weights = pool->weights + stencil->offset;
    const double width = pdd_orbit_width(orbit, at.interval);
    if (derivative) {
        pdd_basis_derivatives((at.lag - lag) / width, weights);
        pdd_vector_scale(weights, 1 / width, PDD_BASIS_SIZE);
    } else {
        pdd_basis_values((at.lag - lag) / width, weights);
    }
    return PDD_OK;
}

pdd_status pdd_stencil_of_density(const pdd_orbit *orbit, size_t node, const pdd_density *density,
                                  pdd_weight_pool *pool, pdd_stencil *stencil) {
    if (!(density->reach <= MAX_PERIODS)) {
        return PDD_UNSUPPORTED;
    }
    /* The margin keeps a point mass at the far end inside. */
    const ptrdiff_t first = first_node(orbit, locate(orbit, node, density->reach + 1e-12));
    place at = locate(orbit, node, density->count > 0 ? density->pieces[0].from : 0);
    *stencil = (pdd_stencil){first, (size_t)(first_node(orbit, at) - first) + PDD_BASIS_SIZE, 0};
    const pdd_status status = reserve(pool, stencil);
    if (status != PDD_OK) {
        return status;
    }
    double *weights = memset(pool->weights + stencil->offset, 0, stencil->count * sizeof *weights);
    double near = at.lag - pdd_orbit_width(orbit, at.interval);
    size_t piece = 0;
    for (size_t end = stencil->count; end >= PDD_BASIS_SIZE; end -= DEGREE) {
        const double far = near + pdd_orbit_width(orbit, at.interval);
        double moments[PDD_BASIS_SIZE] = {0};
        pdd_density_moments(density, near, far, &piece, moments);
        pdd_basis_add(moments, weights + end - PDD_BASIS_SIZE);
        near = far;
        at.interval = (at.interval > 0 ? at.interval : orbit->intervals) - 1;
    }
    return PDD_OK;
}

double pdd_stencil_apply(pdd_stencil stencil, const pdd_weight_pool *pool, const double *signal,
                         size_t nodes) {
    const double *weights = pool->weights + stencil.offset;
    ptrdiff_t first = stencil.first;
    while (first < 0) {
        first += (ptrdiff_t)nodes;
    }
    double sum = 0;
    for (size_t done = 0, from = (size_t)first; done < stencil.count; from = 0) {
        const size_t count =
            stencil.count - done < nodes - from ? stencil.count - done : nodes - from;
        sum += count == PDD_BASIS_SIZE ? pdd_basis_dot(weights + done, signal + from)
                                       : pdd_vector_dot(weights + done, signal + from, count);
        done += count;
    }
    return sum;
}
