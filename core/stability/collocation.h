/* First guesses of the roots: the eigenvalues of the linear equation with its past held at
 * Chebyshev points (Breda, Maset and Vermiglio, "Pseudospectral differencing methods for
 * characteristic roots of delay differential equations", SIAM J. Sci. Comput. 27, 2005). */
#ifndef POLYDDE_STABILITY_COLLOCATION_H
#define POLYDDE_STABILITY_COLLOCATION_H

#include "stability/characteristic.h"

/* Those with Im >= 0, rightmost first, from a mesh sized for `wanted` roots. The caller frees them.
 */
pdd_status pdd_collocation_guesses(const pdd_characteristic *d, size_t wanted,
                                   double complex **guesses, size_t *count);

/* For qsort: complex numbers by falling real part, then by rising imaginary part. */
int pdd_rightmost_first(const void *a, const void *b);

#endif
