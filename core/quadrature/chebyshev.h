/* Interpolation at Chebyshev points. These include the ends, where a Gauss rule is blind to a jump.
 */
#ifndef POLYDDE_CHEBYSHEV_H
#define POLYDDE_CHEBYSHEV_H

#include <stddef.h>

enum { PDD_CHEBYSHEV_TERMS = 25 };

/* Ascending in `index`. The first and last lie a rounding error inside the interval. */
double pdd_chebyshev_point(double from, double to, size_t index);

/* The series that takes these values at the points. */
void pdd_chebyshev_fit(const double *values, double *series);

/* An estimate of a whole series' greatest error, from its last terms. */
double pdd_chebyshev_error(const double *series);

/* A whole series' mean over its interval. */
double pdd_chebyshev_mean(const double *series);

/* The sum of series[k] T_k(x) over k < count, for count >= 1. */
double pdd_chebyshev_sum(const double *series, size_t count, double x);

#endif
