/* The search for an equilibrium. */
#ifndef POLYDDE_STABILITY_EQUILIBRIUM_H
#define POLYDDE_STABILITY_EQUILIBRIUM_H

#include "stability/newton.h"

/* A state on its way to rest, with the work space of the search. */
typedef struct pdd_rest {
    pdd_linear linear;
    pdd_newton newton;
    double *from; /* Where the present step began. */
    double *step;
    double *next_step;
} pdd_rest;

/* Admits the problem and starts at `state`. Release it whatever the status. */
pdd_status pdd_rest_init(pdd_rest *rest, const pdd_problem *problem, const double *state,
                         pdd_error *error);
void pdd_rest_release(pdd_rest *rest);

/* Moves linear.y to an equilibrium, and leaves `linear` and `newton` describing it. */
pdd_status pdd_rest_settle(pdd_rest *rest, const pdd_linear *origin);

/* Whether other equilibria lie beside a settled one, in every direction where J is singular. */
pdd_status pdd_rest_in_family(const pdd_rest *rest, bool *in_family);

/* Names the state that is furthest from rest. */
void pdd_rest_blame(const pdd_rest *rest, pdd_error *error);

#endif
