/* The signal v that a distributed delay averages: a state, or `of` the time and the state. */
#ifndef POLYDDE_SOURCE_H
#define POLYDDE_SOURCE_H

#include "state/term.h"
#include "terms/distributed/spline.h"

enum { PDD_SOURCE_NODES = 12 };

typedef struct pdd_source {
    const pdd_term_context *context;
    const pdd_delay *delay;
    size_t index;   /* Of the delay, for errors. */
    double atol;    /* The state's, or for `of` the least of all. */
    double detail;  /* The shortest stretch of time that a kernel averages over. */
    double largest; /* The greatest |v| in what has been kept. */
    double *state;  /* Scratch. */

    /* From the value at each node to a Legendre series; made on first use. */
    double (*transform)[PDD_SOURCE_NODES];
} pdd_source;

/* Free it also on failure. */
pdd_status pdd_source_init(pdd_source *source, const pdd_term_context *context,
                           const pdd_delay *delays, size_t index);
void pdd_source_free(pdd_source *source);

/* Records the circumstances of a failure, and gives the status back. */
pdd_status pdd_source_fail(const pdd_source *source, pdd_status status, double t,
                           const char *detail);

/* v at a time up to the start, from the initial function. It need not be finite. */
pdd_status pdd_source_initial(pdd_source *source, double t, double *value);

/* v at stage->t - lag. stage->y may be NULL, once the history reaches stage->t. */
pdd_status pdd_source_lagged(pdd_source *source, const pdd_stage *stage, double lag, size_t *hint,
                             double *value);

/* Appends arcs that follow v to the tolerance, halving where it is rough: over one piece of the
 * history, or over a range of the initial function that is first cut into equal panels. */
pdd_status pdd_source_sample_piece(pdd_source *source, size_t piece, pdd_spline *spline);
pdd_status pdd_source_sample_past(pdd_source *source, double from, double to, size_t panels,
                                  pdd_spline *spline);

#endif
