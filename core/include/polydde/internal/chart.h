/* Stability charts: where, in a plane of two parameters, a solution is stable.
 * This header is for the core and the bindings, and is not installed. */
#ifndef POLYDDE_INTERNAL_CHART_H
#define POLYDDE_INTERNAL_CHART_H

#include "polydde/stability.h"

/* How stability is lost. */
typedef enum pdd_crossing {
    PDD_CROSSING_NONE, /* The edge of the chart, or of what could be analysed. */
    PDD_CROSSING_HOPF,
    PDD_CROSSING_FOLD,   /* The equilibrium ends. */
    PDD_CROSSING_BRANCH, /* A root passes 0, or a multiplier 1, and the solution goes on. */
    PDD_CROSSING_DOUBLING,
    PDD_CROSSING_TORUS,
    PDD_CROSSING_ESSENTIAL
} pdd_crossing;

/* The disturbance that grows fastest, like exp((growth + i frequency) t). */
typedef struct pdd_mode {
    double growth; /* -INFINITY if all that is known is that it is negative. */
    double frequency;
    double margin;     /* A growth up to this cannot be told from 0, and is not an instability. */
    pdd_crossing kind; /* What it would be if it were on the axis. */
    bool in_family;    /* Roots at 0 were passed over, because quantities are conserved. */
} pdd_mode;

/* Moves `state` to the equilibrium near it, as pdd_equilibrium does, and gives the leading mode
 * there. The roots of conserved quantities do not count. */
pdd_status pdd_leading_mode(const pdd_problem *problem, bool by_history, double *state,
                            pdd_mode *mode, pdd_error *error);

enum { PDD_CHART_BASE_CELLS = 32, PDD_CHART_MAX_CELLS = 1024 };

/* The chart is the unit square. */
typedef struct pdd_chart_problem {
    /* Corrects `state`, a guess, at a point. PDD_NO_CONVERGENCE if no equilibrium is near it;
     * PDD_UNSUPPORTED if the point cannot be analysed. */
    pdd_status (*analyse)(void *context, const double point[2], double *state, pdd_mode *mode);
    /* Optional. Any status but PDD_OK ends the work with it. */
    pdd_status (*progress)(void *context, double fraction);
    void *context;
    size_t state_count;  /* May be 0. */
    double start[2];     /* The equilibrium is followed outwards from here, */
    const double *state; /* where it is this. */
    size_t cells;        /* Along each side, where the boundary is. A power of 2, as is the next. */
    size_t most_cells; /* They are doubled up to this while pieces of the boundary are too short. */
} pdd_chart_problem;

/* The kind and the frequency are those of the boundary at the point. A corner is two vertices. */
typedef struct pdd_chart_vertex {
    double point[2];
    double frequency;
    pdd_crossing kind;
    bool begins_loop;
    bool begins_piece; /* No one curve joins it to the vertex before it in its loop. */
} pdd_chart_vertex;

/* Closed loops, each with the stable region on its left. */
typedef struct pdd_chart {
    pdd_chart_vertex *vertices; /* The caller frees them, whatever the status. */
    size_t count;
    size_t cells;
    bool resolved; /* No piece of the boundary is too short for the cells, or stops short. */
    double unresolved[2][2]; /* If one does: by axis, the range in which they lie. */
    bool has_jumps;          /* Stability changes somewhere with no root on the axis. */
    double ended;     /* The share of the chart to which the equilibrium could not be followed, */
    double undefined; /* that could not be analysed, */
    double neutral;   /* and that counts as stable with a growth of 0. */
    size_t evaluations;
} pdd_chart;

pdd_status pdd_stability_chart(const pdd_chart_problem *problem, pdd_chart *chart);

#endif
