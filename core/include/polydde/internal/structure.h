/* What the compiler knows of a model's functions beyond their values.
 * This header is for the core and the bindings, and is not installed. */
#ifndef POLYDDE_STRUCTURE_H
#define POLYDDE_STRUCTURE_H

#include "polydde/internal/workers.h"
#include "polydde/problem.h"

/* A switch is an operation that picks a branch: a comparison, abs, min, max, floor, a remainder or
 * a search in a table. A boundary is one end of the branch that it has taken, so a comparison has
 * one and floor has two. These are a boundary's flags. */
enum {
    PDD_BOUNDARY_READS_STATE = 1,
    PDD_BOUNDARY_READS_DELAYS = 2,
    PDD_BOUNDARY_IS_KINK = 4,  /* The function is known to be continuous across it. */
    PDD_BOUNDARY_IS_SMOOTH = 8 /* It only marks that an exponential of time has changed greatly. */
};

/* The boundaries of one function, with each switch after those that it depends on. */
typedef struct pdd_switches {
    size_t count;
    const unsigned char *flags;
    bool complete; /* False if the function has further switches, as in a large loop. */
    void *context;

    /* Records the branch that each switch takes at this point. A switch whose boundaries are not
     * `followed` gets no record, and goes on choosing freely. */
    void (*take)(void *context, const bool *followed, double t, const double *y, const double *z);

    /* With all switches on their recorded branches: how far each one's argument is beyond each
     * boundary. This is below 0 exactly if the switch would still choose that side, and above 0 if
     * not: never 0 or NaN, and smooth in the arguments but for that. */
    void (*measure)(void *context, double t, const double *y, const double *z, double *excess);

    /* While this is on, the function and its tangent keep the recorded branches, continued past
     * their boundaries. Where that gives no finite value, they choose freely. */
    void (*hold)(void *context, bool on);
} pdd_switches;

/* A function of (t, y) as it is compiled now, valid until the next call of any other function. */
typedef struct pdd_narrow {
    const uint32_t *states; /* It reads no others, so they need not be set. */
    size_t count;
    pdd_function function; /* It has no effects, and fails where it would need the whole state. */
} pdd_narrow;

/* For a delay's `of` or moving_lag at t. False if it may read any state, or z. */
typedef bool pdd_narrower(pdd_function function, double t, pdd_narrow *narrow);

typedef struct pdd_structure {
    /* The switches of the problem's rhs or history, or of a delay's `of` or moving_lag. NULL if
     * they cannot be seen. They live as long as the function's context. */
    const pdd_switches *(*switches)(pdd_function function);
    /* The array of delays outlives the solution, so the core need not copy it.
     */
    bool lends_delays;
    /* Optional: gives rhs the run's threads, and NULL before they end. */
    void (*lend_workers)(pdd_function rhs, pdd_workers *workers);
    pdd_narrower *narrow; /* Optional. */
} pdd_structure;

#endif
