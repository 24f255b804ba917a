/* The search for the rightmost roots. A vertical line moves left. It is accepted only when the
 * argument principle counts, on its right, exactly the roots that have been found there. */
#ifndef POLYDDE_STABILITY_SEARCH_H
#define POLYDDE_STABILITY_SEARCH_H

#include "polydde/stability.h"
#include "stability/characteristic.h"

/* `nullity` roots, at least, are known to be 0. Sets all of `spectrum`, with `conserved` equal to
 * the nullity if that is all the roots at 0. */
pdd_status pdd_search_roots(pdd_characteristic *d, size_t nullity, size_t wanted, pdd_root *roots,
                            pdd_spectrum *spectrum);

#endif
