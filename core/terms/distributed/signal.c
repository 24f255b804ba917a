#include "terms/distributed/signal.h"

#include <stdlib.h>

#include "base/minmax.h"
#include "terms/distributed/past.h"

enum {
    FEWEST_ARCS_TO_COMPACT =
        256,                   /* Compacting restarts the windows, which so many steps pay for. */
    MOST_ARCS_IN_A_STEP = 1024 /* Bounds the work that a rejected step wastes on a rapid `of`. */
};

/* The share of rtol that goes to a kernel's approximation. */
static const double KERNEL_TOLERANCE = 0.5;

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

static pdd_status update_record(pdd_signal *signal) {
    if (!history_is_whole(signal->source.context->history)) {
        pdd_spline_free(&signal->record);
        return PDD_OK;
    }
    return pdd_spline_append(&signal->record, signal->spline.arcs + signal->recorded,
                             signal->view.accepted - signal->recorded);
}

static double reach(const pdd_signal *signal) {
    double greatest = 0;
    for (const pdd_convolution *c = signal->convolutions; c < signal->convolutions + signal->count;
         c++) {
        greatest = pdd_max(greatest, c->count > 0 ? c->windows[c->count - 1].greatest : 0);
    }
    return greatest;
}

/* The first of the arcs that may be merged with `last`, going back no further than `oldest`. */
static size_t mergeable_from(const pdd_signal *signal, size_t oldest, size_t last, double t) {
    const pdd_arc *arcs = signal->spline.arcs;
    double longest = INFINITY;
    for (size_t i = 0; i < signal->count && longest > 0; i++) {
        longest = pdd_min(longest,
                          pdd_convolution_longest_arc(&signal->convolutions[i], t - arcs[last].to));
    }
    size_t first = last;
    while (first > oldest + 1 && arcs[last].to - arcs[first - 1].from <= longest) {
        first--;
    }
    return first;
}

/* Drops the arcs that no time from t on can read, and merges those under a smooth tail. */
static pdd_status compact(pdd_signal *signal, double t) {
    const pdd_status status = update_record(signal);
    if (status != PDD_OK) {
        return status;
    }
    pdd_spline *spline = &signal->spline;
    const size_t oldest = pdd_arcs_find(spline->arcs, spline->count, t - reach(signal));
    size_t kept = spline->count;
    for (size_t end = spline->count; end > oldest;) {
        const size_t first = mergeable_from(signal, oldest, end - 1, t);
        spline->arcs[--kept] = end - first > 1 ? pdd_arcs_merge(spline->arcs + first, end - first)
                                               : spline->arcs[first];
        end = first;
    }
    spline->count -= kept;
    for (size_t i = 0; i < spline->count; i++) {
        spline->arcs[i] = spline->arcs[kept + i];
    }
    signal->recorded = spline->count;
    signal->compact_at = 2 * spline->count + FEWEST_ARCS_TO_COMPACT;
    set_view(signal, spline, spline->count);
    return restart(signal, t);
}

/* Sets *tail_share to the least of the kernels' tail shares. */
static pdd_status load_past(pdd_signal *signal, const pdd_delay *delays, const size_t *indices,
                            size_t count, double *tail_share) {
    pdd_source *source = &signal->source;
    pdd_past_range range = PDD_NO_PAST;
    for (size_t i = 0; i < count; i++) {
        const pdd_kernel *kernel = delays[indices[i]].kernel;
        double own_share = 1;
        source->index = indices[i];
        const pdd_status status = pdd_past_probe(source, kernel, &range, &own_share);
        if (status != PDD_OK) {
            return status;
        }
        *tail_share = own_share > 0 ? pdd_min(*tail_share, own_share) : *tail_share;
    }
    source->index = indices[0];
    return pdd_past_load(source, &range, &signal->spline, &signal->tail_error);
}

pdd_status pdd_signal_init(pdd_signal *signal, const pdd_term_context *context,
                           const pdd_delay *delays, const size_t *indices, size_t count) {
    *signal = (pdd_signal){.compact_at = FEWEST_ARCS_TO_COMPACT, .mean_arc = INFINITY};
    pdd_status status = pdd_source_init(&signal->source, context, delays, indices[0]);
    signal->convolutions = malloc(count * sizeof *signal->convolutions);
    if (status != PDD_OK || !signal->convolutions) {
        return PDD_NO_MEMORY;
    }
    pdd_partition_goal goal = {.tolerance = pdd_max(KERNEL_TOLERANCE * context->rtol, 1e-14),
                               .tail_share = 1};
    status = load_past(signal, delays, indices, count, &goal.tail_share);
    if (status != PDD_OK) {
        return status;
    }
    set_view(signal, &signal->spline, signal->spline.count);
    const double start = context->history->start;
    /* A tiny atol asks for z to keep its digits while the signal washes out. */
    goal.tail_share = pdd_min(goal.tail_share, pdd_max(signal->source.atol, 1e-60));
    goal.flat_from = context->finish - signal->spline.arcs[0].to;
    while (signal->count < count) {
        const size_t index = indices[signal->count];
        goal.spread = pdd_kernel_spread(delays[index].kernel, context->finish - start);
        status = pdd_convolution_init(&signal->convolutions[signal->count++], delays[index].kernel,
                                      &goal);
        if (status != PDD_OK) {
            signal->source.index = index;
            return status == PDD_NO_MEMORY
                       ? status
                       : pdd_source_fail(&signal->source, status, NAN,
                                         "the kernel is too rough to approximate");
        }
    }
    return signal->spline.count >= signal->compact_at ? compact(signal, start)
                                                      : restart(signal, start);
}

void pdd_signal_free(pdd_signal *signal) {
    for (size_t i = 0; i < signal->count; i++) {
        pdd_convolution_free(&signal->convolutions[i]);
    }
    free(signal->convolutions);
    pdd_spline_free(&signal->spline);
    pdd_spline_free(&signal->record);
    pdd_source_free(&signal->source);
}

static pdd_status read_trial(pdd_signal *signal) {
    pdd_history *history = signal->source.context->history;
    pdd_history_note_read(history, history->count);
    if (signal->has_trial && signal->trial_version == history->trial_version) {
        return PDD_OK;
    }
    for (size_t i = 0; i < signal->count; i++) {
        pdd_convolution_drop_trial(&signal->convolutions[i]);
    }
    signal->spline.count = signal->view.accepted;
    const pdd_status status =
        pdd_source_sample_piece(&signal->source, history->count, &signal->spline);
    set_view(signal, &signal->spline, signal->view.accepted);
    signal->has_trial = status == PDD_OK;
    signal->trial_version = history->trial_version;
    return status;
}

pdd_status pdd_signal_with_trial(pdd_signal *signal, pdd_convolution *convolution, double t,
                                 double *z) {
    const pdd_status status = read_trial(signal);
    return status != PDD_OK ? status : pdd_convolution_with_trial(convolution, &signal->view, t, z);
}

pdd_status pdd_signal_accept(pdd_signal *signal, pdd_term_report *report) {
    const pdd_history *history = signal->source.context->history;
    const pdd_piece *piece = &history->pieces[history->count - 1];
    pdd_past_report(&signal->source, &signal->tail_error, report);
    for (size_t i = 0; i < signal->count; i++) {
        pdd_convolution_advance(&signal->convolutions[i], piece->from);
    }
    signal->has_trial = false;
    signal->spline.count = signal->view.accepted;
    const pdd_status status =
        pdd_source_sample_piece(&signal->source, history->count - 1, &signal->spline);
    const size_t added = signal->spline.count - signal->view.accepted;
    signal->mean_arc = added > 1 ? (piece->to - piece->from) / (double)added : INFINITY;
    set_view(signal, &signal->spline, signal->spline.count);
    if (status == PDD_OK && signal->spline.count >= signal->compact_at) {
        return compact(signal, piece->from);
    }
    return status;
}

double pdd_signal_limit_step(const pdd_signal *signal, double step) {
    if (step > MOST_ARCS_IN_A_STEP * signal->mean_arc) {
        step = MOST_ARCS_IN_A_STEP * signal->mean_arc;
    }
    for (size_t i = 0; i < signal->count; i++) {
        step = pdd_convolution_limit_step(&signal->convolutions[i], &signal->view, step);
    }
    return step;
}

pdd_status pdd_signal_whole(pdd_signal *signal, const pdd_spline **spline) {
    *spline = &signal->record;
    if (!history_is_whole(signal->source.context->history)) {
        return PDD_OUT_OF_RANGE;
    }
    if (!signal->finished) {
        const pdd_status status = update_record(signal);
        if (status != PDD_OK) {
            return status;
        }
        signal->finished = true;
        signal->recalled = INFINITY;
        set_view(signal, &signal->record, signal->record.count);
    }
    return PDD_OK;
}

pdd_status pdd_signal_recall(pdd_signal *signal, double t, const size_t *indices, double *z) {
    const pdd_spline *whole = NULL;
    pdd_status status = pdd_signal_whole(signal, &whole);
    if (status == PDD_OK && (t < signal->recalled || t > signal->recalled + reach(signal))) {
        status = restart(signal, t);
    }
    for (size_t i = 0; i < signal->count && status == PDD_OK; i++) {
        pdd_convolution *convolution = &signal->convolutions[i];
        pdd_convolution_advance(convolution, t);
        status = pdd_windows_sum(convolution->windows, convolution->count, &signal->view, t,
                                 &z[indices[i]]);
    }
    signal->recalled = status == PDD_OK ? t : INFINITY;
    return status;
}
