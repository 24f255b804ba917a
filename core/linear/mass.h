/* The constant matrix of M y' = F, reduced so that each constraint is a row of zeros.
 * A row of M that is a combination of others is made 0 by subtracting that combination, and the
 * same is then done to F. */
#ifndef POLYDDE_MASS_H
#define POLYDDE_MASS_H

#include "linear/pattern.h"

typedef struct pdd_mass {
    pdd_pattern pattern; /* Includes the diagonal. */
    double *values;
    bool *is_constraint; /* By row. */
    size_t constraint_count;
    size_t state_count;
    size_t *combined; /* The constraints that are combinations, */
    double *weights;  /* each with a weight for every state's row. */
    size_t combined_count;
} pdd_mass;

/* `matrix` is state_count by state_count, by rows, or NULL for the identity. The rows that the
 * optional `algebraic` marks become 0. The identity fills it up to `width`. Release it also after a
 * failure. */
pdd_status pdd_mass_init(pdd_mass *mass, const double *matrix, const bool *algebraic,
                         size_t state_count, size_t width);
void pdd_mass_release(pdd_mass *mass);

/* Turns F into the right-hand side of the reduced equations. */
void pdd_mass_reduce(const pdd_mass *mass, double *slope);

#endif
