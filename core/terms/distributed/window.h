/* The exact integral of a spline against one polynomial, over a range of lags that slides in
 * time.
 *
 * A breakpoint of the spline inside the window is the anchor, the lower limit of the repeated
 * integrals. The integral from there to the near edge,
 * and that from the far edge to there, are both piecewise polynomials of time. Each is built once
 * for each arc, from repeated integrals that start afresh at every anchor: nothing can drift. */
#ifndef POLYDDE_WINDOW_H
#define POLYDDE_WINDOW_H

#include "terms/distributed/segment.h"

/* The segments of one edge, in order of time. */
typedef struct pdd_segment_list {
    pdd_segment *segments;
    size_t count;
    size_t capacity;
    size_t cursor; /* The last one read. */
} pdd_segment_list;

typedef enum pdd_window_phase {
    PDD_WINDOW_ENTER,    /* The near edge enters `arc`. */
    PDD_WINDOW_REANCHOR, /* The far edge reaches the anchor. */
    PDD_WINDOW_INSIDE,   /* Both edges are in `arc`. */
    PDD_WINDOW_LEAVE     /* The near edge leaves that arc. */
} pdd_window_phase;

/* How far the segments have been built, and what comes next. */
typedef struct pdd_sweep {
    pdd_window_phase phase;
    size_t arc;
    size_t anchor;                      /* The arc that begins at the anchor. */
    double until;                       /* Both lists reach this time. */
    double integrals[PDD_WINDOW_TERMS]; /* Repeated, from the anchor to `arc`, in window widths. */
} pdd_sweep;

typedef struct pdd_window {
    double least;
    double greatest;
    double mass;
    pdd_segment_list near;
    pdd_segment_list far;
    pdd_sweep sweep;
    pdd_edge_expansion weight;

    /* Once a trial arc has been used: the state just before. */
    bool provisional;
    pdd_sweep saved_sweep;
    size_t saved_near;
    size_t saved_far;
} pdd_window;

/* The arcs that may be read. Those from `accepted` on belong to the step being tried. */
typedef struct pdd_arc_view {
    const pdd_arc *arcs;
    size_t accepted;
    size_t count;
} pdd_arc_view;

void pdd_window_init(pdd_window *window, const pdd_weight *weight);
void pdd_window_free(pdd_window *window);

/* Prepares for times from t on. Needed at first, and whenever accepted arcs have changed. */
pdd_status pdd_window_restart(pdd_window *window, const pdd_arc_view *view, double t);

/* Drops what was built from trial arcs. */
void pdd_window_drop_trial(pdd_window *window);

/* Allows it to drop what only times before t need. Not while it is provisional. */
void pdd_window_discard(pdd_window *window, double t);

/* The sum of the integrals of `count` windows at t. */
pdd_status pdd_windows_sum(pdd_window *windows, size_t count, const pdd_arc_view *view, double t,
                           double *sum);

#endif
