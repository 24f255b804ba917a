/* Whether an orbit passes a place where the model has no derivative. */
#ifndef POLYDDE_ORBITS_KINKS_H
#define POLYDDE_ORBITS_KINKS_H

#include "orbits/collocation.h"

/* For the orbit that was evaluated last. PDD_UNSUPPORTED, naming the function, if one has a kink or
 * a jump between two of its nodes. Kinks in the dependence on time do not count. */
pdd_status pdd_kinks_refuse(const pdd_collocation *collocation, const pdd_orbit *orbit);

#endif
