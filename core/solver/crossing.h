/* Where a function of time first stops being negative within a step. */
#ifndef POLYDDE_CROSSING_H
#define POLYDDE_CROSSING_H

#include "polydde/root.h"

/* The function counts as negative at `from`. If it crosses, bracket->x[1] is the first time found
 * at which it is >= 0; if not, infinity. A pair of crossings between two of the `samples` equally
 * spaced points is found where the samples come near 0. */
pdd_status pdd_first_crossing(pdd_residual function, double from, double to, int samples,
                              pdd_bracket *bracket);

#endif
