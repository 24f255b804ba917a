/* Counting roots by the argument principle. Poles count as negative. The moments of a disc are
 * those of Delves and Lyness, "A numerical method for locating the zeros of an analytic function",
 * Math. Comp. 21, 1967. */
#ifndef POLYDDE_STABILITY_CONTOUR_H
#define POLYDDE_STABILITY_CONTOUR_H

#include "stability/characteristic.h"

/* left < Re s < right and bottom <= |Im s| < top: a rectangle and its mirror image. */
typedef struct pdd_box {
    double left;
    double right;
    double bottom;
    double top;
} pdd_box;

/* False if a root is on the edge, or it would take more than a quarter of the budget. */
bool pdd_count_in_box(pdd_characteristic *d, pdd_box box, long *count);

/* How many roots lie in a small disc, and the sum of their offsets from its centre. False if a root
 * is near the circle, or rounding hides D on it. */
bool pdd_count_in_disc(pdd_characteristic *d, double complex centre, double radius, long *count,
                       double complex *offsets);

#endif
