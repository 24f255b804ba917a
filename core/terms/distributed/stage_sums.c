#include "terms/distributed/stage_sums.h"

#include <stdlib.h>

#include "terms/distributed/direct_sum.h"

void pdd_stage_sums_free(pdd_stage_sums *self) {
    free(self->sums);
}

static size_t slot_of(const pdd_stage_sums *self, double t) {
    size_t slot = 0;
    while (slot < self->count && self->times[slot] != t) {
        slot++;
    }
    return slot;
}

void pdd_stage_sums_expect(pdd_stage_sums *self, const double *times, size_t count) {
    self->count = self->known = 0;
    for (size_t i = 0; i < count && self->count < PDD_CACHED_STAGES; i++) {
        if (slot_of(self, times[i]) == self->count) {
            self->times[self->count++] = times[i];
        }
    }
}

static pdd_status find_accepted_part(pdd_stage_sums *self, const pdd_direct_sum *sum, double t,
                                     const double **part) {
    if (!self->sums) {
        self->sums = calloc(PDD_CACHED_STAGES * sum->width, sizeof *self->sums);
        if (!self->sums) {
            return PDD_NO_MEMORY;
        }
    }
    size_t slot = slot_of(self, t);
    if (slot == self->count) {
        slot = self->count < PDD_CACHED_STAGES ? self->count++ : self->count - 1;
        self->times[slot] = t;
        self->known = self->known < slot ? self->known : slot;
    }
    *part = self->sums + slot * sum->width;
    if (slot < self->known) {
        return PDD_OK;
    }
    const pdd_status status =
        pdd_direct_sum_at(sum, self->times + self->known, self->count - self->known,
                          self->sums + self->known * sum->width);
    self->known = status == PDD_OK ? self->count : self->known;
    return status;
}

/* States are read in the history itself, where they lie side by side. */
static void sum_trial_states(pdd_signal *signal, double t) {
    const pdd_source *source = &signal->source;
    pdd_history *history = source->context->history;
    const pdd_piece *piece = &history->pieces[history->count];
    double weights[PDD_PIECE_TERMS];
    pdd_direct_moments(&signal->convolutions->partition, (pdd_arc){piece->from, .to = piece->to}, t,
                       weights);
    for (size_t k = PDD_PIECE_TERMS; source->delay->derivative && k-- > 0;) {
        weights[k] = k > 0 ? (double)k * weights[k - 1] * piece->inverse_length : 0;
    }
    pdd_history_note_read(history, history->count);
    for (size_t c = 0; c < source->width; c++) {
        const double *terms =
            pdd_history_polynomial(history, history->count, source->channels[c].state);
        const pdd_lanes sum = PDD_LANES_AT(terms) * PDD_LANES_AT(weights) +
                              PDD_LANES_AT(terms + PDD_LANES) * PDD_LANES_AT(weights + PDD_LANES);
        signal->sums[c] = (sum[0] + sum[2]) + (sum[1] + sum[3]);
    }
}

static pdd_status sum_trial_arcs(pdd_signal *signal, double t) {
    const pdd_status status = pdd_signal_read_trial(signal);
    const pdd_direct_sum sum = {&signal->convolutions->partition, signal->splines,
                                signal->source.width, signal->view.accepted, signal->view.count};
    return status != PDD_OK ? status : pdd_direct_sum_at(&sum, &t, 1, signal->sums);
}

pdd_status pdd_stage_sums_evaluate(pdd_stage_sums *self, pdd_signal *signal, double t, double *z) {
    const pdd_convolution *convolution = signal->convolutions;
    const bool reads_trial =
        pdd_convolution_reads_trial(convolution, t, signal->source.context->history->end);
    const pdd_direct_sum sum = {&convolution->partition, signal->splines, signal->source.width, 0,
                                signal->view.accepted};
    const double *accepted = NULL;
    pdd_status status = find_accepted_part(self, &sum, t, &accepted);
    if (status == PDD_OK && reads_trial && signal->source.delay->of.call) {
        status = sum_trial_arcs(signal, t);
    } else if (reads_trial) {
        sum_trial_states(signal, t);
    }
    for (size_t c = 0; c < sum.width && status == PDD_OK; c++) {
        z[signal->indices[c]] = accepted[c] + (reads_trial ? signal->sums[c] : 0);
    }
    return status;
}
