#include "orbits/resolution.h"

#include <lapacke.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/minmax.h"
#include "orbits/mesh.h"
#include "orbits/vector.h"

enum { DEGREE = PDD_BASIS_DEGREE };

/* The error of one interval, as a part of the tolerance. */
static const double LOCAL_ERROR = 0.05;

/* Radau's method damps what it cannot resolve, so no interval may span more radians than this of a
 * mode that does not decay. */
static const double MAX_RADIANS = 4;

/* A delayed value that only an output reads has no other say in the mesh. */
static void estimate_delayed(const pdd_analysis *analysis, pdd_orbit *orbit) {
    const pdd_equation *equation = &analysis->equation;
    double *values = analysis->residual;
    double *scales = analysis->work;
    for (size_t k = 0; equation->options.keep_delays && k < equation->m; k++) {
        const double *own =
            analysis->variational.signal_scales + equation->signal_of[k] * orbit->nodes;
        double scale = 0;
        for (size_t node = 0; node < orbit->nodes; node++) {
            values[node] =
                analysis->collocation.points[node * (equation->n + equation->m) + equation->n + k];
            scale = pdd_max(own[node] * fabs(pdd_equation_gain(equation, k)), scale);
        }
        for (size_t node = 0; node < orbit->nodes; node++) {
            scales[node] = scale;
        }
        pdd_mesh_estimate(
            equation, orbit,
            (pdd_mesh_function){values, scales, 1, true, equation->options.tolerance});
    }
}

void pdd_resolution_of_orbit(const pdd_analysis *analysis, pdd_orbit *orbit) {
    const pdd_equation *equation = &analysis->equation;
    const pdd_variational *variational = &analysis->variational;
    const double tolerance = LOCAL_ERROR * equation->options.tolerance;
    memset(orbit->error, 0, orbit->intervals * sizeof *orbit->error);
    for (size_t j = 0; j < orbit->states; j++) {
        pdd_mesh_estimate(equation, orbit,
                          (pdd_mesh_function){orbit->x + j, variational->scales + j, orbit->states,
                                              true, tolerance});
    }
    for (size_t s = 0; s < equation->signals; s++) {
        if (equation->member.problem.delays[equation->delay_of[s]].of.call) {
            const size_t first = s * orbit->nodes;
            pdd_mesh_estimate(equation, orbit,
                              (pdd_mesh_function){analysis->collocation.signals + first,
                                                  variational->signal_scales + first, 1, true,
                                                  tolerance});
        }
    }
    estimate_delayed(analysis, orbit);
}

/* It is measured against its own size in each interval, down to a part of its greatest. Where
 * errors grow, each state is followed that much further into its troughs. */
void pdd_resolution_of_variation(const pdd_analysis *analysis, pdd_orbit *orbit, double modulus,
                                 double gain, double tolerance) {
    const pdd_variational *variational = &analysis->variational;
    const size_t n = orbit->states;
    const size_t block = DEGREE * n;
    double *scales = analysis->work;
    double greatest = 0;
    for (size_t i = 0; i < orbit->intervals; i++) {
        double size = 0;
        for (size_t k = i * block; k < (i + 1) * block; k++) {
            size = pdd_max(fabs(variational->y[k]) / variational->scales[k], size);
        }
        scales[i * block] = size;
        greatest = pdd_max(size, greatest);
    }
    for (size_t k = 0; greatest > 0 && k < orbit->nodes * n; k += block) {
        const double size = pdd_max(scales[k], 0.1 * greatest * pdd_min(modulus, 1 / modulus));
        for (size_t j = 0; j < n; j++) {
            scales[k + j] = size / gain * variational->scales[k + j];
            for (size_t l = 0; gain > 1 && l < DEGREE; l++) {
                scales[k + j] = pdd_max(fabs(variational->y[k + l * n + j]), scales[k + j]);
            }
        }
    }
    for (size_t j = 0; greatest > 0 && j < n; j++) {
        pdd_mesh_estimate(&analysis->equation, orbit,
                          (pdd_mesh_function){variational->y + j, scales + j, n, false, tolerance});
    }
}

/* The greatest modulus among the eigenvalues of (f_y, M) that outlast a period. */
static double fastest_mode(const pdd_analysis *analysis, size_t node, double period, double *work) {
    const pdd_equation *equation = &analysis->equation;
    const size_t n = equation->n;
    const double *jacobian = analysis->collocation.jacobians + node * n * (n + equation->m);
    double *a = memcpy(pdd_vector_take(&work, n * n), jacobian, n * n * sizeof *a);
    double *b = memcpy(pdd_vector_take(&work, n * n), equation->mass, n * n * sizeof *b);
    double *parts = pdd_vector_take(&work, 3 * n);
    const lapack_int order = (lapack_int)n;
    const lapack_int info =
        LAPACKE_dggev_work(LAPACK_COL_MAJOR, 'N', 'N', order, a, order, b, order, parts, parts + n,
                           parts + 2 * n, NULL, 1, NULL, 1, work, 8 * order);
    double fastest = 0;
    for (size_t k = 0; k < n && info == 0; k++) {
        const double rate = hypot(parts[k], parts[n + k]) / fabs(parts[2 * n + k]);
        const bool lasts = parts[k] / parts[2 * n + k] * period > -10 && rate * period < 1e9;
        fastest = lasts ? pdd_max(rate, fastest) : fastest;
    }
    return fastest;
}

pdd_status pdd_resolution_of_modes(const pdd_analysis *analysis, pdd_orbit *orbit) {
    const size_t n = orbit->states;
    const double period = pdd_orbit_period(orbit);
    double *work = calloc(2 * n * n + 11 * n, sizeof *work);
    for (size_t i = 0; work && i < orbit->intervals; i++) {
        const size_t node = i * DEGREE + DEGREE / 2;
        const double *jacobian =
            analysis->collocation.jacobians + node * n * (n + analysis->equation.m);
        const double *scales = analysis->variational.scales + node * n;
        const double duration = pdd_orbit_width(orbit, i) * period;
        double bound = analysis->equation.member.problem.mass ? INFINITY : 0;
        for (size_t k = 0; k < n * n; k++) {
            bound = hypot(bound, jacobian[k] * scales[k / n] / scales[k % n]);
        }
        if (bound * duration > MAX_RADIANS / 2) {
            const double radians = fastest_mode(analysis, node, period, work) * duration;
            orbit->error[i] = pdd_max(pow(radians / MAX_RADIANS, PDD_BASIS_SIZE), orbit->error[i]);
        }
    }
    const pdd_status status = work ? PDD_OK : PDD_NO_MEMORY;
    free(work);
    return status;
}
