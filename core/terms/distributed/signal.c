#include "terms/distributed/signal.h"

#include <stdlib.h>

#include "base/array.h"
#include "base/minmax.h"
#include "terms/distributed/compaction.h"
#include "terms/distributed/direct_sum.h"
#include "terms/distributed/past.h"
#include "terms/distributed/sampling.h"
#include "terms/distributed/step_limit.h"

/* Compacting restarts the windows, which so many new arcs pay for. Channels have none to restart,
 * and pay for every arc in each sum. */
enum { ARCS_BETWEEN_COMPACTIONS = 256, ARCS_BETWEEN_COMPACTIONS_OF_CHANNELS = 6 };

/* Bounds the work that a rejected step wastes on a rapid `of`. */
enum { MOST_ARCS_IN_A_STEP = 1024 };

/* The share of rtol that goes to a kernel's fit, and the share of its spread for which a window may
 * err more. Both are less where the error is exposed, with no integration to smooth it: under an
 * algebraic state, or over a slope. */
static const double KERNEL_TOLERANCE = 0.5;
static const double BRIEF_SHARE = 0.01;
static const double EXPOSED_KERNEL_TOLERANCE = 0.05;
static const double EXPOSED_BRIEF_SHARE = 1e-6;

static bool has_channels(const pdd_signal *signal) {
    return signal->source.width > 1;
}

static void set_view(pdd_signal *signal, const pdd_spline *spline, size_t accepted) {
    signal->view = (pdd_arc_view){spline->arcs, accepted, spline->count};
}

static pdd_status restart(pdd_signal *signal, double t) {
    pdd_status status = PDD_OK;
    for (size_t i = 0; i < signal->count && status == PDD_OK; i++) {
        status = pdd_convolution_restart(&signal->convolutions[i], &signal->view, t);
    }
    return status;
}

static bool history_is_whole(const pdd_history *history) {
    return history->count == 0 || history->pieces[0].from == history->start;
}

static pdd_status update_records(pdd_signal *signal) {
    pdd_status status = PDD_OK;
    for (size_t c = 0; c < signal->source.width && status == PDD_OK; c++) {
        if (history_is_whole(signal->source.context->history)) {
            status =
                pdd_spline_append(&signal->records[c], signal->splines[c].arcs + signal->recorded,
                                  signal->view.accepted - signal->recorded);
        } else {
            pdd_spline_free(&signal->records[c]);
        }
    }
    return status;
}

static void plan_compaction(pdd_signal *signal, size_t count) {
    signal->compact_at = has_channels(signal)
                             ? count + count / 4 + ARCS_BETWEEN_COMPACTIONS_OF_CHANNELS
                             : 2 * count + ARCS_BETWEEN_COMPACTIONS;
}

static pdd_status compact(pdd_signal *signal, double t) {
    pdd_status status = update_records(signal);
    if (status != PDD_OK) {
        return status;
    }
    status =
        pdd_compact(signal->splines, signal->source.width, signal->convolutions, signal->count, t);
    signal->recorded = signal->splines->count;
    plan_compaction(signal, signal->recorded);
    set_view(signal, signal->splines, signal->recorded);
    return status != PDD_OK ? status : restart(signal, t);
}

/* Sets *tail_share to the least of the kernels' tail shares. */
static pdd_status load_past(pdd_signal *signal, const pdd_delay *delays, size_t kernels,
                            double *tail_share) {
    pdd_source *source = &signal->source;
    pdd_past_range range = PDD_NO_PAST;
    for (size_t i = 0; i < kernels; i++) {
        source->channels->index = signal->indices[i];
        const pdd_status status =
            pdd_past_probe(source, delays[signal->indices[i]].kernel, &range, tail_share);
        if (status != PDD_OK) {
            return status;
        }
    }
    source->channels->index = signal->indices[0];
    return pdd_past_load(source, &range, signal->splines, &signal->tail);
}

static pdd_status fit_kernel(pdd_signal *signal, size_t i, const pdd_kernel *kernel,
                             pdd_partition_goal goal) {
    pdd_convolution fitted;
    const pdd_status status = pdd_convolution_init(&fitted, kernel, &goal);
    pdd_convolution_free(status == PDD_OK ? &signal->convolutions[i] : &fitted);
    if (status == PDD_OK) {
        signal->convolutions[i] = fitted;
    }
    if (status == PDD_OK || status == PDD_NO_MEMORY) {
        return status;
    }
    signal->source.index = signal->indices[i];
    return pdd_source_fail(&signal->source, status, NAN, "the kernel is too rough to approximate");
}

pdd_status pdd_signal_init(pdd_signal *signal, const pdd_term_context *context,
                           const pdd_delay *delays, const size_t *indices, size_t count,
                           bool are_channels) {
    const size_t width = are_channels ? count : 1;
    *signal = (pdd_signal){.mean_arc = INFINITY, .indices = indices};
    signal->splines = pdd_array_new(2 * width, sizeof *signal->splines);
    signal->convolutions = pdd_array_new(count / width, sizeof *signal->convolutions);
    signal->troughs = pdd_array_new(count, sizeof *signal->troughs);
    signal->levels = pdd_array_new(count / width, sizeof *signal->levels);
    signal->sums = pdd_array_new(width, sizeof *signal->sums);
    if (!signal->splines || !signal->convolutions || !signal->troughs || !signal->levels ||
        !signal->sums) {
        return PDD_NO_MEMORY;
    }
    signal->records = signal->splines + width;
    signal->count = count / width;
    double tail_share = 1;
    pdd_status status = pdd_source_init(&signal->source, context, delays, indices, width);
    if (status == PDD_OK) {
        status = load_past(signal, delays, signal->count, &tail_share);
    }
    const double start = context->history->start;
    const bool is_exposed = context->has_algebraic || delays[indices[0]].derivative;
    const double share = is_exposed ? EXPOSED_KERNEL_TOLERANCE : KERNEL_TOLERANCE;
    for (size_t i = 0; i < signal->count && status == PDD_OK; i++) {
        const pdd_kernel *kernel = delays[indices[i]].kernel;
        pdd_partition_goal goal = pdd_partition_goal_for(share * context->rtol, tail_share);
        signal->levels[i] = (pdd_level_control){.first = goal.level, .deepest = goal.level};
        goal.flat_from = context->finish - signal->splines->arcs[0].to;
        goal.spread = pdd_kernel_spread(kernel, context->finish - start);
        goal.brief = (is_exposed ? EXPOSED_BRIEF_SHARE : BRIEF_SHARE) * goal.spread;
        status = fit_kernel(signal, i, kernel, goal);
    }
    if (status != PDD_OK) {
        return status;
    }
    set_view(signal, signal->splines, signal->splines->count);
    plan_compaction(signal, 0);
    return signal->splines->count >= signal->compact_at ? compact(signal, start)
                                                        : restart(signal, start);
}

void pdd_signal_free(pdd_signal *signal) {
    for (size_t i = 0; i < signal->count; i++) {
        pdd_convolution_free(&signal->convolutions[i]);
    }
    for (size_t c = 0; c < 2 * signal->source.width; c++) {
        pdd_spline_free(&signal->splines[c]);
    }
    free(signal->convolutions);
    free(signal->splines);
    free(signal->troughs);
    free(signal->levels);
    free(signal->sums);
    pdd_source_free(&signal->source);
}

/* Replaces the trial arcs by those of a piece. */
static pdd_status sample(pdd_signal *signal, size_t piece) {
    for (size_t c = 0; c < signal->source.width; c++) {
        signal->splines[c].count = signal->view.accepted;
    }
    const pdd_status status = pdd_sample_piece(&signal->source, piece, signal->splines);
    for (size_t c = 0; c < signal->source.width && status != PDD_OK; c++) {
        signal->splines[c].count = signal->view.accepted;
    }
    set_view(signal, signal->splines, signal->view.accepted);
    return status;
}

pdd_status pdd_signal_read_trial(pdd_signal *signal) {
    pdd_history *history = signal->source.context->history;
    pdd_history_note_read(history, history->count);
    if (signal->has_trial && signal->trial_version == history->trial_version) {
        return PDD_OK;
    }
    for (size_t i = 0; i < signal->count; i++) {
        pdd_convolution_drop_trial(&signal->convolutions[i]);
    }
    const pdd_status status = sample(signal, history->count);
    signal->has_trial = status == PDD_OK;
    signal->trial_version = history->trial_version;
    return status;
}

/* One kernel's integral of every channel's accepted arcs, which the view shows, to signal->sums. */
static pdd_status integrate(pdd_signal *signal, pdd_convolution *convolution, double t) {
    if (!has_channels(signal)) {
        return pdd_windows_sum(convolution->windows, convolution->count, &signal->view, t,
                               signal->sums);
    }
    const pdd_direct_sum sum = {&convolution->partition,
                                signal->finished ? signal->records : signal->splines,
                                signal->source.width, 0, signal->view.accepted};
    return pdd_direct_sum_at(&sum, &t, 1, signal->sums);
}

/* Fits a kernel anew if its integral has entered a trough, or long left one. */
static pdd_status follow_troughs(pdd_signal *signal, size_t i, const pdd_piece *piece) {
    const pdd_source *source = &signal->source;
    pdd_convolution *convolution = &signal->convolutions[i];
    pdd_partition_goal goal = convolution->goal;
    double reached = 1;
    pdd_status status = integrate(signal, convolution, piece->to);
    for (size_t c = 0; c < source->width && status == PDD_OK; c++) {
        const pdd_channel *channel = &source->channels[c];
        const double negligible = convolution->magnitude *
                                  (pdd_channel_atol(source, channel) + channel->noise) /
                                  source->context->rtol;
        reached =
            pdd_min(reached, pdd_trough_follow(&signal->troughs[i + c], convolution,
                                               &signal->splines[c], signal->sums[c], negligible));
    }
    goal.level = pdd_level_choose(&signal->levels[i], goal.level, reached);
    if (status != PDD_OK || goal.level == convolution->goal.level) {
        return status;
    }
    status = fit_kernel(signal, i, convolution->kernel, goal);
    return status != PDD_OK ? status
                            : pdd_convolution_restart(convolution, &signal->view, piece->from);
}

pdd_status pdd_signal_accept(pdd_signal *signal, pdd_term_report *report) {
    const pdd_history *history = signal->source.context->history;
    const pdd_piece *piece = &history->pieces[history->count - 1];
    pdd_past_report(&signal->tail, report);
    for (size_t i = 0; i < signal->count; i++) {
        pdd_convolution_advance(&signal->convolutions[i], piece->from);
    }
    signal->has_trial = false;
    pdd_status status = sample(signal, history->count - 1);
    const size_t added = signal->view.count - signal->view.accepted;
    signal->mean_arc = added > 1 ? (piece->to - piece->from) / (double)added : INFINITY;
    signal->view.accepted = signal->view.count;
    for (size_t i = 0; i < signal->count && status == PDD_OK; i++) {
        if (!pdd_partition_is_exact(signal->convolutions[i].kernel)) {
            status = follow_troughs(signal, i, piece);
        }
    }
    if (status == PDD_OK && signal->view.count >= signal->compact_at) {
        return compact(signal, piece->from);
    }
    return status;
}

double pdd_signal_limit_step(const pdd_signal *signal, double step) {
    if (step > MOST_ARCS_IN_A_STEP * signal->mean_arc) {
        step = MOST_ARCS_IN_A_STEP * signal->mean_arc;
    }
    for (size_t i = 0; i < signal->count; i++) {
        step = pdd_limit_step_for_kernel(&signal->convolutions[i], signal->splines,
                                         signal->source.width, signal->view.accepted, step);
    }
    return step;
}

pdd_status pdd_signal_finish(pdd_signal *signal) {
    if (!history_is_whole(signal->source.context->history)) {
        return PDD_OUT_OF_RANGE;
    }
    if (!signal->finished) {
        pdd_status status = PDD_OK;
        for (size_t i = 0; i < signal->count && status == PDD_OK; i++) {
            pdd_partition_goal goal = signal->convolutions[i].goal;
            if (signal->levels[i].deepest < goal.level) {
                goal.level = signal->levels[i].deepest;
                status = fit_kernel(signal, i, signal->convolutions[i].kernel, goal);
            }
        }
        status = status == PDD_OK ? update_records(signal) : status;
        if (status != PDD_OK) {
            return status;
        }
        signal->finished = true;
        signal->recalled = INFINITY;
        set_view(signal, signal->records, signal->records->count);
    }
    return PDD_OK;
}

/* A later time within this is reached faster by sliding than by a restart. */
static double reach(const pdd_signal *signal) {
    const pdd_convolution *first = signal->convolutions;
    return first->count > 0 ? first->windows[first->count - 1].greatest : 0;
}

pdd_status pdd_signal_recall(pdd_signal *signal, double t, double *z) {
    pdd_status status = pdd_signal_finish(signal);
    if (status == PDD_OK && (t < signal->recalled || t > signal->recalled + reach(signal))) {
        status = restart(signal, t);
    }
    for (size_t i = 0; i < signal->count && status == PDD_OK; i++) {
        pdd_convolution_advance(&signal->convolutions[i], t);
        status = integrate(signal, &signal->convolutions[i], t);
        for (size_t c = 0; c < signal->source.width; c++) {
            z[signal->indices[i + c]] = signal->sums[c];
        }
    }
    signal->recalled = status == PDD_OK ? t : INFINITY;
    return status;
}
