/* A delay term: it gives entries of z at a time, and may own auxiliary states. */
#ifndef POLYDDE_TERM_H
#define POLYDDE_TERM_H

#include "base/minmax.h"
#include "polydde/internal/structure.h"
#include "polydde/internal/workers.h"
#include "polydde/solution.h"
#include "state/history.h"

/* What all terms of one solve share. It lives as long as they do, at a fixed address. */
typedef struct pdd_term_context {
    pdd_history *history; /* Its width is final only once every term has been created. */
    double finish;
    double rtol;
    const double *atol; /* By state. It may change between steps, and be as good as 0. */
    pdd_method method;
    size_t nodes;
    pdd_workers *workers; /* Optional: further threads, while the run advances. */
    pdd_narrower *narrow; /* Optional. */
    bool has_algebraic;   /* The mass matrix may be singular. */
    /* The model's functions are called at times within these, which keeps them on the step's side
     * of a jump. */
    double earliest;
    double latest;
    pdd_error *error; /* A failing term may add its delay, value and detail. */
} pdd_term_context;

static inline double pdd_term_time(const pdd_term_context *context, double t) {
    return pdd_min(pdd_max(t, context->earliest), context->latest);
}

/* A point at which the right-hand side is wanted: in the trial step, ends included. */
typedef struct pdd_stage {
    double t;
    const double *y; /* The states, then all auxiliary states. */
    pdd_side side;   /* PDD_AFTER at the start of a step, else PDD_BEFORE. */
} pdd_stage;

/* A jump in the k-th derivative of y at t returns in derivative k + smoothing at t + lag.
 * A discrete lag smooths by 1; the edge of a uniform window by 2. */
typedef struct pdd_propagation {
    double lag;
    int smoothing;
} pdd_propagation;

/* What a term tells the driver after an accepted step. Zero on entry. */
typedef struct pdd_term_report {
    bool has_warning; /* The driver keeps the first of each kind and delay. */
    pdd_warning warning;
} pdd_term_report;

typedef struct pdd_term pdd_term;

/* Every y, slope, atol and z is the whole vector; a term touches only its own entries.
 * Only `evaluate`, `recall` and `destroy` are required. */
typedef struct pdd_term_type {
    /* Before the first step: integrates the initial function, and sets its auxiliary states and
     * their absolute tolerances. */
    pdd_status (*start)(pdd_term *term, double *y, double *atol);

    /* The step from the history's end, shortened if it would pass over detail that returns. */
    double (*limit_step)(pdd_term *term, double step);

    /* Before an attempt: the times of its stages, to the bit, in the order of evaluation. */
    void (*announce)(pdd_term *term, const double *times, size_t count);

    /* Writes z and the slope of its auxiliary states. A call must not change what later calls give.
     * Steps are rejected, iterated and cut short, so the trial piece changes between calls. */
    pdd_status (*evaluate)(pdd_term *term, const pdd_stage *stage, double *z, double *slope);

    /* The history has gained its last accepted piece; y is the state at its end. */
    pdd_status (*accept)(pdd_term *term, const double *y, pdd_term_report *report);

    /* After the solve: z at any time, from a history that was kept whole. */
    pdd_status (*recall)(pdd_term *term, double t, double *z);

    /* After the solve: as pdd_solution_moments, or PDD_UNSUPPORTED if the delay is another's. */
    pdd_status (*moments)(pdd_term *term, size_t delay, double t, size_t count, double *moments);

    void (*destroy)(pdd_term *term);
} pdd_term_type;

/* The first member of each kind of term. */
struct pdd_term {
    const pdd_term_type *type;
    const pdd_term_context *context;
    pdd_term *next;
    size_t auxiliary_count;
    size_t auxiliary_offset; /* Into y; set by the driver before `start`. */
    double reach;            /* The history older than end - reach is never read while solving. */
    const pdd_propagation *propagations;
    size_t propagation_count;
};

#endif
