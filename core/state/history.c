#include "state/history.h"

#include <stdlib.h>
#include <string.h>

#include "base/array.h"

/* The first room is for this many pieces, or for fewer if they would take more than the bytes. */
enum { FIRST_CAPACITY = 64, LEAST_CAPACITY = 8, FIRST_BYTES = 1 << 20 };

/* Beyond this many bytes, old pieces are forgotten once they are a quarter of all, and not half of
 * the room. Each piece is then moved three times, but room that is never written takes no memory.
 */
enum { LARGE_BYTES = 1 << 24 };

/* A search walks this far from its hint before it bisects. */
enum { NEARBY_PIECES = 4 };

/* Beyond this many of its own lengths, a piece's continuation is worse than a line. */
static const double LONGEST_EXTRAPOLATION = 4;

pdd_status pdd_history_init(pdd_history *history, const pdd_problem *problem) {
    const size_t n = problem->state_count;
    *history = (pdd_history){.state_count = n,
                             .width = n,
                             .start = problem->start,
                             .end = problem->start,
                             .function = problem->history,
                             .jump_count = problem->jump_count,
                             .jump_capacity = problem->jump_count};
    history->jumps = pdd_array_copy(problem->jumps, problem->jump_count, sizeof(double));
    history->scratch = pdd_array_new(n, sizeof(double));
    if (problem->constant_history) {
        history->constant = pdd_array_copy(problem->constant_history, n, sizeof(double));
    }
    if (!history->jumps || !history->scratch || (problem->constant_history && !history->constant)) {
        return PDD_NO_MEMORY;
    }
    pdd_array_sort(history->jumps, history->jump_count);
    return PDD_OK;
}

pdd_status pdd_history_continue(pdd_history *history, pdd_history *earlier, const double *matrix) {
    const size_t n = history->state_count;
    history->earlier = earlier;
    if (!matrix) {
        return PDD_OK;
    }
    history->matrix = pdd_array_new(n * n + n, sizeof *matrix);
    if (!history->matrix) {
        return PDD_NO_MEMORY;
    }
    memcpy(history->matrix, matrix, n * n * sizeof *matrix);
    return PDD_OK;
}

pdd_status pdd_history_add_jump(pdd_history *history, double t) {
    double *jumps = pdd_array_reserve(history->jumps, history->jump_count, &history->jump_capacity,
                                      sizeof *jumps);
    if (!jumps) {
        return PDD_NO_MEMORY;
    }
    history->jumps = jumps;
    const size_t at = pdd_array_rank(jumps, history->jump_count, t + pdd_time_resolution(t));
    if (at == 0 || jumps[at - 1] < t - pdd_time_resolution(t)) {
        memmove(jumps + at + 1, jumps + at, (history->jump_count++ - at) * sizeof *jumps);
        jumps[at] = t;
    }
    return PDD_OK;
}

void pdd_history_release(pdd_history *history) {
    free(history->matrix);
    free(history->constant);
    free(history->jumps);
    free(history->scratch);
    free(history->pieces);
    free(history->coefficients);
}

size_t pdd_history_search(const pdd_history *history, double t, size_t hint) {
    if (t >= history->end || history->count == 0) {
        return history->count;
    }
    const pdd_piece *pieces = history->pieces;
    size_t at = hint < history->count ? hint : history->count - 1;
    for (int moves = 0; moves < NEARBY_PIECES; moves++) {
        if (t >= pieces[at].to) {
            at++;
        } else if (t < pieces[at].from && at > 0) {
            at--;
        } else {
            return at;
        }
    }
    size_t low = 0;
    size_t high = history->count - 1;
    while (low < high) {
        const size_t middle = low + (high - low) / 2;
        if (t >= pieces[middle].to) {
            low = middle + 1;
        } else {
            high = middle;
        }
    }
    return low;
}

static void apply_matrix(const pdd_history *history, double *y) {
    const size_t n = history->state_count;
    if (!history->matrix) {
        return;
    }
    double *old = memcpy(history->matrix + n * n, y, n * sizeof *y);
    for (size_t i = 0; i < n; i++) {
        y[i] = 0;
        for (size_t j = 0; j < n; j++) {
            y[i] += history->matrix[i * n + j] * old[j];
        }
    }
}

static pdd_status earlier_state(const pdd_history *history, double t, double *y) {
    pdd_history *earlier = history->earlier;
    pdd_status status = PDD_OK;
    if (t < earlier->start) {
        status = pdd_history_initial(earlier, t, y);
    } else {
        earlier->hint = pdd_history_find(earlier, t, earlier->hint);
        pdd_history_piece_state(earlier, earlier->hint, t, history->state_count, y);
    }
    apply_matrix(history, y);
    return status;
}

bool pdd_history_earlier_slope(const pdd_history *history, double t, double *slope) {
    pdd_history *earlier = history->earlier;
    if (!earlier || (t < earlier->start && !pdd_history_earlier_slope(earlier, t, slope))) {
        return false;
    }
    if (t >= earlier->start) {
        earlier->hint = pdd_history_find(earlier, t, earlier->hint);
        const pdd_piece piece = earlier->pieces[earlier->hint];
        for (size_t i = 0; i < history->state_count; i++) {
            const double *c = pdd_history_polynomial(earlier, earlier->hint, i);
            slope[i] =
                pdd_piece_slope(c, (t - piece.from) * piece.inverse_length) * piece.inverse_length;
        }
    }
    apply_matrix(history, slope);
    return true;
}

pdd_status pdd_history_initial(const pdd_history *history, double t, double *y) {
    if (history->earlier) {
        return earlier_state(history, t, y);
    }
    if (history->constant) {
        memcpy(y, history->constant, history->state_count * sizeof *y);
        return PDD_OK;
    }
    return history->function.call(history->function.context, t, NULL, NULL, y);
}

void pdd_history_piece_state(pdd_history *history, size_t piece, double t, size_t count,
                             double *y) {
    const double theta = (t - history->pieces[piece].from) * history->pieces[piece].inverse_length;
    const double *c = pdd_history_polynomial(history, piece, 0);
    for (size_t i = 0; i < count; i++) {
        y[i] = pdd_piece_value(c + i * PDD_PIECE_TERMS, theta);
    }
    pdd_history_note_read(history, piece);
}

pdd_status pdd_history_state(pdd_history *history, double now, double lag, pdd_side side,
                             size_t *hint, double *y) {
    const double t = now - lag;
    const double probe = t + (double)side * pdd_time_nudge(now, t);
    if (probe < history->start) {
        return pdd_history_initial(history, probe, y);
    }
    *hint = pdd_history_find(history, probe, *hint);
    pdd_history_piece_state(history, *hint, t, history->state_count, y);
    return PDD_OK;
}

static size_t piece_bytes(const pdd_history *history) {
    return history->width * PDD_PIECE_TERMS * sizeof(double);
}

static void forget(pdd_history *history, size_t dead) {
    history->count -= dead;
    const size_t moved = history->count + 1;
    memmove(history->pieces, history->pieces + dead, moved * sizeof(pdd_piece));
    memmove(history->coefficients, pdd_history_polynomial(history, dead, 0),
            moved * piece_bytes(history));
}

pdd_status pdd_history_reserve(pdd_history *history) {
    const size_t first =
        FIRST_CAPACITY * piece_bytes(history) <= FIRST_BYTES ? FIRST_CAPACITY : LEAST_CAPACITY;
    const size_t capacity = history->capacity ? 2 * history->capacity : first;
    pdd_piece *pieces = realloc(history->pieces, capacity * sizeof *pieces);
    if (!pieces) {
        return PDD_NO_MEMORY;
    }
    history->pieces = pieces;
    double *coefficients = realloc(history->coefficients, capacity * piece_bytes(history));
    if (!coefficients) {
        return PDD_NO_MEMORY;
    }
    history->coefficients = coefficients;
    history->capacity = capacity;
    return PDD_OK;
}

static void set_trial_span(pdd_history *history, double to) {
    history->pieces[history->count] = (pdd_piece){history->end, to, 1 / (to - history->end)};
    history->trial_version++;
}

void pdd_history_try_line(pdd_history *history, double to, const double *y, const double *slope) {
    set_trial_span(history, to);
    double *c = pdd_history_polynomial(history, history->count, 0);
    for (size_t i = 0; i < history->width; i++, c += PDD_PIECE_TERMS) {
        const double line[PDD_PIECE_TERMS] = {y[i], slope ? slope[i] * (to - history->end) : 0};
        memcpy(c, line, sizeof line);
    }
}

/* p(theta) becomes p(ratio * theta). */
static void rescale(double *c, double ratio) {
    double power = 1;
    for (int k = 1; k < PDD_PIECE_TERMS; k++) {
        power *= ratio;
        c[k] *= power;
    }
}

/* c(theta) = last(1 + theta), by repeated synthetic division; the value at 0 stays. */
static void continue_polynomial(const double *last, double *c) {
    double shifted[PDD_PIECE_TERMS];
    memcpy(shifted, last, sizeof shifted);
#pragma GCC unroll 8
    for (int done = 0; done < PDD_PIECE_TERMS - 1; done++) {
#pragma GCC unroll 8
        for (int k = PDD_PIECE_TERMS - 2; k >= done; k--) {
            shifted[k] += shifted[k + 1];
        }
    }
    for (int k = 1; k < PDD_PIECE_TERMS; k++) {
        c[k] = shifted[k];
    }
}

bool pdd_history_extrapolate(pdd_history *history) {
    const size_t trial = history->count;
    if (trial == 0) {
        return false;
    }
    const double ratio =
        (history->pieces[trial].to - history->end) * history->pieces[trial - 1].inverse_length;
    if (ratio > LONGEST_EXTRAPOLATION) {
        return false;
    }
    for (size_t i = 0; i < history->width; i++) {
        double *c = pdd_history_polynomial(history, trial, i);
        continue_polynomial(pdd_history_polynomial(history, trial - 1, i), c);
        rescale(c, ratio);
    }
    history->trial_version++;
    return true;
}

void pdd_history_truncate(pdd_history *history, double to) {
    const double ratio = (to - history->end) * history->pieces[history->count].inverse_length;
    for (size_t i = 0; i < history->width; i++) {
        rescale(pdd_history_polynomial(history, history->count, i), ratio);
    }
    set_trial_span(history, to);
}

pdd_status pdd_history_accept(pdd_history *history, double keep_from) {
    const size_t quarter = history->count / 4;
    if (history->count * piece_bytes(history) > LARGE_BYTES && quarter > 0 &&
        history->pieces[quarter].to <= keep_from) {
        forget(history, pdd_history_search(history, keep_from, quarter) - 1);
    } else if (history->count + 2 > history->capacity) {
        /* The piece before keep_from stays, for its limit from the left. Pieces are moved only
         * when over half are dead, so the cost for each step is constant. */
        const size_t first_live = pdd_history_search(history, keep_from, 0);
        if (first_live > history->capacity / 2) {
            forget(history, first_live - 1);
        } else if (pdd_history_reserve(history) != PDD_OK) {
            return PDD_NO_MEMORY;
        }
    }
    history->end = history->pieces[history->count].to;
    history->count++;
    return PDD_OK;
}

void pdd_history_keep_end(pdd_history *history) {
    if (history->count * piece_bytes(history) <= FIRST_BYTES) {
        return;
    }
    forget(history, history->count - 1);
    double *coefficients = realloc(history->coefficients, 2 * piece_bytes(history));
    if (coefficients) {
        history->coefficients = coefficients;
        history->capacity = 2;
    }
}
