/* A source, sampled once, with the integrals of the kernels that average it: either one channel
 * under any number of kernels, or many channels under one. */
#ifndef POLYDDE_SIGNAL_H
#define POLYDDE_SIGNAL_H

#include "terms/distributed/source.h"
#include "terms/distributed/trough.h"

typedef struct pdd_signal {
    pdd_source source;
    /* By channel: what can still be read, with old arcs merged; then the trial step. */
    pdd_spline *splines;
    pdd_arc_view view;    /* Of the first channel. */
    size_t trial_version; /* Of the history, when the trial arcs were sampled. */
    bool has_trial;
    double mean_arc;   /* The length of the last step's arcs. */
    size_t compact_at; /* The number of arcs at which old ones are next dropped or merged. */
    pdd_warning tail;  /* As from pdd_past_load, until it has been reported. */

    /* By channel: all arcs as they were sampled, for as long as the history too is kept whole. */
    pdd_spline *records;
    size_t recorded; /* The spline's first arc that is not in the record. */
    bool finished;   /* The solve is over, and the view shows the record. */
    double recalled; /* The time last asked for since then. */

    pdd_convolution *convolutions;
    size_t count;
    pdd_level_control *levels; /* By kernel. */
    const size_t *indices;     /* Of the delays: by kernel, or by channel. */
    pdd_trough *troughs;       /* Likewise. */
    double *sums;              /* Work space, by channel. */
} pdd_signal;

/* For the delays with these indices, which share their kernel if `are_channels`, and else what they
 * average. The indices must outlive it. Integrates the initial function. Free it also on failure.
 */
pdd_status pdd_signal_init(pdd_signal *signal, const pdd_term_context *context,
                           const pdd_delay *delays, const size_t *indices, size_t count,
                           bool are_channels);
void pdd_signal_free(pdd_signal *signal);

/* Makes the arcs after the accepted ones those of the history's trial piece. */
pdd_status pdd_signal_read_trial(pdd_signal *signal);

/* For a single channel: the integral of one of the kernels at t. */
static inline pdd_status pdd_signal_evaluate(pdd_signal *signal, size_t kernel, double t,
                                             double *z) {
    pdd_convolution *convolution = &signal->convolutions[kernel];
    if (!pdd_convolution_reads_trial(convolution, t, signal->source.context->history->end)) {
        return pdd_windows_sum(convolution->windows, convolution->count, &signal->view, t, z);
    }
    const pdd_status status = pdd_signal_read_trial(signal);
    return status != PDD_OK ? status : pdd_convolution_with_trial(convolution, &signal->view, t, z);
}

/* As for a term. */
pdd_status pdd_signal_accept(pdd_signal *signal, pdd_term_report *report);
double pdd_signal_limit_step(const pdd_signal *signal, double step);
pdd_status pdd_signal_recall(pdd_signal *signal, double t, double *z);

/* After the solve: makes the records hold all that is known of the signal. */
pdd_status pdd_signal_finish(pdd_signal *signal);

#endif
