/* What the lags of many links mean for the choice of steps. */
#include <string.h>

#include "base/array.h"
#include "terms/constant_lags_links.h"

enum {
    /* Each of more lags than this weighs too little for a step to end where a kink returns by it.
     */
    MOST_DISTINCT = 4096,
    /* With more than this, some lag always reads any detail, and the error control sees that. */
    FEW_DISTINCT = 256
};

bool pdd_lag_set_init(pdd_lag_set *set, size_t link_count) {
    *set = (pdd_lag_set){.least = INFINITY};
    set->distinct = pdd_array_new(link_count < MOST_DISTINCT ? link_count : MOST_DISTINCT,
                                  sizeof *set->distinct);
    return set->distinct != NULL;
}

void pdd_lag_set_add(pdd_lag_set *set, double lag) {
    set->least = lag > 0 ? pdd_min(set->least, lag) : set->least;
    set->greatest = pdd_max(set->greatest, lag);
    size_t at = 0;
    for (size_t end = set->count; at < end;) {
        const size_t middle = at + (end - at) / 2;
        if (set->distinct[middle].lag < lag) {
            at = middle + 1;
        } else {
            end = middle;
        }
    }
    if (set->is_too_large || (at < set->count && set->distinct[at].lag == lag)) {
        return;
    }
    if (set->count == MOST_DISTINCT) {
        set->is_too_large = true;
        set->count = 0;
        return;
    }
    memmove(set->distinct + at + 1, set->distinct + at,
            (set->count++ - at) * sizeof *set->distinct);
    set->distinct[at] = (pdd_propagation){.lag = lag, .smoothing = 1};
}

/* For many lags, only the mean number of pieces that they read is bounded. */
static double mean_stride(const pdd_lag_set *set, const pdd_history *history) {
    const size_t first = pdd_history_search(history, history->end - set->greatest, 0);
    const size_t end =
        pdd_history_search(history, history->end - set->least, first) + PDD_MOST_PIECES_READ;
    if (end >= history->count) {
        return INFINITY;
    }
    const double mean =
        (history->pieces[end].from - history->pieces[first].from) / (double)(end - first);
    return pdd_max(PDD_MOST_PIECES_READ * mean, PDD_NEGLIGIBLE_STRIDE * set->greatest);
}

double pdd_lag_set_stride(const pdd_lag_set *set, const pdd_history *history) {
    if (set->is_too_large || set->count > FEW_DISTINCT) {
        return mean_stride(set, history);
    }
    double stride = INFINITY;
    size_t hint = 0;
    for (size_t i = set->count; i-- > 0;) {
        stride = pdd_min(stride, pdd_tap_stride(history, set->distinct[i].lag, true, &hint));
    }
    return stride;
}
