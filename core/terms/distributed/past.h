/* The initial function under a kernel: how far back it matters, and its arcs. */
#ifndef POLYDDE_PAST_H
#define POLYDDE_PAST_H

#include "polydde/kernel.h"
#include "terms/distributed/source.h"

/* What the kernels on one signal need of the past. Start from PDD_NO_PAST. */
typedef struct pdd_past_need {
    double least;             /* The least lag. */
    double fine;              /* The past is sampled most closely up to this lag. */
    double bulk;              /* It is followed at any cost up to this one. */
    double reach;             /* Nothing beyond this lag matters. */
    const pdd_kernel *kernel; /* The one that reaches farthest. */
} pdd_past_need;

#define PDD_NO_PAST ((pdd_past_need){INFINITY, INFINITY, 0, 0, NULL})

/* Widens the need, and narrows the source's detail, to serve one more kernel. *depth is the share
 * of its mass beyond its reach. PDD_DIVERGES if the past grows as fast as the kernel decays. */
pdd_status pdd_past_probe(pdd_source *source, const pdd_kernel *kernel, pdd_past_need *need,
                          double *depth);

/* Fills an empty spline up to the start. Its first arc is a constant that stands for all earlier
 * times. *doubt estimates the error in z if that arc had to begin too late, and is else 0. */
pdd_status pdd_past_load(pdd_source *source, const pdd_past_need *need, pdd_spline *spline,
                         double *doubt);

/* Warns of a doubt beyond the tolerance, and clears it. */
void pdd_past_report(const pdd_source *source, double *doubt, pdd_term_report *report);

#endif
