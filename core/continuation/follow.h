/* Pseudo-arclength continuation (Keller, 1977). */
#ifndef POLYDDE_CONTINUATION_FOLLOW_H
#define POLYDDE_CONTINUATION_FOLLOW_H

#include "continuation/store.h"

/* Extends a branch along its last sample's tangent until it ends, and sets ends[1]. If that sample
 * is at a point, the branch is taken to start there. Only a fatal status is returned. */
pdd_status pdd_branch_follow(pdd_explorer *explorer, pdd_branch *branch);

#endif
