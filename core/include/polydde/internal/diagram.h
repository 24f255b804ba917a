/* Bifurcation diagrams: branches of equilibria and of periodic orbits over one parameter. This
 * header is for the bindings, and is not installed. */
#ifndef POLYDDE_DIAGRAM_H
#define POLYDDE_DIAGRAM_H

#include "polydde/internal/orbit.h"

typedef enum pdd_point_kind {
    PDD_POINT_FOLD,
    PDD_POINT_BRANCH,
    PDD_POINT_HOPF,
    PDD_POINT_DOUBLING,
    PDD_POINT_TORUS,
    PDD_POINT_CYCLE_FOLD
} pdd_point_kind;

typedef struct pdd_point {
    pdd_point_kind kind;
    size_t branch;          /* On which it was found. */
    const pdd_orbit *orbit; /* That branch's sample there; or beside it, if it was not located. */
    bool located;
    double between[2];   /* The parameter at the ends of the step that passed it. */
    double frequency;    /* Of a Hopf point's roots; the angle of a torus point's multipliers. */
    double l1;           /* Of a Hopf point: the first Lyapunov coefficient, or NaN. */
    size_t multiplicity; /* How many roots or multipliers, or pairs of them, cross together. */
    bool tried;          /* To start the other branch through it. */
    bool followed;       /* That branch is in the diagram. */
} pdd_point;

typedef enum pdd_end_reason {
    PDD_END_INTERRUPTED,
    PDD_END_RANGE,           /* It leaves the parameter's range. */
    PDD_END_POINT,           /* It meets another branch at `point`. */
    PDD_END_SHRINKS,         /* To a point or to half its period, where no branch was found. */
    PDD_END_CLOSED,          /* It is a loop. */
    PDD_END_UNBOUNDED,       /* A state grows without bound. */
    PDD_END_INFINITE_PERIOD, /* The period does. */
    PDD_END_UNDERFLOW,       /* A state's trough is too deep for a double. */
    PDD_END_TOO_LONG,        /* It has as many samples as a branch may. */
    PDD_END_VERTICAL,        /* Its cycles all lie at one value of the parameter. */
    PDD_END_NEGATIVE,        /* See keep_positive; `error` has the state. */
    PDD_END_FAILED           /* No further step succeeds: `error` says why. */
} pdd_end_reason;

typedef struct pdd_branch_end {
    pdd_end_reason reason;
    size_t point;
    pdd_error error;
} pdd_branch_end;

typedef struct pdd_branch_sample {
    pdd_orbit *orbit; /* At a point, its `unstable` is the lesser of the two sides'. */
    size_t point;     /* Or PDD_NO_INDEX. */
} pdd_branch_sample;

/* The parameter is monotonic between two samples. */
typedef struct pdd_branch {
    pdd_branch_sample *samples;
    size_t count;
    size_t capacity;
    size_t doublings; /* How many lie between it and a branch that was not found by one. */
    pdd_branch_end ends[2];
} pdd_branch;

enum { PDD_DIAGRAM_MAX_BRANCHES = 100 };

typedef struct pdd_diagram_options {
    double range[2]; /* Ascending. */
    double typical;  /* A value in it at which the model is defined and in no way special. */
    pdd_orbit_options orbit;
    size_t doublings;    /* How many in a row are followed. */
    size_t max_unstable; /* No branch is started where more roots or multipliers than this grow. */
    /* Ends cycles that have never been stable where they change the sign of a positive state. */
    bool keep_positive;
} pdd_diagram_options;

/* Zeroed but for its options, it is empty. */
typedef struct pdd_diagram {
    pdd_diagram_options options;
    pdd_branch branches[PDD_DIAGRAM_MAX_BRANCHES];
    size_t branch_count;
    pdd_point *points;
    size_t point_count;
    size_t point_capacity;
    size_t conserved; /* How many quantities. */
    double *sizes;    /* By state: typical magnitudes. */
    /* Why a start gave no branch, with the parameter as its `value`; or PDD_OK. */
    pdd_error lost_equilibrium;
    pdd_error lost_cycle;
} pdd_diagram;

void pdd_diagram_release(pdd_diagram *diagram);

/* Follows the equilibria through `count` seeds, each of which is a value and then a state; the
 * cycles that runs settle on at five values; and all that branches from those. A family with a
 * forcing_period has only cycles. What was found stays in the diagram whatever the status. */
pdd_status pdd_diagram_explore(pdd_diagram *diagram, pdd_problem_family family, const double *seeds,
                               size_t count, pdd_error *error);

/* Takes over an orbit, whatever the status, as the next sample of a branch. */
pdd_status pdd_diagram_keep(pdd_diagram *diagram, size_t branch, pdd_orbit *orbit);

/* Adds each solution at one value of the parameter to the same branch of `found`. */
pdd_status pdd_diagram_at(const pdd_diagram *diagram, pdd_problem_family family, double value,
                          pdd_diagram *found, pdd_error *error);

#endif
