/* What a diagram takes each state to be: how large, and whether it is positive by nature. */
#ifndef POLYDDE_CONTINUATION_STATES_H
#define POLYDDE_CONTINUATION_STATES_H

#include "continuation/store.h"

/* Sets the diagram's sizes from the initial state and the seeds. */
pdd_status pdd_explorer_find_sizes(pdd_explorer *self, const double *seeds, size_t count);

/* For a branch of cycles that starts at an unstable point and has never been stable: a state that
 * is negative on its last orbit, though runs keep it positive. Otherwise PDD_NO_INDEX. */
pdd_status pdd_explorer_find_negative(pdd_explorer *self, const pdd_branch *branch, size_t *state);

#endif
