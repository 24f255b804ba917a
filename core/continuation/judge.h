/* Whether a step along a branch is kept. */
#ifndef POLYDDE_CONTINUATION_JUDGE_H
#define POLYDDE_CONTINUATION_JUDGE_H

#include "continuation/walker.h"

/* Judges a corrected step, and adds the points that it passes. Sets *growth for the next step.
 * PDD_NO_CONVERGENCE asks for another length. */
pdd_status pdd_walker_judge(pdd_walker *self, const pdd_orbit *last, const pdd_orbit *next,
                            double *growth);

#endif
