/* The initial function under a kernel, as arcs. */
#ifndef POLYDDE_PAST_H
#define POLYDDE_PAST_H

#include "terms/distributed/past_range.h"
#include "terms/distributed/spline.h"

/* Fills each channel's empty spline up to the start. Its first arc is a constant that stands for
 * all earlier times. If that arc had to begin too late for the tolerance, warning->value becomes an
 * estimate of the error in z; else it stays 0. */
pdd_status pdd_past_load(pdd_source *source, const pdd_past_range *range, pdd_spline *splines,
                         pdd_warning *warning);

/* Passes on such a warning, once. */
void pdd_past_report(pdd_warning *warning, pdd_term_report *report);

#endif
