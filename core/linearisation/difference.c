#include "linearisation/difference.h"

#include <math.h>
#include <string.h>

#include "state/domain.h"

/* The cube root of the machine's epsilon balances rounding against truncation. */
static const double CENTRAL_STEP = 6e-6;

/* A step in proportion to an input below this part of the typical size could be lost in the
 * rounding of larger terms. */
static const double TINY_INPUT = 1e-3;

static bool is_finite(const double *values, size_t count) {
    return pdd_first_not_finite(values, count) == PDD_NO_INDEX;
}

double pdd_input_size(double value, double typical) {
    return fabs(value) < TINY_INPUT * typical ? typical : fabs(value);
}

pdd_status pdd_map_try_tangent(pdd_map map, const double *x, const double *dx, double *out,
                               bool *exact) {
    const pdd_status status = map.tangent ? map.tangent(map.context, x, dx, out) : PDD_UNSUPPORTED;
    *exact = status == PDD_OK && is_finite(out, map.outputs);
    return status == PDD_UNSUPPORTED || status == PDD_NOT_FINITE ? PDD_OK : status;
}

size_t pdd_map_work(pdd_map map) {
    return 2 * (map.inputs + map.outputs);
}

static pdd_status call_moved(pdd_map map, const double *x, const double *dx, double step,
                             double *moved, double *out) {
    for (size_t j = 0; j < map.inputs; j++) {
        moved[j] = x[j] + step * dx[j];
    }
    return map.call(map.context, moved, out);
}

/* (4 f(h) - f(2 h) - 3 f(0)) / 2h, where `near` is f(h). It may be `out`. */
static pdd_status one_sided(pdd_map map, const double *x, const double *dx, double step,
                            const double *near, double *out, double *work) {
    double *other = work + map.inputs + map.outputs;
    pdd_status status = map.call(map.context, x, other);
    for (size_t i = 0; i < map.outputs; i++) {
        out[i] = 4 * near[i] - 3 * other[i];
    }
    if (status == PDD_OK) {
        status = call_moved(map, x, dx, 2 * step, work, other);
    }
    for (size_t i = 0; i < map.outputs; i++) {
        out[i] = (out[i] - other[i]) / (2 * step);
    }
    return status == PDD_OK && !is_finite(out, map.outputs) ? PDD_NOT_FINITE : status;
}

pdd_status pdd_map_derivative(pdd_map map, const double *x, const double *dx, double typical,
                              double *out, double *work) {
    bool exact = false;
    pdd_status status = pdd_map_try_tangent(map, x, dx, out, &exact);
    if (status != PDD_OK || exact) {
        return status;
    }
    double rate = 0;
    for (size_t j = 0; j < map.inputs; j++) {
        const double size = fmax(fabs(x[j]), TINY_INPUT * (typical > 0 ? typical : 1));
        rate = fmax(rate, fabs(dx[j]) / size);
    }
    const double step = rate > 0 ? CENTRAL_STEP / rate : 1;
    double *below = work + map.inputs;
    status = call_moved(map, x, dx, step, work, out);
    if (status == PDD_OK) {
        status = call_moved(map, x, dx, -step, work, below);
    }
    if (status != PDD_OK) {
        return status;
    }
    if (!is_finite(below, map.outputs)) {
        return one_sided(map, x, dx, step, out, out, work);
    }
    if (!is_finite(out, map.outputs)) {
        return one_sided(map, x, dx, -step, below, out, work);
    }
    for (size_t i = 0; i < map.outputs; i++) {
        out[i] = (out[i] - below[i]) / (2 * step);
    }
    return PDD_OK;
}

pdd_status pdd_map_jacobian(pdd_map map, const double *x, double typical, double *entries,
                            double *work) {
    double *dx = work;
    memset(dx, 0, map.inputs * sizeof *dx);
    pdd_status status = PDD_OK;
    for (size_t j = 0; j < map.inputs && status == PDD_OK; j++) {
        dx[j] = 1;
        status =
            pdd_map_derivative(map, x, dx, typical, entries + j * map.outputs, work + map.inputs);
        dx[j] = 0;
    }
    return status;
}
