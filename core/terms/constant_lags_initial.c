/* The initial function as polynomials. It gives all states at once, so calling it for each link of
 * a network would cost links times states. Each piece interpolates at the Chebyshev points, is
 * checked at the extrema between them, and is halved until it passes. */
#include <stdlib.h>
#include <string.h>

#include "base/array.h"
#include "terms/constant_lags_links.h"

enum {
    FIRST_PIECES = 16, /* They sample the function about as finely as the steps would. */
    MOST_HALVINGS = 12,
    MOST_PIECES = 256 /* Past these, the function itself is called wherever a piece fails. */
};

static const double PI = 3.14159265358979323846;
static const double PART_OF_RTOL = 0.003;
static const double LEAST_TOLERANCE = 1e-14;

typedef struct fitting {
    const pdd_history *history;
    double tolerance;
    pdd_span *span;
    size_t piece_capacity, coefficient_capacity;
    double *y;
    double *size; /* Of each state on the piece. */
} fitting;

/* Appends a piece, and gives its coefficients; NULL if memory has run out. */
static double *append(fitting *self, double from, double to) {
    pdd_span *span = self->span;
    const size_t values = span->width * PDD_PIECE_TERMS;
    pdd_piece *pieces =
        pdd_array_reserve(span->pieces, span->count, &self->piece_capacity, sizeof *pieces);
    span->pieces = pieces ? pieces : span->pieces;
    double *c = pdd_array_reserve(span->coefficients, span->count, &self->coefficient_capacity,
                                  values * sizeof *c);
    span->coefficients = c ? c : span->coefficients;
    if (!pieces || !c) {
        return NULL;
    }
    pieces[span->count] = (pdd_piece){from, to, 1 / (to - from)};
    return memset(c + span->count++ * values, 0, values * sizeof *c);
}

/* Point k of the 2 n + 1 in [0, 1]: the odd ones are the zeros of T_n, the even ones its extrema.
 */
static double chebyshev_point(int k) {
    return (1 - cos(PI * k / (2 * PDD_PIECE_TERMS))) / 2;
}

/* From values at the nodes to powers of theta, by divided differences (Bjorck and Pereyra, 1970).
 */
static void interpolate(const double *nodes, double *c) {
    for (int order = 1; order < PDD_PIECE_TERMS; order++) {
        for (int k = PDD_PIECE_TERMS - 1; k >= order; k--) {
            c[k] = (c[k] - c[k - 1]) / (nodes[k] - nodes[k - order]);
        }
    }
    for (int node = PDD_PIECE_TERMS - 2; node >= 0; node--) {
        for (int k = node; k < PDD_PIECE_TERMS - 1; k++) {
            c[k] -= nodes[node] * c[k + 1];
        }
    }
}

static pdd_status fit(const fitting *self, double from, double to, double *c, bool *is_close) {
    const size_t n = self->span->width;
    const double nudge = pdd_time_nudge(from, to);
    double nodes[PDD_PIECE_TERMS] = {0};
    pdd_status status = PDD_OK;
    memset(self->size, 0, n * sizeof *self->size);
    for (int k = 0; k < PDD_PIECE_TERMS && status == PDD_OK; k++) {
        const double t = from + (to - from) * chebyshev_point(2 * k + 1);
        nodes[k] = (t - from) / (to - from);
        status = pdd_history_initial(self->history, t, self->y);
        for (size_t i = 0; i < n; i++) {
            c[i * PDD_PIECE_TERMS + (size_t)k] = self->y[i];
            self->size[i] = pdd_max(self->size[i], fabs(self->y[i]));
        }
    }
    for (size_t i = 0; i < n; i++) {
        interpolate(nodes, c + i * PDD_PIECE_TERMS);
    }
    *is_close = true;
    for (int k = 0; k <= PDD_PIECE_TERMS && status == PDD_OK && *is_close; k++) {
        const double t =
            pdd_min(pdd_max(from + (to - from) * chebyshev_point(2 * k), from + nudge), to - nudge);
        status = pdd_history_initial(self->history, t, self->y);
        for (size_t i = 0; i < n; i++) {
            const double value = pdd_piece_value(c + i * PDD_PIECE_TERMS, (t - from) / (to - from));
            *is_close &= fabs(value - self->y[i]) <= self->tolerance * self->size[i];
        }
    }
    return status;
}

static pdd_status cover(fitting *self, double from, double to, int halvings) {
    double *c = append(self, from, to);
    if (!c) {
        return PDD_NO_MEMORY;
    }
    const bool can_fit = to - from > 1e3 * pdd_time_nudge(from, to);
    bool is_close = false;
    pdd_status status = can_fit ? fit(self, from, to, c, &is_close) : PDD_OK;
    if (status != PDD_OK || is_close) {
        return status;
    }
    if (!can_fit || halvings == MOST_HALVINGS || self->span->count >= MOST_PIECES) {
        self->span->pieces[self->span->count - 1].inverse_length = INFINITY;
        return PDD_OK;
    }
    self->span->count--;
    status = cover(self, from, from + (to - from) / 2, halvings + 1);
    return status == PDD_OK ? cover(self, from + (to - from) / 2, to, halvings + 1) : status;
}

static pdd_status cover_between_jumps(fitting *self, double oldest) {
    const pdd_history *history = self->history;
    const double longest = (history->start - oldest) / FIRST_PIECES;
    pdd_status status = PDD_OK;
    for (double from = oldest; from < history->start && status == PDD_OK;) {
        const size_t next = pdd_array_rank(history->jumps, history->jump_count, from);
        const double end = next < history->jump_count
                               ? pdd_min(history->jumps[next], history->start)
                               : history->start;
        const double to =
            end - from > 1.5 * longest && from + longest > from ? from + longest : end;
        status = cover(self, from, to, 0);
        from = to;
    }
    return status;
}

pdd_status pdd_span_fit_initial(const pdd_term_context *context, double oldest, pdd_span *span) {
    const pdd_history *history = context->history;
    const size_t n = history->state_count;
    *span = (pdd_span){.width = n};
    fitting self = {.history = history,
                    .tolerance = pdd_max(PART_OF_RTOL * context->rtol, LEAST_TOLERANCE),
                    .span = span};
    if (history->constant) {
        double *c = append(&self, oldest, history->start);
        for (size_t i = 0; c && i < n; i++) {
            c[i * PDD_PIECE_TERMS] = history->constant[i];
        }
        return c ? PDD_OK : PDD_NO_MEMORY;
    }
    self.y = pdd_array_new(2 * n, sizeof *self.y);
    if (!self.y) {
        return PDD_NO_MEMORY;
    }
    self.size = self.y + n;
    const pdd_status status = cover_between_jumps(&self, oldest);
    free(self.y);
    return status;
}
