/* A link's past at all the stages of a step at once. The times are the lanes of a vector, so each
 * piece is found once, and each of its coefficients is loaded once. */
#include "base/wide.h"
#include "terms/constant_lags_links.h"

/* Fused products halve the work, and nothing here has to agree with Lua to the last bit. */
#ifndef __clang__
#pragma GCC optimize("fp-contract=fast")
#endif

typedef uint64_t octet_bits __attribute__((vector_size(sizeof(pdd_octet))));

size_t pdd_span_search(const pdd_span *span, double t) {
    size_t low = 0;
    for (size_t count = span->count; count > 1; count -= count / 2) {
        low = span->pieces[low + count / 2].from <= t ? low + count / 2 : low;
    }
    return low;
}

PDD_INLINE void evaluate(const pdd_piece *piece, const double *c, const pdd_octet *times,
                         pdd_octet *value) {
    const pdd_octet x = (*times - piece->from) * piece->inverse_length;
    *value =
        ((((((c[7] * x + c[6]) * x + c[5]) * x + c[4]) * x + c[3]) * x + c[2]) * x + c[1]) * x +
        c[0];
}

/* Replaces the values at the times that have reached this piece. It selects by sign bits, since
 * compilers compare vectors that are wider than the processor's lane by lane. */
PDD_INLINE void overlay(const pdd_piece *piece, const double *c, const pdd_octet *times,
                        double nudge, pdd_octet *value) {
    pdd_octet later;
    evaluate(piece, c, times, &later);
    const octet_bits reached = ((octet_bits)(*times - (piece->from + nudge)) >> 63) - 1;
    *value = (pdd_octet)(((octet_bits)later & reached) | ((octet_bits)*value & ~reached));
}

/* The batch's times, and their extremes less the nudge. */
typedef struct stages {
    pdd_octet times;
    double earliest, latest;
    double nudge;
    double greatest_inverse;
} stages;

/* Most links read one piece or two, and which is hard to predict. So two are always evaluated. */
PDD_INLINE bool read_link(const stages *at, const pdd_span *span, pdd_link *link, double *out) {
    const double first = at->earliest - link->lag;
    const double last = at->latest - link->lag;
    const pdd_piece *pieces = span->pieces;
    size_t p = link->hint - span->first_number;
    p = p < span->count ? p : 0;
    p += first >= pieces[p].to;
    if (!(first >= pieces[p].from && first < pieces[p].to)) {
        p = pdd_span_search(span, first);
    }
    size_t q = p + (last >= pieces[p].to);
    const size_t stride = span->width * PDD_PIECE_TERMS;
    const double *c = span->coefficients + (size_t)link->state * PDD_PIECE_TERMS;
    const pdd_octet times = at->times - link->lag;
    double inverse = pdd_max(pieces[p].inverse_length, pieces[q].inverse_length);
    pdd_octet value;
    evaluate(&pieces[p], c + p * stride, &times, &value);
    overlay(&pieces[q], c + q * stride, &times, at->nudge, &value);
    while (last >= pieces[q].to) {
        q++;
        inverse = pdd_max(inverse, pieces[q].inverse_length);
        overlay(&pieces[q], c + q * stride, &times, at->nudge, &value);
    }
    link->hint = (uint32_t)q + span->first_number;
    PDD_OCTET_AT(out) = value;
    return inverse <= at->greatest_inverse;
}

PDD_INLINE void transpose(const double *restrict by_link, double *restrict by_time, size_t stride) {
    PDD_INDEPENDENT
    for (size_t i = 0; i < PDD_CHUNK; i++) {
#pragma GCC unroll 8
        for (size_t s = 0; s < PDD_BATCH; s++) {
            by_time[s * stride + i] = by_link[i * PDD_BATCH + s];
        }
    }
}

PDD_WIDEST static void fill(const pdd_batch *batch, size_t first, size_t end) {
    stages at = {PDD_OCTET_AT(batch->times), INFINITY, -INFINITY, batch->nudge, 1 / batch->nudge};
    for (size_t s = 0; s < PDD_BATCH; s++) {
        at.earliest = pdd_min(at.earliest, batch->times[s] - at.nudge);
        at.latest = pdd_max(at.latest, batch->times[s] - at.nudge);
    }
    const pdd_span initial = batch->spans[0];
    const pdd_span steps = batch->spans[1];
    const double start = steps.pieces[0].from;
    const double accepted = steps.pieces[steps.count].from;
    _Alignas(64) double by_link[PDD_CHUNK * PDD_BATCH] = {0};
    for (size_t chunk = first; chunk < end; chunk++) {
        pdd_link *links = batch->links + chunk * PDD_CHUNK;
        uint64_t left_out = 0;
        for (size_t i = 0; i < PDD_CHUNK; i++) {
            const double last = at.latest - links[i].lag;
            double *out = by_link + i * PDD_BATCH;
            const bool is_read = at.earliest - links[i].lag >= start
                                     ? last < accepted && read_link(&at, &steps, &links[i], out)
                                     : initial.count > 0 &&
                                           last < initial.pieces[initial.count].from &&
                                           read_link(&at, &initial, &links[i], out);
            left_out |= (uint64_t)!is_read << i;
        }
        batch->left_out[chunk] = left_out;
        transpose(by_link, batch->values + chunk * PDD_CHUNK, batch->stride);
    }
}

void pdd_batch_fill(void *batch, size_t first, size_t end) {
    fill(batch, first, end);
}
