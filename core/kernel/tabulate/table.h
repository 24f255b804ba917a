/* Turns a user's density into pieces that match it to about 13 digits, so that it is never called
 * again. A survey finds the mass; Chebyshev series are fitted between the breaks; and powers stand
 * for a singular end and for a heavy tail.
 * The splitting follows Pachon, Platte and Trefethen (IMA J. Numer. Anal. 30, 2010). */
#ifndef POLYDDE_KERNEL_TABLE_H
#define POLYDDE_KERNEL_TABLE_H

#include "kernel/tabulate/survey.h"

/* Makes the kernel's pieces and knots anew. PDD_NO_CONVERGENCE if it takes too many. */
void pdd_table_build(pdd_table *table);

#endif
