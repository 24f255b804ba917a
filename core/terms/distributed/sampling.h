/* Approximates a source by arcs: Legendre projections, halved until they meet the tolerance. There
 * is one spline for each channel, and all get the same breakpoints. */
#ifndef POLYDDE_SAMPLING_H
#define POLYDDE_SAMPLING_H

#include "terms/distributed/source.h"
#include "terms/distributed/spline.h"

/* Appends arcs over one piece of the history. */
pdd_status pdd_sample_piece(pdd_source *source, size_t piece, pdd_spline *splines);

/* Appends arcs over a range of the initial function. A longer arc than one of `panels` equal parts
 * is checked at as many points as fits on those parts would see. */
pdd_status pdd_sample_past(pdd_source *source, double from, double to, size_t panels,
                           pdd_spline *splines);

#endif
