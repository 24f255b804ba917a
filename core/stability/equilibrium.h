/* The search for an equilibrium. */
#ifndef POLYDDE_STABILITY_EQUILIBRIUM_H
#define POLYDDE_STABILITY_EQUILIBRIUM_H

#include "stability/newton.h"

/* The present iterate, with the work space of the search. */
typedef struct pdd_equilibrium_search {
    pdd_linear linear;
    pdd_newton newton;
    double *from; /* Where the present step began. */
    double *step;
    double *next_step;
} pdd_equilibrium_search;

/* Admits the problem and starts at `state`. Release it whatever the status. */
pdd_status pdd_equilibrium_search_init(pdd_equilibrium_search *search, const pdd_problem *problem,
                                       const double *state, pdd_error *error);
void pdd_equilibrium_search_release(pdd_equilibrium_search *search);

/* Moves linear.y to an equilibrium, and leaves `linear` and `newton` describing it. */
pdd_status pdd_equilibrium_search_solve(pdd_equilibrium_search *search, const pdd_linear *initial);

/* Moves `state`, the equilibrium found, along its family to where the history's conserved
 * quantities put it, if it can. If it cannot, the search no longer describes `state`. */
pdd_status pdd_equilibrium_search_follow_history(pdd_equilibrium_search *search, double *state,
                                                 pdd_error *error);

/* Whether other equilibria lie beside the one found, in every direction where J is singular. */
pdd_status pdd_equilibrium_search_in_family(const pdd_equilibrium_search *search, bool *in_family);

/* Names the state that is furthest from equilibrium. */
void pdd_equilibrium_search_report(const pdd_equilibrium_search *search, pdd_error *error);

#endif
