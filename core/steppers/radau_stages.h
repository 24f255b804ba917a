/* The arithmetic on Radau's stage vectors, which are laid out [stage][component] with n
 * components. Each function is compiled for each number of stages. */
#ifndef POLYDDE_RADAU_STAGES_H
#define POLYDDE_RADAU_STAGES_H

#include "state/history.h"
#include "steppers/radau_tableau.h"

/* The residual F - inverse_step * slopes Z, as the linear solver takes it: in the eigenbasis, or if
 * the stages are coupled, as [component][stage]. */
void pdd_radau_residual(const pdd_radau_tableau *tableau, size_t n, bool coupled,
                        double inverse_step, const double *slopes, const double *stages,
                        double *residual);

/* Adds the solver's answer to Z. `sizes` gets each component's greatest change, or NaN. */
void pdd_radau_correct(const pdd_radau_tableau *tableau, size_t n, bool coupled,
                       const double *solved, double *stages, double *sizes);

/* out = base + scale * (the stages, weighted). Without a base, it is 0. */
void pdd_radau_weigh(const pdd_radau_tableau *tableau, size_t n, const double *weights,
                     const double *stages, double scale, const double *base, double *out);

/* The collocation polynomials through y and y + Z, as a piece of the history. */
void pdd_radau_interpolate(const pdd_radau_tableau *tableau, size_t n, const double *y,
                           const double *stages, double *piece);

/* Z from the continuation of a piece, over a step `ratio` times as long. */
void pdd_radau_extrapolate(const pdd_radau_tableau *tableau, size_t n, const double *piece,
                           double ratio, double *stages);

#endif
