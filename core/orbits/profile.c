#include "orbits/profile.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/array.h"
#include "base/minmax.h"
#include "orbits/vector.h"

enum { DEGREE = PDD_BASIS_DEGREE, PEAK_ITERATIONS = 6 };

static size_t block_size(const pdd_orbit *orbit) {
    return 2 * (orbit->size + orbit->intervals + orbit->states) + 1;
}

pdd_orbit *pdd_orbit_create(size_t states, size_t laws, size_t intervals) {
    const size_t nodes = intervals > 0 ? intervals * DEGREE : 1;
    const pdd_orbit shape = {.states = states,
                             .intervals = intervals,
                             .nodes = nodes,
                             .size = nodes * states + laws + 2};
    pdd_orbit *orbit = malloc(sizeof *orbit);
    double *block = calloc(block_size(&shape), sizeof *block);
    if (!orbit || !block) {
        free(orbit);
        free(block);
        return NULL;
    }
    *orbit = shape;
    orbit->x = pdd_vector_take(&block, shape.size);
    orbit->tangent = pdd_vector_take(&block, shape.size);
    orbit->mesh = pdd_vector_take(&block, intervals + 1);
    orbit->error = pdd_vector_take(&block, intervals);
    orbit->least = pdd_vector_take(&block, states);
    orbit->greatest = block;
    for (size_t i = 1; i <= intervals; i++) {
        orbit->mesh[i] = (double)i / (double)intervals;
    }
    return orbit;
}

void pdd_orbit_free(pdd_orbit *orbit) {
    if (orbit) {
        pdd_orbit_free(orbit->delayed);
        free(orbit->x);
        free(orbit->spectrum);
        free(orbit);
    }
}

pdd_status pdd_orbit_replace(pdd_orbit **orbit, pdd_orbit *other) {
    if (!other) {
        return PDD_NO_MEMORY;
    }
    pdd_orbit_free(*orbit);
    *orbit = other;
    return PDD_OK;
}

pdd_orbit *pdd_orbit_copy(const pdd_orbit *orbit) {
    pdd_orbit *copy = pdd_orbit_create(orbit->states, pdd_orbit_laws(orbit), orbit->intervals);
    if (copy) {
        memcpy(copy->x, orbit->x, block_size(orbit) * sizeof *copy->x);
        copy->laps = orbit->laps;
        copy->unstable = orbit->unstable;
    }
    return copy;
}

pdd_status pdd_orbit_keep_delays(const pdd_equation *equation, pdd_orbit *orbit,
                                 const double *points) {
    const size_t m = equation->m;
    if (!equation->options.keep_delays || m == 0) {
        return PDD_OK;
    }
    const pdd_status status =
        pdd_orbit_replace(&orbit->delayed, pdd_orbit_create(m, 0, orbit->intervals));
    if (status == PDD_OK) {
        memcpy(orbit->delayed->mesh, orbit->mesh, (orbit->intervals + 1) * sizeof *orbit->mesh);
        for (size_t node = 0; node < orbit->nodes; node++) {
            const double *z = points + node * (equation->n + m) + equation->n;
            memcpy(orbit->delayed->x + node * m, z, m * sizeof *z);
        }
    }
    return status;
}

double pdd_orbit_phase(const pdd_orbit *orbit, size_t node) {
    const size_t i = node / DEGREE;
    return node % DEGREE == DEGREE - 1
               ? orbit->mesh[i + 1]
               : orbit->mesh[i] + pdd_orbit_width(orbit, i) * pdd_basis_nodes[node % DEGREE + 1];
}

double pdd_orbit_weight(const pdd_orbit *orbit, size_t node) {
    return orbit->intervals == 0
               ? 1
               : pdd_orbit_width(orbit, node / DEGREE) * pdd_basis_quadrature[node % DEGREE + 1];
}

size_t pdd_orbit_interval(const pdd_orbit *orbit, double phase) {
    return pdd_array_rank(orbit->mesh + 1, orbit->intervals - 1, phase);
}

void pdd_orbit_gather(const pdd_orbit *orbit, const double *values, size_t stride, size_t interval,
                      double *local) {
    local[0] = values[((interval > 0 ? interval * DEGREE : orbit->nodes) - 1) * stride];
    for (size_t l = 0; l < DEGREE; l++) {
        local[l + 1] = values[(interval * DEGREE + l) * stride];
    }
}

static size_t weights_at(const pdd_orbit *orbit, double phase, double *weights) {
    phase -= phase < 0 || phase > 1 ? floor(phase) : 0;
    const size_t i = pdd_orbit_interval(orbit, phase);
    pdd_basis_values((phase - orbit->mesh[i]) / pdd_orbit_width(orbit, i), weights);
    return i;
}

static void combine(const pdd_orbit *orbit, const double *profile, size_t interval,
                    const double *weights, double *y) {
    for (size_t j = 0; j < orbit->states; j++) {
        double local[PDD_BASIS_SIZE];
        pdd_orbit_gather(orbit, profile + j, orbit->states, interval, local);
        y[j] = pdd_basis_dot(weights, local);
    }
}

void pdd_orbit_sample(const pdd_orbit *orbit, const double *profile, double phase, double *y) {
    if (orbit->intervals == 0) {
        memcpy(y, profile, orbit->states * sizeof *y);
        return;
    }
    double weights[PDD_BASIS_SIZE];
    combine(orbit, profile, weights_at(orbit, phase, weights), weights, y);
}

void pdd_orbit_state(const pdd_orbit *orbit, double phase, double *y) {
    pdd_orbit_sample(orbit, orbit->x, phase, y);
}

pdd_orbit *pdd_orbit_transfer(const pdd_orbit *orbit, const double *mesh, size_t intervals,
                              double turns) {
    const size_t n = orbit->states;
    const size_t extras = pdd_orbit_laws(orbit) + 2;
    pdd_orbit *made =
        orbit->intervals > 0 ? pdd_orbit_create(n, extras - 2, intervals) : pdd_orbit_copy(orbit);
    if (!made || orbit->intervals == 0) {
        return made;
    }
    memcpy(made->mesh, mesh, (intervals + 1) * sizeof *mesh);
    for (size_t node = 0; node < made->nodes; node++) {
        double weights[PDD_BASIS_SIZE];
        const size_t i = weights_at(orbit, turns * pdd_orbit_phase(made, node), weights);
        combine(orbit, orbit->x, i, weights, made->x + node * n);
        combine(orbit, orbit->tangent, i, weights, made->tangent + node * n);
    }
    for (size_t back = 1; back <= extras; back++) {
        const double factor = back == 2 ? turns : 1;
        made->x[made->size - back] = factor * orbit->x[orbit->size - back];
        made->tangent[made->size - back] = factor * orbit->tangent[orbit->size - back];
    }
    made->laps = (size_t)(turns * (double)orbit->laps);
    return made;
}

void pdd_orbit_slopes(const pdd_orbit *orbit, double *slopes) {
    const size_t n = orbit->states;
    for (size_t i = 0; i < orbit->intervals; i++) {
        const double rate = 1 / pdd_orbit_width(orbit, i);
        for (size_t j = 0; j < n; j++) {
            double local[PDD_BASIS_SIZE];
            pdd_orbit_gather(orbit, orbit->x + j, n, i, local);
            for (size_t l = 0; l < DEGREE; l++) {
                slopes[(i * DEGREE + l) * n + j] =
                    rate * pdd_basis_dot(pdd_basis_slopes[l + 1], local);
            }
        }
    }
}

/* The value where the slope changes sign between two neighbouring nodes, by false position. */
static double peak_between(const double *local, size_t node, double left, double right) {
    double places[2] = {pdd_basis_nodes[node], pdd_basis_nodes[node + 1]};
    double slopes[2] = {left, right};
    double weights[PDD_BASIS_SIZE];
    double place = places[0];
    for (int i = 0; i < PEAK_ITERATIONS && slopes[0] != slopes[1]; i++) {
        place = places[0] + (places[1] - places[0]) * slopes[0] / (slopes[0] - slopes[1]);
        pdd_basis_derivatives(place, weights);
        const double slope = pdd_basis_dot(weights, local);
        const int side = (slope > 0) == (slopes[1] > 0);
        places[side] = place;
        slopes[side] = slope;
    }
    pdd_basis_values(place, weights);
    return pdd_basis_dot(weights, local);
}

void pdd_orbit_find_extremes(pdd_orbit *orbit) {
    for (size_t j = 0; j < orbit->states; j++) {
        double least = orbit->x[j];
        double greatest = least;
        for (size_t i = 0; i < orbit->intervals; i++) {
            double local[PDD_BASIS_SIZE];
            pdd_orbit_gather(orbit, orbit->x + j, orbit->states, i, local);
            double left = pdd_basis_dot(pdd_basis_slopes[0], local);
            for (size_t l = 0; l < DEGREE; l++) {
                const double right = pdd_basis_dot(pdd_basis_slopes[l + 1], local);
                const double peak =
                    (left > 0) != (right > 0) ? peak_between(local, l, left, right) : local[l];
                least = pdd_min(pdd_min(peak, local[l]), least);
                greatest = pdd_max(pdd_max(peak, local[l]), greatest);
                left = right;
            }
        }
        orbit->least[j] = least;
        orbit->greatest[j] = greatest;
    }
}
