/* Roots and multipliers that may cross the edge of stability and come back within one step. */
#ifndef POLYDDE_CONTINUATION_APPROACH_H
#define POLYDDE_CONTINUATION_APPROACH_H

#include "continuation/segment.h"

/* A third solution, which shows where the spectrum is heading at a segment's start. */
typedef struct pdd_witness {
    const pdd_orbit *orbit; /* Or NULL. */
    bool inside;            /* It lies in the segment, and not before it. */
    double rate;            /* The branch's greatest leading root so far, in size. */
} pdd_witness;

typedef enum pdd_doubt {
    PDD_DOUBT_NONE,
    PDD_DOUBT_STEP,   /* The segment may hide crossings. */
    PDD_DOUBT_EARLIER /* So may the step from the witness to it. */
} pdd_doubt;

/* Whether one that is on the same side at both ends may be on the other in between. */
pdd_doubt pdd_approach_doubt(const pdd_segment *segment, pdd_witness witness);

#endif
