/* The loops round the stable nodes of a lattice. */
#ifndef POLYDDE_STABILITY_CHART_CONTOURS_H
#define POLYDDE_STABILITY_CHART_CONTOURS_H

#include "stability/chart/lattice.h"

/* Into a zeroed chart, with as many cells as the lattice's problem allows and the boundary needs.
 */
pdd_status pdd_chart_draw(pdd_lattice *lattice, pdd_chart *chart);

/* Records that details near a point may be missing. */
void pdd_chart_doubt(pdd_chart *chart, const double point[2]);

/* Whether a point is in the stable region, or within `distance` of its edge. */
bool pdd_chart_reaches(const pdd_chart *chart, const double point[2], double distance);

/* The position after the last vertex of the loop that begins at `first`. */
size_t pdd_chart_loop_end(const pdd_chart *chart, size_t first);

#endif
