#include "orbits/krylov.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "orbits/vector.h"

/* Gram-Schmidt is repeated after losing this much of a vector's length, and what is left below
 * ROUNDING is no new direction. */
static const double CANCELLED = 1e-3;
static const double ROUNDING = 1e-15;

void pdd_krylov_release(pdd_krylov *self) {
    free(self->vectors);
    free(self->projection);
    *self = (pdd_krylov){0};
}

static pdd_status reserve(pdd_krylov *self) {
    const size_t needed = (self->count + 1) * self->length;
    if (needed > self->capacity) {
        double *vectors = realloc(self->vectors, 2 * needed * sizeof *vectors);
        if (!vectors) {
            return PDD_NO_MEMORY;
        }
        self->vectors = vectors;
        self->capacity = 2 * needed;
    }
    return PDD_OK;
}

pdd_status pdd_krylov_reset(pdd_krylov *self, size_t length) {
    self->length = length;
    self->count = 0;
    if (!self->projection) {
        self->projection = malloc(sizeof *self->projection * PDD_KRYLOV_MAX * (PDD_KRYLOV_MAX + 4));
        if (!self->projection) {
            return PDD_NO_MEMORY;
        }
        self->work = pdd_krylov_column(self, PDD_KRYLOV_MAX);
    }
    return reserve(self);
}

pdd_status pdd_krylov_add(pdd_krylov *self, size_t column) {
    if (self->count == PDD_KRYLOV_MAX) {
        return PDD_NO_CONVERGENCE;
    }
    double *vector = pdd_krylov_vector(self, self->count);
    double *coordinates = pdd_krylov_column(self, column);
    memset(coordinates, 0, PDD_KRYLOV_MAX * sizeof *coordinates);
    const double whole = sqrt(pdd_vector_dot(vector, vector, self->length));
    double rest = 0;
    for (int pass = 0; pass < 2 && rest <= CANCELLED * whole; pass++) {
        for (size_t k = 0; k < self->count; k++) {
            const double *basis = pdd_krylov_vector(self, k);
            const double part = pdd_vector_dot(basis, vector, self->length);
            pdd_vector_add(vector, -part, basis, self->length);
            coordinates[k] += part;
        }
        rest = sqrt(pdd_vector_dot(vector, vector, self->length));
    }
    if (!isfinite(whole)) {
        return PDD_NOT_FINITE;
    }
    if (rest > ROUNDING * whole && self->count < self->length) {
        pdd_vector_scale(vector, 1 / rest, self->length);
        coordinates[self->count++] = rest;
    }
    return reserve(self);
}

pdd_status pdd_krylov_extend(pdd_krylov *self, pdd_operator map, size_t index) {
    map.apply(map.context, pdd_krylov_vector(self, index), pdd_krylov_vector(self, self->count));
    return pdd_krylov_add(self, index);
}

/* Givens rotations keep H triangular. The residual is then the last entry of `side`. */
static void rotate(const pdd_krylov *self, size_t step, double *side) {
    double *column = pdd_krylov_column(self, step);
    double *cosines = self->work + PDD_KRYLOV_MAX;
    double *sines = cosines + PDD_KRYLOV_MAX;
    for (size_t k = 0; k < step; k++) {
        const double upper = cosines[k] * column[k] + sines[k] * column[k + 1];
        column[k + 1] = cosines[k] * column[k + 1] - sines[k] * column[k];
        column[k] = upper;
    }
    const double length = hypot(column[step], column[step + 1]);
    cosines[step] = length > 0 ? column[step] / length : 0;
    sines[step] = length > 0 ? column[step + 1] / length : 1;
    column[step] = length;
    side[step + 1] = -sines[step] * side[step];
    side[step] *= cosines[step];
}

/* The coordinates of the best solution so far, and its length. */
static double substitute(const pdd_krylov *self, size_t steps, const double *side,
                         double *amounts) {
    memcpy(amounts, side, steps * sizeof *amounts);
    for (size_t k = steps; k-- > 0;) {
        const double *column = pdd_krylov_column(self, k);
        amounts[k] = column[k] != 0 ? amounts[k] / column[k] : 0;
        pdd_vector_add(amounts, -amounts[k], column, k);
    }
    return sqrt(pdd_vector_dot(amounts, amounts, steps));
}

pdd_status pdd_krylov_solve(pdd_krylov *self, pdd_operator map, size_t length, double tolerance,
                            double *b) {
    pdd_status status = pdd_krylov_reset(self, length);
    if (status == PDD_OK) {
        memcpy(pdd_krylov_vector(self, 0), b, length * sizeof *b);
        status = pdd_krylov_add(self, 0);
    }
    if (status != PDD_OK || self->count == 0) {
        return status;
    }
    double *side = self->work;
    double *amounts = self->work + (size_t)3 * PDD_KRYLOV_MAX;
    const double initial = side[0] = pdd_krylov_column(self, 0)[0];
    size_t steps = 0;
    bool solved = false;
    while (status == PDD_OK && !solved) {
        status = steps < self->count ? pdd_krylov_extend(self, map, steps) : PDD_NO_CONVERGENCE;
        if (status == PDD_OK) {
            rotate(self, steps++, side);
            const double left = fabs(side[steps]);
            solved = left <= ROUNDING * initial ||
                     (left <= tolerance * initial &&
                      left <= tolerance * substitute(self, steps, side, amounts));
        }
    }
    substitute(self, steps, side, amounts);
    memset(b, 0, length * sizeof *b);
    for (size_t k = 0; k < steps; k++) {
        pdd_vector_add(b, amounts[k], pdd_krylov_vector(self, k), length);
    }
    return status;
}
