#include "stability/normal_form.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* A difference below this share of its terms is only their error, and becomes exactly 0. */
static const double CANCELLED = 1e-11;

/* s M - A - B K C, under row and column operations. */
typedef struct pencil {
    pdd_linear *linear;
    double *mass;
    bool *reduced; /* By state: its row and column have had their pivot. */
} pencil;

static void subtract(double *value, double amount) {
    const double difference = *value - amount;
    *value = fabs(difference) <= CANCELLED * fabs(amount) ? 0 : difference;
}

/* The columns of M and then those of [A B]: all that a row operation changes. */
static double *row_entry(const pencil *self, size_t i, size_t column) {
    const size_t n = self->linear->n;
    return column < n ? &self->mass[i + column * n]
                      : &self->linear->rhs.entries[i + (column - n) * n];
}

/* Likewise the rows of M, A and C. */
static double *column_entry(const pencil *self, size_t row, size_t j) {
    const size_t n = self->linear->n;
    if (row < 2 * n) {
        return row_entry(self, row % n, row < n ? j : n + j);
    }
    return &self->linear->signals.entries[row - 2 * n + j * self->linear->m];
}

static void absorb_zero_lags(const pencil *self) {
    pdd_linear *linear = self->linear;
    const size_t n = linear->n;
    for (size_t k = 0; k < linear->m; k++) {
        const pdd_delay *delay = &linear->problem->delays[k];
        if (!delay->kernel && linear->lags[k] == 0) {
            pdd_linear_add_delay(linear, k, delay->derivative ? -1 : 1, false,
                                 delay->derivative ? self->mass : linear->rhs.entries);
            memset(linear->rhs.entries + (n + k) * n, 0, n * sizeof(double));
        }
    }
}

/* Moves the largest entry of the part that is not reduced to the diagonal, by exchanging rows, and
 * scales it to `target`. Returns its place, or n if that part is 0. */
static size_t place_pivot(const pencil *self, const double *matrix, double target) {
    const size_t n = self->linear->n;
    size_t row = n;
    size_t column = n;
    double pivot = 0;
    for (size_t j = 0; j < n; j++) {
        for (size_t i = 0; i < n && !self->reduced[j]; i++) {
            if (!self->reduced[i] && fabs(matrix[i + j * n]) > fabs(pivot)) {
                pivot = matrix[i + j * n];
                row = i;
                column = j;
            }
        }
    }
    for (size_t j = 0; column < n && j < 2 * n + self->linear->m; j++) {
        const double scaled = *row_entry(self, row, j) / pivot * target;
        *row_entry(self, row, j) = *row_entry(self, column, j);
        *row_entry(self, column, j) = scaled;
    }
    return column;
}

/* Clears the rest of the pivot's row and column in `matrix`. */
static void eliminate(const pencil *self, const double *matrix, size_t pivot) {
    const size_t n = self->linear->n;
    const size_t length = 2 * n + self->linear->m;
    const double diagonal = matrix[pivot + pivot * n];
    for (size_t i = 0; i < n; i++) {
        const double factor = i == pivot ? 0 : matrix[i + pivot * n] / diagonal;
        for (size_t j = 0; factor != 0 && j < length; j++) {
            subtract(row_entry(self, i, j), factor * *row_entry(self, pivot, j));
        }
    }
    for (size_t j = 0; j < n; j++) {
        const double factor = j == pivot ? 0 : matrix[pivot + j * n] / diagonal;
        for (size_t i = 0; factor != 0 && i < length; i++) {
            subtract(column_entry(self, i, j), factor * *column_entry(self, i, pivot));
        }
    }
    self->reduced[pivot] = true;
}

/* Gauss-Jordan elimination with complete pivoting. */
static void reduce(const pencil *self, const double *matrix, double target) {
    for (size_t pivot = place_pivot(self, matrix, target); pivot < self->linear->n;
         pivot = place_pivot(self, matrix, target)) {
        eliminate(self, matrix, pivot);
    }
}

static pdd_status refuse(pdd_error *error, const char *detail, size_t state) {
    *error = pdd_error_make(PDD_UNSUPPORTED, detail);
    error->state = state;
    return PDD_UNSUPPORTED;
}

static pdd_status transform(const pencil *self, double *order, pdd_error *error) {
    const pdd_linear *linear = self->linear;
    const size_t n = linear->n;
    absorb_zero_lags(self);
    for (size_t i = 0; i < n * n && linear->problem->order; i++) {
        if (self->mass[i] != 0 && i % (n + 1) != 0) {
            return refuse(error, "it has fractional orders and derivatives that are coupled",
                          i % n);
        }
    }
    reduce(self, self->mass, 1);
    for (size_t i = 0; i < n; i++) {
        order[i] = self->reduced[i] ? pdd_linear_order(linear, i) : 0;
    }
    reduce(self, linear->rhs.entries, -1);
    for (size_t i = 0; i < n; i++) {
        if (!self->reduced[i]) {
            return refuse(error, "its constraints do not fix a state, so its index is above 1", i);
        }
        /* There a past slope outgrows the present terms, and no half plane is free of roots. */
        for (size_t k = 0; k < linear->m && order[i] < 1; k++) {
            if (linear->problem->delays[k].derivative && pdd_linear_b(linear, i, k) != 0) {
                return refuse(error, "an algebraic or fractional equation reads a derivative", i);
            }
        }
    }
    return PDD_OK;
}

pdd_status pdd_normal_form(const pdd_linear *linear, pdd_linear *normal, double *order,
                           pdd_error *error) {
    const size_t n = linear->n;
    const pencil self = {normal, calloc(n * n, sizeof(double)), calloc(n, sizeof(bool))};
    pdd_status status = self.mass && self.reduced ? pdd_linear_copy(normal, linear) : PDD_NO_MEMORY;
    if (status == PDD_OK) {
        for (size_t i = 0; i < n * n; i++) {
            self.mass[i] = pdd_linear_mass(linear, i % n, i / n);
        }
        status = transform(&self, order, error);
    }
    free(self.mass);
    free(self.reduced);
    return status;
}
