/* One signal, sampled once, with the integrals of all the kernels that average it. */
#ifndef POLYDDE_SIGNAL_H
#define POLYDDE_SIGNAL_H

#include "terms/distributed/convolution.h"
#include "terms/distributed/source.h"

typedef struct pdd_signal {
    pdd_source source;
    pdd_spline spline; /* What can still be read, with old arcs merged; then the trial step. */
    pdd_arc_view view;
    size_t trial_version; /* Of the history, when the trial arcs were sampled. */
    bool has_trial;
    double mean_arc;   /* The length of the last step's arcs. */
    size_t compact_at; /* The number of arcs at which old ones are next dropped or merged. */
    double tail_error; /* As from pdd_past_load, until it has been reported. */

    /* All arcs as they were sampled, for as long as the history too is kept whole. */
    pdd_spline record;
    size_t recorded; /* The spline's first arc that is not in the record. */
    bool finished;   /* The solve is over, and the view shows the record. */
    double recalled; /* The time last asked for since then. */

    pdd_convolution *convolutions;
    size_t count;
} pdd_signal;

/* For the delays with these indices, which all average the same thing. Integrates the initial
 * function. Free it also on failure. */
pdd_status pdd_signal_init(pdd_signal *signal, const pdd_term_context *context,
                           const pdd_delay *delays, const size_t *indices, size_t count);
void pdd_signal_free(pdd_signal *signal);

/* The slow path of pdd_signal_evaluate: the integral reaches into the step being tried. */
pdd_status pdd_signal_with_trial(pdd_signal *signal, pdd_convolution *convolution, double t,
                                 double *z);

/* The integral of one of the kernels at t. */
static inline pdd_status pdd_signal_evaluate(pdd_signal *signal, size_t kernel, double t,
                                             double *z) {
    pdd_convolution *convolution = &signal->convolutions[kernel];
    return pdd_convolution_reads_trial(convolution, t, signal->source.context->history->end)
               ? pdd_signal_with_trial(signal, convolution, t, z)
               : pdd_windows_sum(convolution->windows, convolution->count, &signal->view, t, z);
}

/* As for a term. The integral of kernel i is recalled to z[indices[i]]. */
pdd_status pdd_signal_accept(pdd_signal *signal, pdd_term_report *report);
double pdd_signal_limit_step(const pdd_signal *signal, double step);
pdd_status pdd_signal_recall(pdd_signal *signal, double t, const size_t *indices, double *z);

/* After the solve: all that is known of the signal. */
pdd_status pdd_signal_whole(pdd_signal *signal, const pdd_spline **spline);

#endif
