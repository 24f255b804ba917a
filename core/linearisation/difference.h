/* What the ways of differentiating a map share. */
#ifndef POLYDDE_DIFFERENCE_H
#define POLYDDE_DIFFERENCE_H

#include "polydde/internal/linearisation.h"

/* The size that an input's steps are in proportion to. */
double pdd_input_size(double value, double typical);

/* Sets *exact if the map's tangent gave a finite derivative. Only a fatal status is returned. */
pdd_status pdd_map_try_tangent(pdd_map map, const double *x, const double *dx, double *out,
                               bool *exact);

#endif
