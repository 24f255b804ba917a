/* The eigenvalues that a Krylov space has found, with estimates of their errors. */
#ifndef POLYDDE_ORBITS_RITZ_H
#define POLYDDE_ORBITS_RITZ_H

#include "orbits/krylov.h"
#include "polydde/stability.h"

typedef struct pdd_ritz_value {
    pdd_root value;
    double modulus;
    double residual;
    double error;         /* The residual and the rounding, times the condition number. */
    const double *vector; /* Its coordinates: the real part if im >= 0, else the imaginary. */
} pdd_ritz_value;

typedef struct pdd_ritz {
    pdd_ritz_value *values; /* By falling modulus, then by falling im. */
    size_t count;
    double rounding; /* A residual below this gains nothing. */
    double *block;
} pdd_ritz;

/* From the vectors `first` up to `end`, which the operator has been applied to. Those before
 * `first` are taken to span an invariant subspace. `self` is zeroed or was used before. */
pdd_status pdd_ritz_find(pdd_ritz *self, const pdd_krylov *krylov, size_t first, size_t end);
void pdd_ritz_release(pdd_ritz *self);

#endif
