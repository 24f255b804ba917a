/* The zero of a function of one variable, inside a bracket. */
#ifndef POLYDDE_ROOT_H
#define POLYDDE_ROOT_H

#include <stddef.h>

#include "polydde/status.h"

typedef struct pdd_residual {
    pdd_status (*call)(void *context, double x, double *value);
    void *context;
} pdd_residual;

typedef enum pdd_search { PDD_SEARCH_BISECTION, PDD_SEARCH_BRENT } pdd_search;

/* Two points, in either order, with the residual at each. */
typedef struct pdd_bracket {
    double x[2];
    double value[2];
    size_t iterations; /* Calls of the residual so far. */
} pdd_bracket;

/* Narrows the bracket until a residual is 0, its width is at most `width`, or its ends are adjacent
 * doubles. Each end keeps its sign, or becomes 0. PDD_BAD_ARGUMENT without a change of sign;
 * PDD_NOT_FINITE for a residual of NaN; a failing residual's status is passed on. */
pdd_status pdd_root_narrow(pdd_residual residual, pdd_search search, double width,
                           pdd_bracket *bracket);

#endif
