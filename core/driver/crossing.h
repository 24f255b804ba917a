/* Where a function of time first stops being negative within a step. */
#ifndef POLYDDE_CROSSING_H
#define POLYDDE_CROSSING_H

#include <stdbool.h>

#include "polydde/root.h"

/* The function counts as negative at `from`. If it crosses, bracket->x[1] is the first time found
 * at which it is >= 0; if not, infinity. A pair of crossings between two of the five samples is
 * found where those come near 0. */
pdd_status pdd_first_crossing(pdd_residual function, double from, double to, pdd_bracket *bracket);

/* The same for a function that may vary much faster than the solution. *panel, at first 0, is the
 * length over which nine samples resolve it, and is kept from call to call. */
pdd_status pdd_first_crossing_by_panels(pdd_residual function, double from, double to,
                                        double *panel, pdd_bracket *bracket);

enum { PDD_CROSSING_WORK = 10 };

/* Several functions that are evaluated together. */
typedef struct pdd_residuals {
    pdd_status (*call)(void *context, double x, double *values);
    void *context;
    size_t count;
    const bool *searched;    /* By function. */
    double most_panels;      /* In one search. */
    double negligible_range; /* One that varies by less than this part of itself is not resolved. */
    double longest_flat;     /* Optional: bounds a panel in which one of them is constant. */
    double *work;            /* PDD_CROSSING_WORK values for each function. */
} pdd_residuals;

/* The same for the first crossing of any of them. */
pdd_status pdd_first_crossing_of_any(const pdd_residuals *functions, double from, double to,
                                     double *panel, pdd_bracket *bracket);

#endif
