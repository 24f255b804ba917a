/* Stable points that the lattice has passed over. */
#ifndef POLYDDE_STABILITY_CHART_SEEDS_H
#define POLYDDE_STABILITY_CHART_SEEDS_H

#include "stability/chart/lattice.h"

enum { PDD_CHART_MAX_SEEDS = 9 };

/* Descends the growth rate from the start, and from the lowest hollows of the base grid. Gives the
 * stable samples at which that ends, and returns how many. */
size_t pdd_chart_find_seeds(pdd_lattice *lattice, const pdd_sample *seeds[PDD_CHART_MAX_SEEDS]);

#endif
