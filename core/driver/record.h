/* What a solution holds, and how the driver adds to it. */
#ifndef POLYDDE_RECORD_H
#define POLYDDE_RECORD_H

#include "driver/breakpoints.h"
#include "terms/terms.h"

/* The states, and perhaps z, at the times of `at`. */
typedef struct pdd_kept {
    double *times; /* NULL when the whole history is kept. */
    size_t count;
    size_t reached;
    double *states;      /* [time][state] */
    double *delays;      /* [time][delay], or NULL. */
    double *last_delays; /* With `delays`: z at the end, once the run has succeeded. */
} pdd_kept;

struct pdd_solution {
    pdd_system system;       /* After the solve, its trial piece is the constant last state. */
    pdd_moving_lags *moving; /* One of its terms, or NULL. */
    pdd_kept kept;
    pdd_firing *firings;
    size_t firing_count;
    size_t firing_capacity;
    pdd_warning *warnings;
    size_t warning_count;
    size_t warning_capacity;
    /* Without `at`: those that a run which carries on from this one has to propagate. */
    pdd_breakpoint *discontinuities;
    size_t discontinuity_count;
    size_t discontinuity_capacity;
    pdd_solution *adopted;  /* The solution before the last rescaling, which this one frees. */
    bool has_hidden_states; /* Some state fell below its absolute tolerance. */
    double *work;           /* A state and a slope. */
    size_t hint;
};

/* `matrix`, unless NULL, maps the states of problem->previous. Free the solution also after a
 * failure. */
pdd_status pdd_record_init(pdd_solution *solution, const pdd_problem *problem,
                           const pdd_options *options, const double *matrix);

/* Keeps the times before `until`, from the initial function and the trial piece. */
pdd_status pdd_record_outputs(pdd_solution *solution, double until);

/* Keeps what is due at the history's end, once the run is over. */
pdd_status pdd_record_end(pdd_solution *solution);

pdd_status pdd_record_discontinuity(pdd_solution *solution, pdd_breakpoint point);

/* Takes over the solution that this one carries on from, with its firings, warnings and counts. */
pdd_status pdd_record_adopt(pdd_solution *solution, pdd_solution *previous);

pdd_status pdd_record_firing(pdd_solution *solution, pdd_firing firing);

/* Only the first of each kind, delay and state is kept. */
pdd_status pdd_record_warning(pdd_solution *solution, pdd_warning warning);

#endif
