/* A state's past at the stages of a step, which are the lanes of a vector. */
#ifndef POLYDDE_CONSTANT_LAGS_READING_H
#define POLYDDE_CONSTANT_LAGS_READING_H

#include "base/wide.h"
#include "state/history.h"

enum { PDD_BATCH = sizeof(pdd_octet) / sizeof(double) };

/* Consecutive pieces that hold all the past times. */
typedef struct pdd_reading {
    const pdd_piece *first;    /* NULL if there are none. */
    const double *polynomials; /* On that piece. */
    uint32_t further;          /* How many follow it. */
    uint32_t stride;           /* From one piece's polynomials to the next one's. */
} pdd_reading;

/* From the piece `first`, which has these polynomials, on to the time `last`. There is none through
 * a piece that is shorter than the nudge, since a time may lie that far outside its piece. */
PDD_INLINE pdd_reading pdd_reading_make(const pdd_piece *first, const double *polynomials,
                                        size_t width, double last, double nudge) {
    pdd_reading found = {first, polynomials, 0, (uint32_t)(width * PDD_PIECE_TERMS)};
    for (const pdd_piece *piece = first; piece->inverse_length * fabs(nudge) <= 1; piece++) {
        if (last < piece->to) {
            return found;
        }
        found.further++;
    }
    return (pdd_reading){0};
}

PDD_INLINE void pdd_piece_values(const pdd_piece *piece, const double *c, const pdd_octet *times,
                                 pdd_octet *value) {
    const pdd_octet x = (*times - piece->from) * piece->inverse_length;
    const pdd_octet square = x * x;
    const pdd_octet low = (c[0] + c[1] * x) + (c[2] + c[3] * x) * square;
    const pdd_octet high = (c[4] + c[5] * x) + (c[6] + c[7] * x) * square;
    *value = low + high * (square * square);
}

/* Replaces the values at the times that have reached this piece. It selects by sign bits, since
 * compilers compare vectors that are wider than the processor's lane by lane. */
PDD_INLINE void pdd_piece_overlay(const pdd_piece *piece, const double *c, const pdd_octet *times,
                                  double nudge, pdd_octet *value) {
    pdd_octet later;
    pdd_piece_values(piece, c, times, &later);
    const pdd_octet_bits reached = ((pdd_octet_bits)(*times - (piece->from - nudge)) >> 63) - 1;
    *value = (pdd_octet)(((pdd_octet_bits)later & reached) | ((pdd_octet_bits)*value & ~reached));
}

/* Most links read one piece or two, and which is hard to predict. So two are always evaluated. */
PDD_INLINE void pdd_reading_values(pdd_reading reading, size_t state, const pdd_octet *times,
                                   double nudge, double *out) {
    const pdd_piece *piece = reading.first;
    const pdd_piece *last = piece + reading.further;
    const double *c = reading.polynomials + state * PDD_PIECE_TERMS;
    pdd_octet value;
    pdd_piece_values(piece, c, times, &value);
    do {
        const size_t goes_on = piece < last;
        piece += goes_on;
        c += goes_on * reading.stride;
        pdd_piece_overlay(piece, c, times, nudge, &value);
    } while (piece < last);
    PDD_OCTET_AT(out) = value;
}

#endif
