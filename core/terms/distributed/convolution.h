/* One kernel's integral of a spline: the sum of its windows. */
#ifndef POLYDDE_CONVOLUTION_H
#define POLYDDE_CONVOLUTION_H

#include "terms/distributed/partition.h"
#include "terms/distributed/window.h"

enum { PDD_CACHED_STAGES = 16 };

typedef struct pdd_convolution {
    const pdd_kernel *kernel;
    pdd_partition_goal goal;
    pdd_partition partition;
    pdd_window *windows; /* One for each weight of the partition. */
    size_t count;
    double magnitude;   /* The sum of the windows' |mass|. */
    double head_share;  /* As from pdd_partition_head_share. */
    double detail;      /* The least resolution of a window. */
    double smooth_from; /* Beyond this lag, the edges of windows are none of the kernel's. */

    /* A step that is iterated asks for the same times again: the sums of the windows that do not
     * reach into it are kept. */
    double times[PDD_CACHED_STAGES];
    double sums[PDD_CACHED_STAGES];
    size_t cached;
} pdd_convolution;

/* Free it also on failure. */
pdd_status pdd_convolution_init(pdd_convolution *convolution, const pdd_kernel *kernel,
                                const pdd_partition_goal *goal);
void pdd_convolution_free(pdd_convolution *convolution);

/* As for a window. */
pdd_status pdd_convolution_restart(pdd_convolution *convolution, const pdd_arc_view *view,
                                   double t);
void pdd_convolution_drop_trial(pdd_convolution *convolution);

/* The accepted arcs have grown, and no time before t will be asked for. */
void pdd_convolution_advance(pdd_convolution *convolution, double t);

/* Whether the integral at t reaches beyond `end`, where the accepted arcs end. */
static inline bool pdd_convolution_reads_trial(const pdd_convolution *convolution, double t,
                                               double end) {
    return convolution->count > 0 && t > end + convolution->windows[0].least;
}

/* The integral at a time for which it does. */
pdd_status pdd_convolution_with_trial(pdd_convolution *convolution, const pdd_arc_view *view,
                                      double t, double *z);

/* The stretch of time that a window averages the signal over: the inverse of its mean density.
 * INFINITY if it is too light to matter, or reaches back less far than that, so that it reads only
 * what the steps have just resolved. */
double pdd_convolution_resolution(const pdd_convolution *convolution, const pdd_window *window);

/* Older arcs than this can never matter again, whatever the level becomes. */
double pdd_convolution_memory(const pdd_convolution *convolution);

/* How long a merged arc of this age may be: the kernel is smooth on that scale from here on. */
double pdd_convolution_longest_arc(const pdd_convolution *convolution, double age);

#endif
