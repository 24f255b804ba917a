/* On a segment of length h, a second difference goes with h^2 where a function is smooth, with h at
 * a kink, and with 1 at a jump. The segment is halved towards the largest one until that shows. */
#include "orbits/kinks.h"

#include <math.h>
#include <stdlib.h>

#include "base/minmax.h"
#include "orbits/vector.h"

enum { HALVINGS = 16, PLACES = 5 };

/* At a kink, the largest second difference over h stays within a factor of 2. */
static const double FADED = 0.2;

/* A second difference below this part of a function's greatest terms may be rounding. */
static const double ROUNDING = 1e-12;

typedef struct segment {
    const pdd_equation *equation;
    double t;
    const double *from;
    const double *to;
    double *point;
    double *values;
    double *terms; /* By function: its greatest value, or change with one input, on the orbit. */
    double *first; /* All functions at the first five places. */
} segment;

static pdd_status evaluate(const segment *self, double place, double *values) {
    for (size_t j = 0; j < self->equation->n + self->equation->m; j++) {
        self->point[j] = self->from[j] + place * (self->to[j] - self->from[j]);
    }
    return pdd_equation_all(self->equation, self->t, self->point, values);
}

/* Of the three inner places. */
static size_t sharpest(const double *values, double *bend) {
    size_t found = 1;
    *bend = 0;
    for (size_t k = 1; k + 1 < PLACES; k++) {
        const double second = fabs(values[k - 1] - 2 * values[k] + values[k + 1]);
        found = second > *bend ? k : found;
        *bend = pdd_max(second, *bend);
    }
    return found;
}

static pdd_status examine(const segment *self, size_t function) {
    double values[PLACES];
    for (size_t k = 0; k < PLACES; k++) {
        values[k] = self->first[k * pdd_equation_all_count(self->equation) + function];
    }
    double start = 0;
    double step = 1.0 / (PLACES - 1);
    double initial = 0;
    for (int halving = 0; halving < HALVINGS; halving++) {
        double bend = 0;
        const size_t middle = sharpest(values, &bend);
        initial = halving == 0 ? bend / step : initial;
        if (bend <= ROUNDING * self->terms[function] || bend / step < FADED * initial) {
            return PDD_OK;
        }
        const double kept[] = {values[middle - 1], values[middle], values[middle + 1]};
        start += (double)(middle - 1) * step;
        step /= 2;
        for (size_t k = 0; k < PLACES; k++) {
            const pdd_status status =
                k % 2 ? evaluate(self, start + (double)k * step, self->values) : PDD_OK;
            if (status != PDD_OK) {
                return status;
            }
            values[k] = k % 2 ? self->values[function] : kept[k / 2];
        }
    }
    pdd_equation_fail(self->equation, PDD_UNSUPPORTED,
                      "the orbit passes a kink or a jump of the model");
    pdd_equation_blame(self->equation, function);
    return PDD_UNSUPPORTED;
}

/* Raises `terms` at the segment's start. */
static pdd_status measure(const segment *self) {
    const double relative = 1e-3;
    const size_t count = pdd_equation_all_count(self->equation);
    pdd_status status = evaluate(self, 0, self->first);
    for (size_t j = 0; j < self->equation->n + self->equation->m && status == PDD_OK; j++) {
        self->point[j] *= 1 - relative;
        status = pdd_equation_all(self->equation, self->t, self->point, self->values);
        self->point[j] = self->from[j];
        for (size_t i = 0; i < count && status == PDD_OK; i++) {
            const double change = fabs(self->values[i] - self->first[i]) / relative;
            self->terms[i] = pdd_max(pdd_max(change, fabs(self->first[i])), self->terms[i]);
        }
    }
    return status;
}

static pdd_status examine_all(const segment *self) {
    const size_t count = pdd_equation_all_count(self->equation);
    pdd_status status = PDD_OK;
    for (size_t k = 0; k < PLACES && status == PDD_OK; k++) {
        status = evaluate(self, (double)k / (PLACES - 1), self->first + k * count);
    }
    for (size_t function = 0; function < count && status == PDD_OK; function++) {
        status = examine(self, function);
    }
    return status;
}

pdd_status pdd_kinks_refuse(const pdd_collocation *collocation, const pdd_orbit *orbit) {
    const pdd_equation *equation = collocation->equation;
    const size_t inputs = equation->n + equation->m;
    const size_t count = pdd_equation_all_count(equation);
    double *block = calloc(inputs + (2 + PLACES) * count, sizeof *block);
    if (!block) {
        return PDD_NO_MEMORY;
    }
    segment self = {.equation = equation, .point = pdd_vector_take(&block, inputs)};
    self.values = pdd_vector_take(&block, count);
    self.terms = pdd_vector_take(&block, count);
    self.first = block;
    pdd_status status = PDD_OK;
    for (int pass = 0; pass < 2; pass++) {
        const size_t stride = pass == 0 ? PDD_BASIS_DEGREE : 1;
        for (size_t node = 0; node < orbit->nodes && status == PDD_OK; node += stride) {
            self.t = pdd_collocation_time(equation, orbit, node);
            self.from = collocation->points + node * inputs;
            self.to = collocation->points + (node + 1) % orbit->nodes * inputs;
            status = pass == 0 ? measure(&self) : examine_all(&self);
            status = status == PDD_NOT_FINITE ? PDD_OK : status; /* A chord may leave the domain. */
        }
    }
    free(self.point);
    return status;
}
