#include "linearisation/jacobian.h"

#include <string.h>

static const double ROOT_EPSILON = 1.4901161193847656e-8;

/* The point of linearisation, and a copy of it with one component moved. */
typedef struct expansion {
    pdd_system *system;
    const pdd_stage *stage;
    double *slope;
    double *z;
    double *moved_y;
    double *dy;
    double *dz;
} expansion;

size_t pdd_jacobian_work(const pdd_system *system) {
    return 3 * system->width + 2 * system->delay_count;
}

double pdd_jacobian_increment(const pdd_system *system, size_t i, double value) {
    const double size = pdd_max(fabs(value), pdd_max(system->atol[i], 1e-100));
    const double least =
        pdd_min(1e-3 * system->atol[i], ROOT_EPSILON * system->atol[i] / system->rtol);
    return (value + pdd_max(ROOT_EPSILON * size, least)) - value;
}

static void divide_difference(double *moved, const double *base, size_t count, double increment) {
    for (size_t i = 0; i < count; i++) {
        moved[i] = (moved[i] - base[i]) / increment;
    }
}

/* The terms are differenced, as they are linear or nearly so; rhs is differentiated exactly. */
static pdd_status tangent_column(const expansion *at, size_t j, double increment, double *column) {
    pdd_system *system = at->system;
    const size_t n = system->state_count;
    const pdd_stage moved = {at->stage->t, at->moved_y, at->stage->side};
    pdd_status status = pdd_system_delays(system, &moved, column);
    if (status != PDD_OK) {
        return status;
    }
    divide_difference(column + n, at->slope + n, system->width - n, increment);
    memcpy(at->dz, system->z, system->delay_count * sizeof(double));
    divide_difference(at->dz, at->z, system->delay_count, increment);
    at->dy[j] = 1;
    status = system->tangent.call(system->tangent.context, pdd_system_time(system, moved.t),
                                  at->stage->y, at->z, at->dy, at->dz, column);
    at->dy[j] = 0;
    const bool finite = pdd_first_not_finite(column, system->width) == PDD_NO_INDEX;
    return status == PDD_OK && !finite ? PDD_NOT_FINITE : status;
}

static pdd_status difference_column(const expansion *at, double increment, double *column) {
    const pdd_stage moved = {at->stage->t, at->moved_y, at->stage->side};
    const pdd_status status = pdd_system_slope(at->system, &moved, column);
    divide_difference(column, at->slope, at->system->width, increment);
    return status;
}

static pdd_status fill_column(const expansion *at, size_t j, double *column) {
    const double value = at->stage->y[j];
    const double increment = pdd_jacobian_increment(at->system, j, value);
    at->moved_y[j] = value + increment;
    pdd_status status =
        at->system->tangent.call ? tangent_column(at, j, increment, column) : PDD_NOT_FINITE;
    if (status == PDD_NOT_FINITE) {
        status = difference_column(at, increment, column);
    }
    if (status == PDD_NOT_FINITE) {
        at->moved_y[j] = value - increment;
        status = difference_column(at, -increment, column);
    }
    if (status == PDD_NOT_FINITE) {
        memset(column, 0, at->system->width * sizeof *column);
        status = PDD_OK;
    }
    at->moved_y[j] = value;
    return status;
}

pdd_status pdd_system_jacobian(pdd_system *system, const pdd_stage *stage, double *jacobian,
                               double *work) {
    const size_t width = system->width;
    double *z = work + 3 * width;
    const expansion at = {.system = system,
                          .stage = stage,
                          .slope = work,
                          .moved_y = work + width,
                          .dy = work + 2 * width,
                          .z = z,
                          .dz = z + system->delay_count};
    pdd_status status = pdd_system_slope(system, stage, at.slope);
    memcpy(at.z, system->z, system->delay_count * sizeof(double));
    memcpy(at.moved_y, stage->y, width * sizeof(double));
    memset(at.dy, 0, width * sizeof(double));
    for (size_t j = 0; j < width && status == PDD_OK; j++) {
        status = fill_column(&at, j, jacobian + j * width);
    }
    system->stats.jacobians++;
    return status;
}

/* Replaces v by matrix * v, scaled to a greatest entry of 1, and gives the scale. */
static double apply_normalised(const double *matrix, size_t size, double *v, double *product) {
    double scale = DBL_MIN;
    for (size_t i = 0; i < size; i++) {
        product[i] = 0;
    }
    for (size_t j = 0; j < size; j++) {
        for (size_t i = 0; i < size; i++) {
            product[i] += matrix[j * size + i] * v[j];
        }
    }
    for (size_t i = 0; i < size; i++) {
        scale = pdd_max(scale, fabs(product[i]));
    }
    const double inverse = 1 / scale;
    for (size_t i = 0; i < size; i++) {
        v[i] = product[i] * inverse;
    }
    return scale;
}

double pdd_spectral_radius(const double *matrix, size_t size, double *work) {
    for (size_t i = 0; i < size; i++) {
        work[i] = (i % 2 ? -1 : 1) * (1 + 0.37 * (double)(i % 5));
    }
    double growth[6];
    for (int power = 0; power < 6; power++) {
        growth[power] = apply_normalised(matrix, size, work, work + size);
    }
    /* The mean of two, because a complex pair makes the growth alternate. */
    return sqrt(growth[4]) * sqrt(growth[5]);
}
