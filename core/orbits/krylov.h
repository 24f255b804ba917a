/* Krylov spaces. The monodromy operator is compact, so a few dozen vectors hold all that matters of
 * it, however fine the mesh. */
#ifndef POLYDDE_ORBITS_KRYLOV_H
#define POLYDDE_ORBITS_KRYLOV_H

#include <stdbool.h>

#include "polydde/status.h"

enum { PDD_KRYLOV_MAX = 400 };

typedef struct pdd_operator {
    void (*apply)(const void *context, const double *in, double *out);
    const void *context;
} pdd_operator;

/* An orthonormal basis V, and H with A V = V H for the vectors that A has been applied to. */
typedef struct pdd_krylov {
    size_t length; /* Of a vector. */
    size_t count;
    double *vectors;
    size_t capacity;    /* In numbers. */
    double *projection; /* H by columns, each with room for PDD_KRYLOV_MAX. */
    double *work;
} pdd_krylov;

void pdd_krylov_release(pdd_krylov *self);

/* Empties a space that is zeroed or was used before. */
pdd_status pdd_krylov_reset(pdd_krylov *self, size_t length);

static inline double *pdd_krylov_vector(const pdd_krylov *self, size_t index) {
    return self->vectors + index * self->length;
}

static inline double *pdd_krylov_column(const pdd_krylov *self, size_t index) {
    return self->projection + index * PDD_KRYLOV_MAX;
}

/* Takes what has been written to the vector after the last, and adds its part outside the space,
 * if it has one. Its coordinates go to a column of H. PDD_NO_CONVERGENCE if the space is full. */
pdd_status pdd_krylov_add(pdd_krylov *self, size_t column);

/* The same for the image of a vector of the basis: one step of Arnoldi's method. */
pdd_status pdd_krylov_extend(pdd_krylov *self, pdd_operator map, size_t index);

/* Replaces b by the solution of A x = b, by GMRES (Saad and Schultz, 1986). The residual is small
 * against x too, since a large multiplier can make up nearly all of b. PDD_NO_CONVERGENCE still
 * gives the best x. */
pdd_status pdd_krylov_solve(pdd_krylov *self, pdd_operator map, size_t length, double tolerance,
                            double *b);

#endif
