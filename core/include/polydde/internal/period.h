/* The period that a solution shows. This header is for the bindings, and is not installed. */
#ifndef POLYDDE_INTERNAL_PERIOD_H
#define POLYDDE_INTERNAL_PERIOD_H

#include "polydde/solution.h"

/* From `from` to the end of a solution that was kept whole. NaN unless it repeats itself there, at
 * least twice and to about a thousandth. States that only rise or only fall are passed over. */
pdd_status pdd_solution_period(pdd_solution *solution, double from, double *period);

#endif
