/* The integrals of a signal with many channels, during a step. The accepted arcs' part is found for
 * all stages at once, and kept while the step is iterated. */
#ifndef POLYDDE_STAGE_SUMS_H
#define POLYDDE_STAGE_SUMS_H

#include "terms/distributed/signal.h"

/* Start from zeros. */
typedef struct pdd_stage_sums {
    double times[PDD_CACHED_STAGES];
    size_t count;
    size_t known; /* The first so many times have their sums. */
    double *sums; /* [time][channel] */
} pdd_stage_sums;

void pdd_stage_sums_free(pdd_stage_sums *self);

/* Forgets all sums, and expects these times. Needed whenever the accepted arcs have changed. */
void pdd_stage_sums_expect(pdd_stage_sums *self, const double *times, size_t count);

/* Writes the signal's entries of z. */
pdd_status pdd_stage_sums_evaluate(pdd_stage_sums *self, pdd_signal *signal, double t, double *z);

#endif
