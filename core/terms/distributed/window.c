#include "terms/distributed/window.h"

#include <stdlib.h>
#include <string.h>

#include "base/minmax.h"

void pdd_window_init(pdd_window *window, const pdd_weight *weight) {
    *window = (pdd_window){
        .least = weight->least, .greatest = weight->greatest, .mass = weight->series[0]};
    pdd_edge_expansion_init(&window->weight, weight);
}

void pdd_window_free(pdd_window *window) {
    free(window->near.segments);
    free(window->far.segments);
}

/* Adds `count` segments, to be filled in, and gives the first; NULL without memory. */
static pdd_segment *extend(pdd_segment_list *list, size_t count) {
    const size_t needed = list->count + count;
    if (needed > list->capacity) {
        const size_t capacity = needed + needed / 2 + 8;
        pdd_segment *grown = realloc(list->segments, capacity * sizeof *grown);
        if (!grown) {
            return NULL;
        }
        list->segments = grown;
        list->capacity = capacity;
    }
    list->count = needed;
    return list->segments + needed - count;
}

/* Moves the anchor to the beginning of the sweep's arc, and builds the far edge's segments for the
 * arcs from `first` up to there. */
static pdd_status move_anchor(pdd_window *window, const pdd_arc *arcs, size_t first) {
    pdd_sweep *sweep = &window->sweep;
    pdd_segment *segments = extend(&window->far, sweep->arc - first);
    if (!segments) {
        return PDD_NO_MEMORY;
    }
    double integrals[PDD_WINDOW_TERMS] = {0};
    for (size_t i = sweep->arc; i-- > first;) {
        pdd_segment *segment = &segments[i - first];
        pdd_segment_far(&window->weight, &arcs[i], integrals, segment);
        segment->until = arcs[i].to + window->greatest;
    }
    memset(sweep->integrals, 0, sizeof sweep->integrals);
    sweep->anchor = sweep->arc;
    sweep->phase = PDD_WINDOW_ENTER;
    return PDD_OK;
}

static pdd_status enter(pdd_window *window, const pdd_arc *arcs) {
    pdd_sweep *sweep = &window->sweep;
    const pdd_arc *arc = &arcs[sweep->arc];
    pdd_segment *segment = extend(&window->near, 1);
    if (!segment) {
        return PDD_NO_MEMORY;
    }
    pdd_segment_near(&window->weight, arc, sweep->integrals, segment);

    const double expiry = arcs[sweep->anchor].from + window->greatest;
    const double passed = arc->to + window->least;
    if (passed <= expiry) {
        sweep->until = passed > sweep->until ? passed : sweep->until;
        sweep->arc++;
    } else {
        sweep->until = expiry;
        sweep->phase = sweep->arc > sweep->anchor ? PDD_WINDOW_REANCHOR : PDD_WINDOW_INSIDE;
    }
    segment->until = sweep->until;
    return PDD_OK;
}

static pdd_status stay_inside(pdd_window *window, const pdd_arc *arcs) {
    pdd_sweep *sweep = &window->sweep;
    const pdd_arc *arc = &arcs[sweep->arc];
    pdd_segment *near = extend(&window->near, 1);
    pdd_segment *far = extend(&window->far, 1);
    if (!near || !far) {
        return PDD_NO_MEMORY;
    }
    sweep->until = pdd_max(sweep->until, arc->to + window->least);
    sweep->phase = PDD_WINDOW_LEAVE;
    *far = (pdd_segment){.until = sweep->until};
    near->until = sweep->until;
    pdd_segment_inside(&window->weight, arc, near);
    return PDD_OK;
}

/* Anchors at the sweep's arc, unless the window passes that breakpoint within the rounding of t. */
static pdd_status straddle(pdd_window *window, const pdd_arc *arcs, size_t first) {
    const size_t arc = window->sweep.arc;
    if (first < arc && window->greatest - window->least >
                           pdd_time_resolution(fabs(arcs[arc - 1].to) + window->greatest)) {
        return move_anchor(window, arcs, first);
    }
    window->sweep.phase = PDD_WINDOW_INSIDE;
    return PDD_OK;
}

static pdd_status advance(pdd_window *window, const pdd_arc_view *view) {
    pdd_sweep *sweep = &window->sweep;
    if (sweep->arc >= view->accepted && !window->provisional) {
        window->provisional = true;
        window->saved_sweep = *sweep;
        window->saved_near = window->near.count;
        window->saved_far = window->far.count;
    }
    switch (sweep->phase) {
    case PDD_WINDOW_ENTER:
        return enter(window, view->arcs);
    case PDD_WINDOW_REANCHOR:
        return move_anchor(window, view->arcs, sweep->anchor);
    case PDD_WINDOW_INSIDE:
        return stay_inside(window, view->arcs);
    default:
        sweep->arc++;
        return straddle(window, view->arcs, sweep->arc - 1);
    }
}

static void cut(pdd_segment_list *list, size_t count) {
    list->count = count;
    if (list->cursor >= count) {
        list->cursor = count > 0 ? count - 1 : 0;
    }
}

pdd_status pdd_window_restart(pdd_window *window, const pdd_arc_view *view, double t) {
    cut(&window->near, 0);
    cut(&window->far, 0);
    window->provisional = false;
    window->sweep.until = -INFINITY;
    window->sweep.arc = pdd_arcs_find(view->arcs, view->accepted, t - window->least);
    return straddle(window, view->arcs,
                    pdd_arcs_find(view->arcs, view->accepted, t - window->greatest));
}

void pdd_window_drop_trial(pdd_window *window) {
    if (window->provisional) {
        window->provisional = false;
        window->sweep = window->saved_sweep;
        cut(&window->near, window->saved_near);
        cut(&window->far, window->saved_far);
    }
}

/* Waits until half of the list is stale, so that moving the rest costs O(1) a segment. */
static void discard(pdd_segment_list *list, double t) {
    const size_t stale = list->count / 2;
    if (stale >= 3 && list->segments[stale - 1].until < t) {
        list->count -= stale;
        list->cursor = list->cursor > stale ? list->cursor - stale : 0;
        memmove(list->segments, list->segments + stale, list->count * sizeof *list->segments);
    }
}

void pdd_window_discard(pdd_window *window, double t) {
    discard(&window->near, t);
    discard(&window->far, t);
}

static inline const pdd_segment *locate(pdd_segment_list *list, double t) {
    const pdd_segment *segments = list->segments;
    size_t i = list->cursor;
    while (t > segments[i].until) {
        i++;
    }
    while (i > 0 && t <= segments[i - 1].until) {
        i--;
    }
    list->cursor = i;
    return &segments[i];
}

/* Builds the segments up to t, or to where the arcs run out. */
static __attribute__((noinline)) pdd_status build_until(pdd_window *window,
                                                        const pdd_arc_view *view, double t) {
    pdd_status status = PDD_OK;
    while (status == PDD_OK && t > window->sweep.until && window->sweep.arc < view->count) {
        status = advance(window, view);
    }
    return status;
}

PDD_WIDE static pdd_status sum_windows(pdd_window *windows, size_t count, const pdd_arc_view *view,
                                       double t, double *sum) {
    pdd_lanes total = {0};
    for (pdd_window *window = windows; window < windows + count; window++) {
        double time = t;
        if (t > window->sweep.until) {
            const pdd_status status = build_until(window, view, t);
            if (status != PDD_OK) {
                return status;
            }
            time = pdd_min(t, window->sweep.until);
        }
        pdd_segment_add(locate(&window->near, time), time, window->least, &total);
        pdd_segment_add(locate(&window->far, time), time, window->greatest, &total);
    }
    *sum = (total[0] + total[2]) + (total[1] + total[3]);
    return PDD_OK;
}

pdd_status pdd_windows_sum(pdd_window *windows, size_t count, const pdd_arc_view *view, double t,
                           double *sum) {
    return sum_windows(windows, count, view, t, sum);
}
