/* The solution so far: the initial function, the accepted steps and the step being tried. */
#ifndef POLYDDE_HISTORY_H
#define POLYDDE_HISTORY_H

#include <float.h>
#include <math.h>

#include "polydde/problem.h"

/* Each step is a polynomial of degree 7 or less in theta = (t - from) / (to - from). */
enum { PDD_PIECE_TERMS = 8 };

/* Which limit to take at a jump. */
typedef enum pdd_side { PDD_BEFORE = -1, PDD_AFTER = 1 } pdd_side;

typedef struct pdd_piece {
    double from;
    double to;
    double inverse_length;
} pdd_piece;

typedef struct pdd_history {
    size_t state_count;
    size_t width; /* The states, then the terms' auxiliary states. */
    double start;
    double end; /* Of the accepted steps. */

    /* The initial function is one of these three. */
    double *constant;
    pdd_function function;
    struct pdd_history *earlier;
    double *matrix; /* Optional, by rows: maps the states of `earlier`. Then room for one state. */

    double *jumps; /* Where the initial function or rhs is known not to be smooth, ascending. */
    size_t jump_count;
    size_t jump_capacity;

    /* Pieces [0, count) are accepted, and piece `count` is the step being tried. Indices shift when
     * old pieces are forgotten, so keep one only as a hint for pdd_history_find. */
    pdd_piece *pieces;
    double *coefficients; /* [piece][component][power of theta] */
    size_t count;
    size_t capacity;
    size_t hint; /* Of a later run that reads this one. */

    /* Touched only by the functions on overlap, below. */
    bool trial_read;
    bool own_slope_read;

    size_t trial_version; /* Changes whenever the trial piece does. */
    double *scratch;      /* One state, for the initial function. */
} pdd_history;

/* Times closer than this are one time, up to rounding. The floor keeps 1 / length finite. */
static inline double pdd_time_resolution(double t) {
    return 8 * DBL_EPSILON * fabs(t) + 1e-290;
}

/* Merging moves a breakpoint by less than this, so a time this far from it is surely on one side.
 */
static inline double pdd_time_nudge(double now, double past) {
    return 4 * pdd_time_resolution(fabs(now) > fabs(past) ? now : past);
}

static inline double pdd_piece_value(const double *c, double theta) {
    const double square = theta * theta;
    const double low = (c[0] + c[1] * theta) + (c[2] + c[3] * theta) * square;
    const double high = (c[4] + c[5] * theta) + (c[6] + c[7] * theta) * square;
    return low + high * (square * square);
}

/* The derivative with respect to theta. */
static inline double pdd_piece_slope(const double *c, double theta) {
    const double square = theta * theta;
    const double low = (c[1] + 2 * c[2] * theta) + (3 * c[3] + 4 * c[4] * theta) * square;
    const double high = (5 * c[5] + 6 * c[6] * theta) + 7 * c[7] * square;
    return low + high * (square * square);
}

static inline double *pdd_history_polynomial(const pdd_history *history, size_t piece,
                                             size_t component) {
    return history->coefficients + (piece * history->width + component) * PDD_PIECE_TERMS;
}

static inline double pdd_history_component(const pdd_history *history, size_t piece,
                                           size_t component, double t) {
    const double theta = (t - history->pieces[piece].from) * history->pieces[piece].inverse_length;
    return pdd_piece_value(pdd_history_polynomial(history, piece, component), theta);
}

/* A step overlaps if a delay reads the trial piece. It is then implicit, and its stepper iterates
 * (Bellen and Zennaro, Numerical Methods for Delay Differential Equations). Terms report what they
 * read; a stepper clears the record before it evaluates, and asks afterwards. */
static inline void pdd_history_note_read(pdd_history *history, size_t piece) {
    history->trial_read |= piece == history->count;
}

static inline void pdd_history_note_slope_read(pdd_history *history, size_t piece) {
    pdd_history_note_read(history, piece);
    history->own_slope_read |= piece == history->count;
}

static inline void pdd_history_clear_overlap(pdd_history *history) {
    history->trial_read = false;
}

static inline bool pdd_history_overlaps(const pdd_history *history) {
    return history->trial_read;
}

/* Whether any step of the run has read its own slope. */
static inline bool pdd_history_slope_has_overlapped(const pdd_history *history) {
    return history->own_slope_read;
}

/* Whether some of the steps since t have been forgotten. */
static inline bool pdd_history_has_forgotten(const pdd_history *history, double t) {
    return history->count > 0 && history->pieces[0].from > fmax(t, history->start);
}

size_t pdd_history_search(const pdd_history *history, double t, size_t hint);

/* The piece with from <= t < to, for t >= start; the trial piece from `end` on.
 * O(1) when the hint is near. */
static inline size_t pdd_history_find(const pdd_history *history, double t, size_t hint) {
    if (hint < history->count && t >= history->pieces[hint].from && t < history->pieces[hint].to) {
        return hint;
    }
    return pdd_history_search(history, t, hint);
}

/* The initial function at t <= start. */
pdd_status pdd_history_initial(const pdd_history *history, double t, double *y);

/* Its slope just after t, where it consists of an earlier run's steps. False if it does not. */
bool pdd_history_earlier_slope(const pdd_history *history, double t, double *slope);

/* Components [0, count) of one piece at t. The read is noted. */
void pdd_history_piece_state(pdd_history *history, size_t piece, double t, size_t count, double *y);

/* The state at t = now - lag, wherever that lies, taking `side` of a jump within rounding. */
pdd_status pdd_history_state(pdd_history *history, double now, double lag, pdd_side side,
                             size_t *hint, double *y);

/* Copies what it needs of the problem. Set `width` before pdd_history_reserve. */
pdd_status pdd_history_init(pdd_history *history, const pdd_problem *problem);

/* Makes another history, mapped by `matrix` unless that is NULL, the initial function. */
pdd_status pdd_history_continue(pdd_history *history, pdd_history *earlier, const double *matrix);

pdd_status pdd_history_add_jump(pdd_history *history, double t);

void pdd_history_release(pdd_history *history);

/* Doubles the room for pieces, or makes the first. */
pdd_status pdd_history_reserve(pdd_history *history);

/* Begins the trial piece from `end` to `to` as the line through y; a NULL slope is 0. */
void pdd_history_try_line(pdd_history *history, double to, const double *y, const double *slope);

/* Makes the trial piece the last piece's continuation, unless that would reach too far. */
bool pdd_history_extrapolate(pdd_history *history);

/* Ends the trial piece early, at `to`. */
void pdd_history_truncate(pdd_history *history, double to);

/* Accepts the trial piece. Room for the next comes, if it can, from pieces before `keep_from`. */
pdd_status pdd_history_accept(pdd_history *history, double keep_from);

/* Frees the accepted pieces but the last, once only the state at the end is wanted. No step may
 * follow. */
void pdd_history_keep_end(pdd_history *history);

#endif
