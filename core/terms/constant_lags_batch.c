/* A link's past at all the stages of a step at once. The times are the lanes of a vector, so each
 * piece is found once, and each of its coefficients is loaded once. */

/* Fused products halve the work, and nothing here has to agree with Lua to the last bit. */
#ifndef __clang__
#pragma GCC optimize("fp-contract=fast")
#endif

#include <stdlib.h>

#include "base/array.h"
#include "terms/constant_lags_links.h"

enum {
    LINKS_PER_BUCKET = 16,
    MOST_BUCKETS = 512, /* Their readings stay in the first cache. */
    LOOKAHEAD = 12,     /* A link's polynomials are fetched this many links before their use. */
    GRAIN = 16          /* The chunks that a thread takes at a time. */
};

pdd_status pdd_batch_init(pdd_batch *batch, size_t count) {
    const size_t chunk_count = (count + PDD_CHUNK - 1) / PDD_CHUNK;
    const size_t wanted = count / LINKS_PER_BUCKET + 1;
    /* Rows that are an odd number of cache lines apart do not evict each other. */
    *batch = (pdd_batch){.count = count,
                         .chunk_count = chunk_count,
                         .bucket_count = wanted < MOST_BUCKETS ? wanted : MOST_BUCKETS,
                         .stride = chunk_count * PDD_CHUNK + PDD_BATCH};
    batch->values = aligned_alloc(sizeof(pdd_octet), batch->stride * sizeof(pdd_octet));
    batch->links = pdd_array_new(chunk_count * PDD_CHUNK + LOOKAHEAD, sizeof *batch->links);
    batch->left_out = pdd_array_new(chunk_count, sizeof *batch->left_out);
    batch->buckets = pdd_array_new(batch->bucket_count, sizeof *batch->buckets);
    batch->heads = pdd_array_new(batch->bucket_count, sizeof *batch->heads);
    batch->tails = pdd_array_new(batch->bucket_count, sizeof *batch->tails);
    return batch->values && batch->links && batch->left_out && batch->buckets && batch->heads &&
                   batch->tails
               ? PDD_OK
               : PDD_NO_MEMORY;
}

void pdd_batch_release(pdd_batch *batch) {
    free(batch->spans[0].pieces);
    free(batch->spans[0].coefficients);
    free(batch->links);
    free(batch->buckets);
    free(batch->heads);
    free(batch->tails);
    free(batch->values);
    free(batch->left_out);
}

/* The buckets are divided at a sample of the lags, so that they hold about equally many links. */
void pdd_batch_sort(pdd_batch *batch) {
    double edges[MOST_BUCKETS];
    const double golden_part =
        0.6180339887498949; /* Its multiples avoid any period of the links. */
    for (size_t i = 0; i < batch->bucket_count; i++) {
        const double part = fmod((double)i * golden_part, 1);
        edges[i] = batch->links[(size_t)(part * (double)(batch->count - 1))].lag;
        batch->buckets[i] = (pdd_bucket){INFINITY, -INFINITY};
    }
    pdd_array_sort(edges, batch->bucket_count);
    batch->short_lag = edges[batch->bucket_count / 16];
    for (pdd_link *link = batch->links; link < batch->links + batch->count; link++) {
        size_t at = 0;
        for (size_t count = batch->bucket_count; count > 1; count -= count / 2) {
            at += edges[at + count / 2] <= link->lag ? count / 2 : 0;
        }
        pdd_bucket *bucket = &batch->buckets[at];
        link->bucket = (uint32_t)at;
        bucket->least_lag = pdd_min(bucket->least_lag, link->lag);
        bucket->greatest_lag = pdd_max(bucket->greatest_lag, link->lag);
    }
}

static pdd_reading find_reading(const pdd_span *span, double first, double last, double nudge) {
    if (span->count == 0 || !(last < span->pieces[span->count - 1].to)) {
        return (pdd_reading){0};
    }
    const pdd_piece *piece = pdd_piece_search(span->pieces, span->count, first);
    const size_t offset = (size_t)(piece - span->pieces) * span->width * PDD_PIECE_TERMS;
    return pdd_reading_make(piece, span->coefficients + offset, span->width, last, nudge);
}

PDD_INLINE pdd_reading skip(pdd_reading reading, uint32_t pieces) {
    return (pdd_reading){reading.first + pieces,
                         reading.polynomials + (size_t)pieces * reading.stride,
                         reading.further - pieces, reading.stride};
}

/* A bucket that is left out gets no head. One that passes the start has the steps as its tail. */
static void find_readings(const pdd_batch *batch, size_t index) {
    const pdd_bucket bucket = batch->buckets[index];
    const double first = batch->earliest - bucket.greatest_lag;
    const double last = batch->latest - bucket.least_lag;
    const double start = batch->spans[1].pieces[0].from;
    pdd_reading head = {0};
    pdd_reading tail = {0};
    if (first < start && last >= start) {
        head = find_reading(&batch->spans[0], first, nextafter(start, -INFINITY), batch->nudge);
        tail = find_reading(&batch->spans[1], start, last, batch->nudge);
        head = tail.first && head.further < 2 ? head : (pdd_reading){0};
    } else if (first <= last) {
        head = find_reading(&batch->spans[first >= start], first, last, batch->nudge);
        tail = head.further >= 2 ? skip(head, 2) : tail;
        head.further = head.further > 0;
    }
    const bool is_read = head.first && bucket.least_lag > batch->near_lag;
    batch->heads[index] = is_read ? head : (pdd_reading){0};
    batch->tails[index] = is_read ? tail : (pdd_reading){0};
}

/* Overlays the pieces of a tail that this link reads itself. */
PDD_INLINE void read_tail(const pdd_batch *batch, pdd_link link, double *values) {
    pdd_reading tail = batch->tails[link.bucket];
    const pdd_piece *first =
        pdd_piece_search(tail.first, tail.further + 1, batch->earliest - link.lag);
    tail = skip(tail, (uint32_t)(first - tail.first));
    const pdd_octet past = PDD_OCTET_AT(batch->times) - link.lag;
    const double *c = tail.polynomials + (size_t)link.state * PDD_PIECE_TERMS;
    pdd_octet value = PDD_OCTET_AT(values);
    for (const pdd_piece *piece = first;; piece++, c += tail.stride) {
        pdd_piece_overlay(piece, c, &past, batch->nudge, &value);
        if (batch->latest - link.lag < piece->to) {
            break;
        }
    }
    PDD_OCTET_AT(values) = value;
}

PDD_INLINE void prefetch(const pdd_reading *reading, size_t state) {
    const uintptr_t first = (uintptr_t)reading->polynomials + state * sizeof(pdd_octet);
    for (size_t piece = 0; piece < 2; piece++) {
        const uintptr_t start = first + piece * reading->stride * sizeof(double);
        /* NOLINTBEGIN(performance-no-int-to-ptr): these addresses may lie outside any array. */
        __builtin_prefetch((const void *)start);
        __builtin_prefetch((const void *)(start + sizeof(pdd_octet) - 1));
        /* NOLINTEND(performance-no-int-to-ptr) */
    }
}

PDD_INLINE void transpose(const double *restrict by_link, double *restrict by_time, size_t stride,
                          size_t time_count) {
    if (time_count < PDD_BATCH) { /* The other rows then take no memory. */
        for (size_t s = 0; s < time_count; s++) {
            for (size_t i = 0; i < PDD_CHUNK; i++) {
                by_time[s * stride + i] = by_link[i * PDD_BATCH + s];
            }
        }
        return;
    }
    PDD_INDEPENDENT
    for (size_t i = 0; i < PDD_CHUNK; i++) {
#pragma GCC unroll 8
        for (size_t s = 0; s < PDD_BATCH; s++) {
            by_time[s * stride + i] = by_link[i * PDD_BATCH + s];
        }
    }
}

PDD_WIDEST static void fill_chunks(void *context, size_t first, size_t end) {
    const pdd_batch batch = *(const pdd_batch *)context;
    const pdd_octet times = PDD_OCTET_AT(batch.times);
    _Alignas(64) double by_link[PDD_CHUNK * PDD_BATCH] = {0};
    for (size_t chunk = first; chunk < end; chunk++) {
        const pdd_link *links = batch.links + chunk * PDD_CHUNK;
        const size_t count =
            chunk + 1 < batch.chunk_count ? PDD_CHUNK : batch.count - chunk * PDD_CHUNK;
        uint64_t left_out = 0;
        uint64_t with_tail = 0; /* They come after the others, as a branch would be mispredicted. */
        for (size_t i = 0; i < count; i++) {
            const pdd_octet past = times - links[i].lag;
            const pdd_reading head = batch.heads[links[i].bucket];
            prefetch(&batch.heads[links[i + LOOKAHEAD].bucket], links[i + LOOKAHEAD].state);
            with_tail |= (uint64_t)(batch.tails[links[i].bucket].first != NULL) << i;
            if (head.first) {
                pdd_reading_values(head, links[i].state, &past, batch.nudge,
                                   by_link + i * PDD_BATCH);
            } else {
                left_out |= (uint64_t)1 << i;
            }
        }
        for (; with_tail != 0; with_tail &= with_tail - 1) {
            const size_t i = (size_t)__builtin_ctzll(with_tail);
            read_tail(&batch, links[i], by_link + i * PDD_BATCH);
        }
        batch.left_out[chunk] = left_out;
        transpose(by_link, batch.values + chunk * PDD_CHUNK, batch.stride, batch.time_count);
    }
}

void pdd_batch_fill(pdd_batch *batch, pdd_workers *workers) {
    batch->earliest = INFINITY;
    batch->latest = -INFINITY;
    for (size_t s = 0; s < PDD_BATCH; s++) {
        batch->earliest = pdd_min(batch->earliest, batch->times[s] + batch->nudge);
        batch->latest = pdd_max(batch->latest, batch->times[s] + batch->nudge);
    }
    for (size_t i = 0; i < batch->bucket_count; i++) {
        find_readings(batch, i);
    }
    pdd_workers_share(workers, fill_chunks, batch, batch->chunk_count, GRAIN);
}
