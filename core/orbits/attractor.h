/* The stable periodic orbit that a run approaches. */
#ifndef POLYDDE_ORBITS_ATTRACTOR_H
#define POLYDDE_ORBITS_ATTRACTOR_H

#include "orbits/corrector.h"

typedef struct pdd_attractor_search {
    bool forced;    /* With a forcing_period of 0 in the member, that is found and set. */
    int extensions; /* How often the run may be made four times as long. */
    double gap;     /* How nearly it must repeat, in swings, to be worth correcting. */
    pdd_correction correction;
} pdd_attractor_search;

/* At the equation's present value. On failure *orbit is NULL; PDD_NO_CONVERGENCE says that the run
 * settles on no cycle, and error->t how far it went. */
pdd_status pdd_attractor_find(pdd_analysis *analysis, pdd_attractor_search search,
                              pdd_orbit **orbit);

#endif
