/* The bifurcations that one step along a branch has passed. */
#ifndef POLYDDE_CONTINUATION_DETECT_H
#define POLYDDE_CONTINUATION_DETECT_H

#include "continuation/approach.h"
#include "polydde/internal/diagram.h"

enum { PDD_MAX_CROSSINGS = 16 };

typedef struct pdd_crossing_point {
    pdd_point point; /* Without its branch, its orbit and l1. */
    pdd_location location;
    bool degenerate; /* A Hopf point with a root at 0 as well, which has no l1. */
} pdd_crossing_point;

typedef struct pdd_crossings {
    pdd_crossing_point list[PDD_MAX_CROSSINGS]; /* In order along the step. */
    size_t count;
} pdd_crossings;

/* Whether the two ends may hide crossings from each other, so that the step should be shorter. */
pdd_doubt pdd_detect_doubt(const pdd_segment *segment, pdd_witness witness);

/* Every change of stability gets an entry, located or not. Release them whatever the status. */
pdd_status pdd_detect(const pdd_segment *segment, pdd_crossings *found);
void pdd_crossings_release(pdd_crossings *found);

#endif
