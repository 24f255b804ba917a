/* What a solution holds, and how the driver adds to it. */
#ifndef POLYDDE_RECORD_H
#define POLYDDE_RECORD_H

#include "terms/terms.h"

/* The states, and perhaps z, at the times of `at`. */
typedef struct pdd_kept {
    double *times; /* NULL when the whole history is kept. */
    size_t count;
    size_t reached;
    double *states; /* [time][state] */
    double *delays; /* [time][delay], or NULL. */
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
    double *work; /* A state and a slope. */
    size_t hint;
};

/* Free the solution also after a failure. */
pdd_status pdd_record_init(pdd_solution *solution, const pdd_problem *problem,
                           const pdd_options *options);

/* Keeps the times before `until`, from the initial function and the trial piece. */
pdd_status pdd_record_outputs(pdd_solution *solution, double until);

pdd_status pdd_record_firing(pdd_solution *solution, pdd_firing firing);

/* Only the first of each kind and delay is kept. */
pdd_status pdd_record_warning(pdd_solution *solution, pdd_warning warning);

#endif
