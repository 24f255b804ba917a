/* Whether a state is an equilibrium, judged equation by equation so that small states count in
 * full. */
#ifndef POLYDDE_STABILITY_ZEROS_H
#define POLYDDE_STABILITY_ZEROS_H

#include "stability/linear.h"

/* Newton's method leaves a state that should be 0 near it. From a differentiated `linear`, sets as
 * few of the least states to 0 as will leave each slope within the rounding of its terms, and those
 * that no equation can tell from 0. PDD_NO_CONVERGENCE if none do. `state` is linear->y as it was.
 */
pdd_status pdd_round_to_zeros(pdd_linear *linear, const double *state);

#endif
