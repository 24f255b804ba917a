/* The initial function under a kernel: how far back it matters, and its arcs. */
#ifndef POLYDDE_PAST_H
#define POLYDDE_PAST_H

#include "polydde/kernel.h"
#include "terms/distributed/source.h"

/* The part of the past that the kernels on one signal read. Start from PDD_NO_PAST. */
typedef struct pdd_past_range {
    double least;             /* The least lag. */
    double fine;              /* The past is sampled most closely up to this lag. */
    double bulk;              /* It is followed at any cost up to this one. */
    double reach;             /* Nothing beyond this lag matters. */
    const pdd_kernel *kernel; /* The one that reaches farthest. */
} pdd_past_range;

#define PDD_NO_PAST ((pdd_past_range){INFINITY, INFINITY, 0, 0, NULL})

/* Widens the range, and narrows the source's detail, to serve one more kernel. *tail_share is the
 * share of its mass beyond its reach. PDD_DIVERGES if the past grows as fast as the kernel decays.
 */
pdd_status pdd_past_probe(pdd_source *source, const pdd_kernel *kernel, pdd_past_range *range,
                          double *tail_share);

/* Fills an empty spline up to the start. Its first arc is a constant that stands for all earlier
 * times. *tail_error estimates the error in z if that arc had to begin too late, and is else 0. */
pdd_status pdd_past_load(pdd_source *source, const pdd_past_range *range, pdd_spline *spline,
                         double *tail_error);

/* Warns of a tail_error beyond the tolerance, and clears it. */
void pdd_past_report(const pdd_source *source, double *tail_error, pdd_term_report *report);

#endif
