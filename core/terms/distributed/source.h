/* The signal v that a distributed delay averages: a state, its slope, or `of` the time and the
 * state. Delays of one kind that share a kernel are read together, as the channels of one source,
 * so that the history is evaluated once for all of them. */
#ifndef POLYDDE_SOURCE_H
#define POLYDDE_SOURCE_H

#include "state/term.h"

typedef struct pdd_channel {
    const pdd_delay *delay;
    size_t index;   /* Of the delay. */
    size_t state;   /* The delay's, kept here to be read without it. */
    double value;   /* As last read. For a derivative, this is still the state. */
    double largest; /* The greatest |v| that has been fitted. */
    double noise;   /* A fit's error that is put down to rounding in v; usually 0. */
} pdd_channel;

typedef struct pdd_source {
    const pdd_term_context *context;
    const pdd_delay *delay; /* The first channel's. */
    size_t index;           /* Of the delay that a failure names. */
    pdd_channel *channels;
    size_t width;
    double detail;               /* The shortest stretch of time that a kernel averages over. */
    struct pdd_sampler *sampler; /* One block of work space, made on first use. */
} pdd_source;

/* Free it also on failure. */
pdd_status pdd_source_init(pdd_source *source, const pdd_term_context *context,
                           const pdd_delay *delays, const size_t *indices, size_t width);
void pdd_source_free(pdd_source *source);

/* Records the circumstances of a failure, and gives the status back. */
pdd_status pdd_source_fail(const pdd_source *source, pdd_status status, double t,
                           const char *detail);

/* The absolute tolerance of a state as it is now. A slope and `of` have none: 0. */
static inline double pdd_channel_atol(const pdd_source *source, const pdd_channel *channel) {
    const pdd_delay *delay = channel->delay;
    return delay->of.call || delay->derivative ? 0 : source->context->atol[delay->state];
}

/* The least absolute tolerance of the states that `of` may read, and their greatest magnitude. */
double pdd_source_least_atol(const pdd_source *source);
double pdd_source_largest_state(const pdd_source *source, const double *y);

/* These set every channel's value, which need not be finite. */

/* At a state. */
pdd_status pdd_source_apply(pdd_source *source, double t, const double *y);

/* At a time of one piece, or of the initial function for PDD_NO_INDEX. */
pdd_status pdd_source_read(pdd_source *source, size_t piece, double t);

/* The same, and the whole state is left in the history's scratch. */
pdd_status pdd_source_read_whole(pdd_source *source, size_t piece, double t);

/* At stage->t - lag. stage->y may be NULL, once the history reaches stage->t. */
pdd_status pdd_source_lagged(pdd_source *source, const pdd_stage *stage, double lag, size_t *hint);

#endif
