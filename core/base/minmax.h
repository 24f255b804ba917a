#ifndef POLYDDE_MINMAX_H
#define POLYDDE_MINMAX_H

/* fmin and fmax are library calls; these are one instruction, and give b if either is NaN. */
static inline double pdd_min(double a, double b) {
    return a < b ? a : b;
}

static inline double pdd_max(double a, double b) {
    return a > b ? a : b;
}

#endif
