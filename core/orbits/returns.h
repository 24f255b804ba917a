/* Guesses of a periodic orbit, from the end of a run. */
#ifndef POLYDDE_ORBITS_RETURNS_H
#define POLYDDE_ORBITS_RETURNS_H

#include "orbits/profile.h"
#include "polydde/solution.h"

enum { PDD_MAX_RETURNS = 32 };

typedef struct pdd_returns {
    const pdd_equation *equation;
    pdd_solution *solution;
    double swing[PDD_ORBIT_MAX_STATES]; /* By state, late in the run; never 0. */
    bool at_rest;
    /* Candidates for the period, ascending, and the time at which each one's last period ends. */
    size_t count;
    double periods[PDD_MAX_RETURNS];
    double ends[PDD_MAX_RETURNS];
} pdd_returns;

/* The candidates are the multiples of the forcing's period if that is known, and else the times
 * back to where the state of greatest swing last rose through the middle of its range. */
pdd_status pdd_returns_find(pdd_returns *self, const pdd_equation *equation,
                            pdd_solution *solution);

/* How far a candidate's last period is from the one before it, in swings. */
pdd_status pdd_returns_gap(const pdd_returns *self, size_t candidate, double *gap);

/* A candidate's last period, blended with the one before so that it closes. */
pdd_status pdd_returns_guess(const pdd_returns *self, size_t candidate, size_t laws, size_t laps,
                             pdd_orbit **orbit);

#endif
