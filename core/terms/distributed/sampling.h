/* A source as arcs, in one spline for each channel. A state's pieces are copied; all else is
 * fitted. */
#ifndef POLYDDE_SAMPLING_H
#define POLYDDE_SAMPLING_H

#include "terms/distributed/source.h"
#include "terms/distributed/spline.h"

/* Appends arcs over one piece of the history. */
pdd_status pdd_sample_piece(pdd_source *source, size_t piece, pdd_spline *splines);

/* Appends arcs over a range of the initial function, which is searched in so many `panels`. */
pdd_status pdd_sample_past(pdd_source *source, double from, double to, size_t panels,
                           pdd_spline *splines);

#endif
