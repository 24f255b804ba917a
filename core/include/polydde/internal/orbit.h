/* Periodic orbits and their Floquet multipliers. This header is for the bindings, and is not
 * installed. PDD_UNSUPPORTED, with the reason in error->detail, for what cannot be analysed. */
#ifndef POLYDDE_ORBIT_H
#define POLYDDE_ORBIT_H

#include "polydde/solve.h"
#include "polydde/stability.h"

/* Each interval of the mesh costs a dense factorisation of order 7 times the states. */
enum { PDD_ORBIT_MAX_STATES = 60, PDD_ORBIT_MAX_MULTIPLIERS = 100 };

/* A model at one value of its parameter. */
typedef struct pdd_member {
    pdd_problem problem;
    pdd_options options;   /* For runs that look for an attractor. */
    double forcing_period; /* Of its dependence on time; 0 if that is not known. */
} pdd_member;

/* A member lasts until the next call. PDD_OUT_OF_RANGE where the model is not defined. */
typedef struct pdd_problem_family {
    pdd_status (*at)(void *context, double value, pdd_member *member);
    void *context;
} pdd_problem_family;

/* A periodic solution as a continuous piecewise polynomial of the phase, which runs from 0 to 1.
 * With no intervals and one node it is an equilibrium. */
typedef struct pdd_orbit {
    size_t states;
    size_t intervals;
    size_t nodes;
    size_t size;     /* Of x. */
    size_t laps;     /* The forcing's periods in one of its own; 0 if it is not forced. */
    double *mesh;    /* intervals + 1 phases. */
    double *x;       /* The state at each node; a number for each conservation law; the period; the
                        parameter. */
    double *tangent; /* Of its branch, laid out as x. */
    double *error;   /* By interval, in units of the tolerance. */
    double *least;   /* By state. */
    double *greatest;
    struct pdd_orbit *delayed; /* If asked for: z as the states of an orbit on the same mesh. */

    /* Multipliers by falling modulus, or an equilibrium's roots by falling real part. Both of a
     * conjugate pair are here, the one with im > 0 first. Those of the phase and of conserved
     * quantities are not. */
    pdd_root *spectrum;
    size_t spectrum_count;
    size_t unstable;    /* How many of them grow. */
    double bound;       /* All with a greater modulus, or real part, are listed. */
    double uncertainty; /* Of multipliers near the unit circle, beside the mesh's error. */

    /* Of an equilibrium: the determinant that changes sign at a branch point. */
    double determinant_sign;
    double determinant_log;
} pdd_orbit;

static inline double pdd_orbit_period(const pdd_orbit *orbit) {
    return orbit->x[orbit->size - 2];
}

static inline double pdd_orbit_value(const pdd_orbit *orbit) {
    return orbit->x[orbit->size - 1];
}

/* At any phase. */
void pdd_orbit_state(const pdd_orbit *orbit, double phase, double *y);

void pdd_orbit_free(pdd_orbit *orbit);

typedef struct pdd_orbit_options {
    double tolerance;   /* Relative. */
    size_t multipliers; /* How many to find, at least. */
    bool keep_delays;
} pdd_orbit_options;

/* The next two take the family's member at 0. Phase 0 of a forced orbit is the problem's start. */

/* The multipliers of a state that stays at rest under periodic coefficients; PDD_BAD_ARGUMENT if
 * it is near none that does. If `state` is NULL: those of 0 if that is at rest, and else of the
 * periodic solution that Newton's method reaches from the initial state. */
pdd_status pdd_steady_multipliers(pdd_problem_family family, pdd_orbit_options options,
                                  const double *state, pdd_orbit **orbit, pdd_error *error);

/* The stable periodic orbit that the solution approaches. On PDD_NO_CONVERGENCE, error->t is how
 * far the solution was followed. */
pdd_status pdd_settled_cycle(pdd_problem_family family, pdd_orbit_options options,
                             pdd_orbit **orbit, pdd_error *error);

#endif
