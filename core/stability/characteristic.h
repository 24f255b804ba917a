/* The characteristic function D(s) = det(s^order - A - B K(s) C) of a normal form, and where its
 * roots cannot be. It involves the model's states only, so no auxiliary state adds a root. */
#ifndef POLYDDE_STABILITY_CHARACTERISTIC_H
#define POLYDDE_STABILITY_CHARACTERISTIC_H

#include "stability/essential.h"
#include "stability/transfer.h"

typedef struct pdd_characteristic {
    pdd_linear *linear; /* The normal form. */
    double *order;      /* By state; 0 for a constraint. */
    bool retarded;      /* Every order is 1, and no slope is delayed. */
    pdd_essential essential;
    pdd_transfer *transfers; /* Of the delays that have an effect. */
    size_t transfer_count;
    double max_rate;  /* Bounds the roots with Re s >= 0. */
    double slow_rate; /* The lesser of that, and one over the longest reach. */
    size_t budget;    /* Evaluations left. */

    double complex *matrix;
    double *sizes;
    void *pivots;
} pdd_characteristic;

/* D at one point, in a form that does not overflow. */
typedef struct pdd_characteristic_value {
    double complex s;
    double complex log;   /* log D, its phase known up to whole turns. */
    double complex slope; /* D' / D */
    bool is_root;         /* D is exactly 0, and the two above mean nothing. */
} pdd_characteristic_value;

/* Release it whatever the status. */
pdd_status pdd_characteristic_init(pdd_characteristic *d, const pdd_linear *linear,
                                   pdd_error *error);
void pdd_characteristic_release(pdd_characteristic *d);

/* False if D cannot be evaluated there, or the budget is spent. */
bool pdd_characteristic_at(pdd_characteristic *d, double complex s,
                           pdd_characteristic_value *sample);

/* True only if D has no root with Re s >= re and |Im s| >= im. */
bool pdd_characteristic_excludes(const pdd_characteristic *d, double re, double im);

#endif
