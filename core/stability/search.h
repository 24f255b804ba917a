/* The search for the rightmost roots. A vertical line moves left. It is accepted only when the
 * argument principle counts, on its right, exactly the roots that have been found there. */
#ifndef POLYDDE_STABILITY_SEARCH_H
#define POLYDDE_STABILITY_SEARCH_H

#include "polydde/stability.h"
#include "stability/characteristic.h"

typedef struct pdd_root_request {
    size_t nullity; /* This many roots, at least, are known to be 0. */
    size_t wanted;
    bool sign_only; /* Roots that cannot change the verdict are passed over if they are costly. */
    pdd_root *roots;
} pdd_root_request;

/* Sets all of `spectrum`, with `conserved` equal to the nullity if that is all the roots at 0. */
pdd_status pdd_search_roots(pdd_characteristic *d, const pdd_root_request *request,
                            pdd_spectrum *spectrum);

#endif
