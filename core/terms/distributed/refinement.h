/* Adaptive approximation of a source by Legendre projections, halved until they meet the
 * tolerance. There is one spline for each channel, and all get the same breakpoints. */
#ifndef POLYDDE_REFINEMENT_H
#define POLYDDE_REFINEMENT_H

#include "terms/distributed/source.h"
#include "terms/distributed/spline.h"

/* Appends arcs over a range of one piece, or of the initial function for PDD_NO_INDEX. An arc that
 * is longer than one of `panels` equal parts is checked as closely as fits on those parts would
 * look. */
pdd_status pdd_refine(pdd_source *source, size_t piece, double from, double to, double panels,
                      pdd_spline *splines);

#endif
