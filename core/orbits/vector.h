/* Arithmetic on long vectors. The reference BLAS does not use the processor's vector units. */
#ifndef POLYDDE_ORBITS_VECTOR_H
#define POLYDDE_ORBITS_VECTOR_H

#include <stddef.h>

double pdd_vector_dot(const double *a, const double *b, size_t count);

/* y += factor x */
void pdd_vector_add(double *restrict y, double factor, const double *restrict x, size_t count);

void pdd_vector_scale(double *x, double factor, size_t count);

/* Scales x to length 1, unless it is 0, and returns the length that it had. */
double pdd_vector_normalise(double *x, size_t count);

/* The next `count` numbers of a block that is being shared out. */
static inline double *pdd_vector_take(double **block, size_t count) {
    double *start = *block;
    *block += count;
    return start;
}

/* A fixed sequence in (-1, 1) with no pattern that a model could share. */
double pdd_vector_noise(size_t index);

#endif
