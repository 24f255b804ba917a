/* Caputo derivatives of the stored solution, from the start time:
 *     D^a y(t) = integral of (t - s)^-a y'(s) ds / Gamma(1 - a).
 * The trial piece's part is exact. The accepted pieces' part is a sum of exponentials, each of
 * which is carried from step to step (Jiang, Zhang, Zhang and Zhang, Commun. Comput. Phys. 21,
 * 2017), so a step costs log(span / step). A jump that an event makes is no part of y'. */
#ifndef POLYDDE_CAPUTO_H
#define POLYDDE_CAPUTO_H

#include "state/history.h"

typedef struct pdd_caputo pdd_caputo;

/* `order` is by state. The history must outlive it. On failure *caputo is NULL. */
pdd_status pdd_caputo_create(const pdd_history *history, const double *order, double finish,
                             double rtol, pdd_caputo **caputo);
void pdd_caputo_free(pdd_caputo *caputo);

/* slope[i] -= D^order[i] y_i at theta in (0, 1] of the trial piece, for the orders below 1.
 * Call it in every step: it takes in the piece that was accepted since the last call. */
pdd_status pdd_caputo_subtract(pdd_caputo *caputo, double theta, double *slope);

/* weights[k] = D^order theta^k, on a piece of length 1. */
void pdd_caputo_weights(double order, double theta, double weights[PDD_PIECE_TERMS]);

#endif
