#include "terms/distributed/compaction.h"

#include <stdlib.h>

#include "base/minmax.h"

/* The first of the arcs that may be merged with `last`. The one at `oldest` stays apart. */
static size_t mergeable_from(const pdd_arc *arcs, size_t oldest, size_t last, double longest) {
    size_t first = last;
    while (first > oldest + 1 && arcs[last].to - arcs[first - 1].from <= longest) {
        first--;
    }
    return first;
}

static double longest_arc(const pdd_convolution *convolutions, size_t count, double age) {
    double longest = INFINITY;
    for (size_t i = 0; i < count && longest > 0; i++) {
        longest = pdd_min(longest, pdd_convolution_longest_arc(&convolutions[i], age));
    }
    return longest;
}

pdd_status pdd_compact(pdd_spline *splines, size_t width, const pdd_convolution *convolutions,
                       size_t count, double t) {
    const pdd_arc *arcs = splines->arcs;
    const size_t end = splines->count;
    size_t *bounds = malloc((end + 1) * sizeof *bounds);
    if (!bounds) {
        return PDD_NO_MEMORY;
    }
    double memory = 0;
    for (size_t i = 0; i < count; i++) {
        memory = pdd_max(memory, pdd_convolution_memory(&convolutions[i]));
    }
    const size_t oldest = pdd_arcs_find(arcs, end, t - memory);
    size_t first = end;
    for (bounds[first] = end; bounds[first] > oldest; first--) {
        const size_t last = bounds[first] - 1;
        bounds[first - 1] =
            mergeable_from(arcs, oldest, last, longest_arc(convolutions, count, t - arcs[last].to));
    }
    for (size_t c = 0; c < width; c++) {
        pdd_spline_merge(&splines[c], bounds + first, end - first);
    }
    free(bounds);
    return PDD_OK;
}
