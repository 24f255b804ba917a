/* Exponents and their standard errors, by the method of batch means. */
#ifndef POLYDDE_STABILITY_LYAPUNOV_ESTIMATE_H
#define POLYDDE_STABILITY_LYAPUNOV_ESTIMATE_H

#include "polydde/internal/lyapunov.h"

/* On entry, result->running holds each disturbance's logarithmic growth from `begin` until each of
 * result->times. `rtol` is that of the solve. */
void pdd_lyapunov_estimate(pdd_lyapunov *result, double begin, double rtol);

#endif
