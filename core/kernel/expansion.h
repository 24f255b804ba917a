/* From powers of tau to values, and to Legendre polynomials on a window. */
#ifndef POLYDDE_KERNEL_EXPANSION_H
#define POLYDDE_KERNEL_EXPANSION_H

#include <stddef.h>

/* Works in about 32 digits, as the powers cancel on a narrow window and at a high degree.
 * `coefficients`, `series` and `work` each hold `count` numbers. */
void pdd_expand_in_legendre(const double *coefficients, size_t count, const double window[2],
                            double *series, double *work);

/* The polynomial at origin + offset, worked in the same way. */
double pdd_sum_powers(const double *coefficients, size_t count, double origin, double offset);

#endif
