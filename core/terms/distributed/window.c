#include "terms/distributed/window.h"

#include <stdlib.h>
#include <string.h>

#include "array.h"

enum { ARC_TERMS = PDD_PIECE_TERMS, SEGMENT_TERMS = PDD_PIECE_TERMS + PDD_WINDOW_TERMS };

static const double factorial[PDD_WINDOW_TERMS] = {1,   1,    2,     6,      24,      120,
                                                   720, 5040, 40320, 362880, 3628800, 39916800};

static const double inverse_factorial[SEGMENT_TERMS] = {1.0,
                                                        1.0,
                                                        1 / 2.0,
                                                        1 / 6.0,
                                                        1 / 24.0,
                                                        1 / 120.0,
                                                        1 / 720.0,
                                                        1 / 5040.0,
                                                        1 / 40320.0,
                                                        1 / 362880.0,
                                                        1 / 3628800.0,
                                                        1 / 39916800.0,
                                                        1 / 479001600.0,
                                                        1 / 6227020800.0,
                                                        1 / 87178291200.0,
                                                        1 / 1307674368000.0,
                                                        1 / 20922789888000.0,
                                                        1 / 355687428096000.0,
                                                        1 / 6402373705728000.0,
                                                        1 / 121645100408832000.0};

/* At an edge, going inwards, derivative j of P_k is (-1)^j (k + j)! / (j! (k - j)!) times its
 * value. The integral of x^j P_k is j!^2 / ((j - k)! (j + k + 1)!). */
void pdd_window_init(pdd_window *window, const pdd_weight *weight) {
    *window = (pdd_window){.least = weight->least,
                           .greatest = weight->greatest,
                           .terms = weight->terms,
                           .mass = weight->series[0]};
    for (size_t k = 0; k < weight->terms; k++) {
        double product = 1;
        for (size_t j = 0; j <= k; j++) {
            const double derivative = weight->series[k] * product * inverse_factorial[j];
            window->far.derivatives[j] += derivative;
            window->near.derivatives[j] += k % 2 ? -derivative : derivative;
            product *= -(double)((k + j + 1) * (k - j));
        }
        for (size_t j = k; j < ARC_TERMS; j++) {
            window->moments[j] += (j % 2 ? -weight->series[k] : weight->series[k]) * factorial[j] *
                                  inverse_factorial[j - k] * inverse_factorial[j + k + 1];
        }
    }
}

void pdd_window_free(pdd_window *window) {
    free(window->near.segments);
    free(window->far.segments);
}

/* Adds `count` segments, to be filled in, and gives the first; NULL without memory. */
static pdd_segment *extend(pdd_track *track, size_t count) {
    const size_t needed = track->count + count;
    if (needed > track->capacity) {
        const size_t capacity = needed + needed / 2 + 8;
        pdd_segment *grown = realloc(track->segments, capacity * sizeof *grown);
        if (!grown) {
            return NULL;
        }
        track->segments = grown;
        track->capacity = capacity;
    }
    track->count = needed;
    return track->segments + needed - count;
}

/* The derivatives in theta at the arc's beginning. */
static void jet_at_start(const pdd_arc *arc, double *jet) {
    for (size_t n = 0; n < ARC_TERMS; n++) {
        jet[n] = arc->c[n] * factorial[n];
    }
}

/* The same at its end, going backwards. */
static void jet_at_end(const pdd_arc *arc, double *jet) {
    double c[ARC_TERMS];
    memcpy(c, arc->c, sizeof c);
#pragma GCC unroll 8
    for (size_t n = 0; n < ARC_TERMS; n++) {
#pragma GCC unroll 8
        for (size_t i = ARC_TERMS - 1; i > n; i--) {
            c[i - 1] += c[i];
        }
        jet[n] = (n % 2 ? -c[n] : c[n]) * factorial[n];
    }
}

/* An edge's part is the sum over k of the weight's derivative k times the repeated integral k + 1
 * of the spline. Writes that for one arc of `ratio` <= 1 window widths, and carries the integrals
 * across the arc. */
static inline __attribute__((always_inline)) void
cross_with(size_t terms, const double *restrict derivatives, const double *restrict jet,
           double ratio, double *restrict integrals, double *restrict c) {
    double powers[PDD_WINDOW_TERMS + 1] = {1};
    double sums[SEGMENT_TERMS] = {0};
#pragma GCC unroll 12
    for (size_t k = 0; k < terms; k++) {
        powers[k + 1] = powers[k] * ratio;
        double earlier = derivatives[k] * integrals[0];
#pragma GCC unroll 12
        for (size_t j = k + 1; j < terms; j++) {
            earlier += derivatives[j] * integrals[j - k];
        }
        sums[k] += earlier * powers[k];
#pragma GCC unroll 8
        for (size_t n = 0; n < ARC_TERMS; n++) {
            sums[n + k + 1] += derivatives[k] * powers[k + 1] * jet[n];
        }
    }
#pragma GCC unroll 20
    for (size_t m = 0; m < SEGMENT_TERMS; m++) {
        c[m] = m < terms + ARC_TERMS ? sums[m] * inverse_factorial[m] : 0;
    }
#pragma GCC unroll 12
    for (size_t left = 0; left < terms; left++) {
        const size_t k = terms - 1 - left;
        double gain = jet[0] * inverse_factorial[k + 1];
#pragma GCC unroll 8
        for (size_t n = 1; n < ARC_TERMS; n++) {
            gain += jet[n] * inverse_factorial[n + k + 1];
        }
        gain *= powers[k + 1];
#pragma GCC unroll 12
        for (size_t j = 1; j <= k; j++) {
            gain += integrals[k - j] * (powers[j] * inverse_factorial[j]);
        }
        integrals[k] += gain;
    }
}

/* Of an arc longer than the window, only one window's width is crossed. Gives the length. */
static double cross(const pdd_window *window, const pdd_track *track, const pdd_arc *arc,
                    double *jet, double *integrals, double *c) {
    const double width = window->greatest - window->least;
    double length = arc->to - arc->from;
    if (length > width) {
        double power = 1;
        for (size_t n = 1; n < ARC_TERMS; n++) {
            power *= width / length;
            jet[n] *= power;
        }
        length = width;
    }
    /* With a constant number of terms the loops unroll, which halves their cost. */
    if (window->terms <= 2) {
        cross_with(2, track->derivatives, jet, length / width, integrals, c);
    } else if (window->terms <= 5) {
        cross_with(5, track->derivatives, jet, length / width, integrals, c);
    } else {
        cross_with(PDD_WINDOW_TERMS, track->derivatives, jet, length / width, integrals, c);
    }
    return length;
}

/* Moves the anchor to the beginning of the sweep's arc, and builds the far track for the arcs from
 * `first` up to there. */
static pdd_status drop_anchor(pdd_window *window, const pdd_arc *arcs, size_t first) {
    pdd_sweep *sweep = &window->sweep;
    pdd_segment *segments = extend(&window->far, sweep->arc - first);
    if (!segments) {
        return PDD_NO_MEMORY;
    }
    double integrals[PDD_WINDOW_TERMS] = {0};
    for (size_t i = sweep->arc; i-- > first;) {
        pdd_segment *segment = &segments[i - first];
        double jet[ARC_TERMS];
        jet_at_end(&arcs[i], jet);
        segment->scale = -1 / cross(window, &window->far, &arcs[i], jet, integrals, segment->c);
        segment->origin = arcs[i].to;
        segment->until = arcs[i].to + window->greatest;
    }
    memset(sweep->integrals, 0, sizeof sweep->integrals);
    sweep->anchor = sweep->arc;
    sweep->phase = PDD_WINDOW_ENTER;
    return PDD_OK;
}

static pdd_status enter(pdd_window *window, const pdd_arc *arcs) {
    pdd_sweep *sweep = &window->sweep;
    const pdd_arc *arc = &arcs[sweep->arc];
    pdd_segment *segment = extend(&window->near, 1);
    if (!segment) {
        return PDD_NO_MEMORY;
    }
    double jet[ARC_TERMS];
    jet_at_start(arc, jet);
    segment->scale = 1 / cross(window, &window->near, arc, jet, sweep->integrals, segment->c);
    segment->origin = arc->from;

    const double expiry = arcs[sweep->anchor].from + window->greatest;
    const double passed = arc->to + window->least;
    if (passed <= expiry) {
        sweep->until = passed > sweep->until ? passed : sweep->until;
        sweep->arc++;
    } else {
        sweep->until = expiry;
        sweep->phase = sweep->arc > sweep->anchor ? PDD_WINDOW_REANCHOR : PDD_WINDOW_INSIDE;
    }
    segment->until = sweep->until;
    return PDD_OK;
}

/* Within one arc, the integral is Taylor's formula with the weight's moments. */
static pdd_status stay_inside(pdd_window *window, const pdd_arc *arcs) {
    pdd_sweep *sweep = &window->sweep;
    const pdd_arc *arc = &arcs[sweep->arc];
    pdd_segment *near = extend(&window->near, 1);
    pdd_segment *far = extend(&window->far, 1);
    if (!near || !far) {
        return PDD_NO_MEMORY;
    }
    sweep->until = pdd_max(sweep->until, arc->to + window->least);
    sweep->phase = PDD_WINDOW_LEAVE;
    *far = (pdd_segment){.until = sweep->until};
    *near = (pdd_segment){sweep->until, arc->from, 1 / (arc->to - arc->from), {0}};

    const double ratio = (window->greatest - window->least) * near->scale;
    double jet[ARC_TERMS];
    jet_at_start(arc, jet);
    double power = 1;
    for (size_t j = 0; j < ARC_TERMS; j++) {
        for (size_t m = 0; m + j < ARC_TERMS; m++) {
            near->c[m] += jet[m + j] * inverse_factorial[m] * (window->moments[j] * power);
        }
        power *= ratio;
    }
    return PDD_OK;
}

/* Anchors at the sweep's arc, unless the window passes that joint within the rounding of t. */
static pdd_status straddle(pdd_window *window, const pdd_arc *arcs, size_t first) {
    const size_t arc = window->sweep.arc;
    if (first < arc && window->greatest - window->least >
                           pdd_time_resolution(fabs(arcs[arc - 1].to) + window->greatest)) {
        return drop_anchor(window, arcs, first);
    }
    window->sweep.phase = PDD_WINDOW_INSIDE;
    return PDD_OK;
}

static pdd_status advance(pdd_window *window, const pdd_arc_view *view) {
    pdd_sweep *sweep = &window->sweep;
    if (sweep->arc >= view->firm && !window->provisional) {
        window->provisional = true;
        window->firm_sweep = *sweep;
        window->firm_near = window->near.count;
        window->firm_far = window->far.count;
    }
    switch (sweep->phase) {
    case PDD_WINDOW_ENTER:
        return enter(window, view->arcs);
    case PDD_WINDOW_REANCHOR:
        return drop_anchor(window, view->arcs, sweep->anchor);
    case PDD_WINDOW_INSIDE:
        return stay_inside(window, view->arcs);
    default:
        sweep->arc++;
        return straddle(window, view->arcs, sweep->arc - 1);
    }
}

static void cut(pdd_track *track, size_t count) {
    track->count = count;
    if (track->cursor >= count) {
        track->cursor = count > 0 ? count - 1 : 0;
    }
}

pdd_status pdd_window_restart(pdd_window *window, const pdd_arc_view *view, double t) {
    cut(&window->near, 0);
    cut(&window->far, 0);
    window->provisional = false;
    window->sweep.until = -INFINITY;
    window->sweep.arc = pdd_arcs_find(view->arcs, view->firm, t - window->least);
    return straddle(window, view->arcs,
                    pdd_arcs_find(view->arcs, view->firm, t - window->greatest));
}

void pdd_window_retract(pdd_window *window) {
    if (window->provisional) {
        window->provisional = false;
        window->sweep = window->firm_sweep;
        cut(&window->near, window->firm_near);
        cut(&window->far, window->firm_far);
    }
}

/* Waits until half of the track is stale, so that moving the rest costs O(1) a segment. */
static void discard(pdd_track *track, double t) {
    const size_t stale = track->count / 2;
    if (stale >= 3 && track->segments[stale - 1].until < t) {
        track->count -= stale;
        track->cursor = track->cursor > stale ? track->cursor - stale : 0;
        memmove(track->segments, track->segments + stale, track->count * sizeof *track->segments);
    }
}

void pdd_window_discard(pdd_window *window, double t) {
    discard(&window->near, t);
    discard(&window->far, t);
}

static inline const pdd_segment *locate(pdd_track *track, double t) {
    const pdd_segment *segments = track->segments;
    size_t i = track->cursor;
    while (t > segments[i].until) {
        i++;
    }
    while (i > 0 && t <= segments[i - 1].until) {
        i--;
    }
    track->cursor = i;
    return &segments[i];
}

/* Horner's rule in the fourth power: four sums that do not wait for each other. */
static inline double segment_value(const pdd_segment *segment, size_t top, double t, double edge) {
    const double x = ((t - segment->origin) - edge) * segment->scale;
    const double square = x * x;
    const double fourth = square * square;
    const double *c = segment->c + top;
    double sums[4] = {c[0], c[1], c[2], c[3]};
    while (c != segment->c) {
        c -= 4;
        for (size_t i = 0; i < 4; i++) {
            sums[i] = sums[i] * fourth + c[i];
        }
    }
    return (sums[0] + sums[2] * square) + (sums[1] + sums[3] * square) * x;
}

/* Builds the tracks up to *t, or lowers *t to where the arcs run out. */
static __attribute__((noinline)) pdd_status build_until(pdd_window *window,
                                                        const pdd_arc_view *view, double *t) {
    while (*t > window->sweep.until) {
        if (window->sweep.arc >= view->count) {
            *t = window->sweep.until;
            break;
        }
        const pdd_status status = advance(window, view);
        if (status != PDD_OK) {
            return status;
        }
    }
    return PDD_OK;
}

pdd_status pdd_windows_add(pdd_window *windows, size_t count, const pdd_arc_view *view, double t,
                           double *sum) {
    double total = *sum;
    for (pdd_window *window = windows; window < windows + count; window++) {
        double time = t;
        if (t > window->sweep.until) {
            const pdd_status status = build_until(window, view, &time);
            if (status != PDD_OK) {
                return status;
            }
        }
        const size_t top = (window->terms + ARC_TERMS - 1) / 4 * 4;
        total += segment_value(locate(&window->near, time), top, time, window->least) +
                 segment_value(locate(&window->far, time), top, time, window->greatest);
    }
    *sum = total;
    return PDD_OK;
}
