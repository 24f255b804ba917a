/* Jacobians to about twelve digits, by extrapolated differences over a ladder of steps. */
#ifndef POLYDDE_STABILITY_DERIVATIVE_H
#define POLYDDE_STABILITY_DERIVATIVE_H

#include "polydde/status.h"

/* A function that gives NaN outside its domain. Any status but PDD_OK is fatal. */
typedef struct pdd_map {
    pdd_status (*call)(void *context, const double *x, double *out);
    void *context;
    size_t inputs;
    size_t outputs;
} pdd_map;

typedef struct pdd_jacobian {
    double *entries; /* outputs by inputs, by columns. */
    double *extent;  /* By output: its change when an input changes by its own size. */
    size_t rough;    /* The first output with a kink or an infinite slope, or PDD_NO_INDEX. */
} pdd_jacobian;

/* `x` is changed and restored. Near 0, an input's steps start from `largest`, a typical size. */
pdd_status pdd_differentiate(pdd_map map, double *x, double largest, pdd_jacobian *jacobian);

#endif
