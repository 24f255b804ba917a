/* The checks that a problem and its options pass before they are solved. */
#ifndef POLYDDE_VALIDATE_H
#define POLYDDE_VALIDATE_H

#include "polydde/solve.h"

/* The first fault, or an error with the status PDD_OK. */
pdd_error pdd_validate(const pdd_problem *problem, const pdd_options *options);

#endif
