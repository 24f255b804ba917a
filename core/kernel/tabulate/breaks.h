/* Where a density is not smooth. */
#ifndef POLYDDE_KERNEL_BREAKS_H
#define POLYDDE_KERNEL_BREAKS_H

#include "kernel/tabulate/survey.h"

/* Looks for a jump, a kink or a cusp, well inside the interval. */
bool pdd_table_find_break(pdd_table *table, double from, double to, pdd_knot *knot);

/* The power of the distance with which a density that is smooth at an end vanishes there. The
 * offset points into the support, and is small. */
double pdd_table_vanishing_order(pdd_table *table, double end, double offset);

#endif
