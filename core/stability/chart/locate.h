/* The point between a stable sample and another where stability is lost. */
#ifndef POLYDDE_STABILITY_CHART_LOCATE_H
#define POLYDDE_STABILITY_CHART_LOCATE_H

#include "stability/chart/lattice.h"

typedef struct pdd_boundary_point {
    double point[2];
    pdd_mode mode;            /* Of kind PDD_CROSSING_NONE if no growth rate passes 0 here. */
    const pdd_sample *inside; /* A stable sample nearby. */
    bool is_jump;             /* Both sides were analysed, and yet none does. */
    bool ends_piece;          /* The next point of its path belongs to another curve. */
} pdd_boundary_point;

pdd_boundary_point pdd_chart_locate(pdd_lattice *lattice, const pdd_sample *inside,
                                    const pdd_sample *outside);

#endif
