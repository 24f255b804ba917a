/* How far back the initial function matters under a kernel. */
#ifndef POLYDDE_PAST_RANGE_H
#define POLYDDE_PAST_RANGE_H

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

/* Widens the range, and narrows the source's detail, to serve one more kernel. Lowers *tail_share
 * to the share of its mass beyond its reach. PDD_DIVERGES if the past grows as fast as the kernel
 * decays.
 */
pdd_status pdd_past_probe(pdd_source *source, const pdd_kernel *kernel, pdd_past_range *range,
                          double *tail_share);

/* Whether the past is known to be one constant. */
static inline bool pdd_past_is_constant(const pdd_source *source) {
    return source->context->history->constant && !source->delay->of.call;
}

#endif
