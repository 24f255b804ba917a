/* Where one mode hands the boundary over to another, the stable region has a corner. It is often a
 * wedge that is thinner than a cell over a long way, as between two machining lobes.
 * A band that is thinner than a cell is followed in the same way. */
#ifndef POLYDDE_STABILITY_CHART_CORNERS_H
#define POLYDDE_STABILITY_CHART_CORNERS_H

#include "stability/chart/path.h"

/* Where point k ends a piece, follows its curve and the next towards their corner. Adds the points
 * that continue the first to found[0], and those that precede the second to found[1], both in order
 * of finding. If it gets there, each ends with the corner. False if they prove to be one curve. */
bool pdd_chart_find_corner(pdd_lattice *lattice, const pdd_path *loop, long k, size_t cells,
                           pdd_path found[2]);

#endif
