/* The monodromy operator. It acts on y at node -1 and on the signals' pasts, each over a scale. */
#ifndef POLYDDE_ORBITS_MONODROMY_H
#define POLYDDE_ORBITS_MONODROMY_H

#include "orbits/variational.h"

typedef struct pdd_monodromy {
    const pdd_variational *variational;
    size_t length;  /* Of a state. */
    double *scales; /* The caller frees them. */
} pdd_monodromy;

pdd_status pdd_monodromy_init(pdd_monodromy *self, const pdd_variational *variational);

/* The state that a periodic profile has. */
void pdd_monodromy_state_of(const pdd_monodromy *self, const double *profile, double *state);

/* A pdd_operator's function. It leaves the period that it swept in the variational's y, and `out`
 * may be `in`. */
void pdd_monodromy_apply(const void *context, const double *in, double *out);

/* How far errors of one scale, made all along a period, grow in that period and the next, over
 * `growth` for each. `state` and `profile` are work space. */
double pdd_monodromy_gain(const pdd_monodromy *self, double growth, double *state, double *profile);

/* Multiplies the scales by the size that the variation last swept has at each phase, but by no less
 * than `least`. Eigenfunctions that swing as it does are then of one size throughout. */
void pdd_monodromy_balance(const pdd_monodromy *self, double least);

#endif
