/* Consistent values for M y' = F(t, y) of index 1: the state is moved along the null space of M
 * until the constraints hold. */
#ifndef POLYDDE_CONSISTENT_H
#define POLYDDE_CONSISTENT_H

#include "state/system.h"

typedef struct pdd_consistency pdd_consistency;

pdd_status pdd_consistency_create(pdd_system *system, pdd_consistency **self);
void pdd_consistency_free(pdd_consistency *self);

/* Corrects y, at the time and side of `stage`, and writes y' to `slope`. The part of y' that only
 * the constraints fix leaves out their change with time. *changed says whether y moved by more than
 * its tolerance. PDD_UNSUPPORTED for a higher index, and PDD_NO_CONVERGENCE if no solution is
 * found; the system's error names the state. */
pdd_status pdd_consistency_solve(pdd_consistency *self, const pdd_stage *stage, double *y,
                                 double *slope, bool *changed);

#endif
