#include "stability/chart/path.h"

#include <stdlib.h>

#include "base/array.h"

/* A midpoint is sought at a quarter of the segment's length, and then four times as far each time,
 * but not beyond FARTHEST_MIDPOINT, where it might belong to another piece. */
enum { REFINEMENTS = 6, WIDENINGS = 3 };
static const double FARTHEST_MIDPOINT = 0.015;

/* A frequency jumps between two points if it changes this many times as fast as on the segments
 * beside them, and by more than LEAST_JUMP of itself. At the end of a Hopf curve it falls like a
 * square root, and the ratio is at most 1 + sqrt(2). */
static const double JUMP_RATIO = 5;
static const double LEAST_JUMP = 1e-3;
/* Turns, in radians, at the two ends of a segment together. Above SMOOTH_TURN it is halved, unless
 * it is as short as SHORTEST. A turn above CORNER_TURN that is left after that is a corner. */
static const double SMOOTH_TURN = 0.3;
static const double CORNER_TURN = 0.7;
static const double SHORTEST = 2e-5;
/* The golden section of a segment is in step with no whole number of lobes that it may skip. */
static const double OFF_CENTRE = 0.381966;

pdd_boundary_point *pdd_path_at(const pdd_path *loop, long k) {
    const long count = (long)loop->count;
    return &loop->points[(k % count + count) % count];
}

void pdd_path_add(pdd_lattice *lattice, pdd_path *path, pdd_boundary_point point) {
    pdd_boundary_point *points =
        pdd_array_reserve(path->points, path->count, &path->capacity, sizeof point);
    if (!points) {
        lattice->status = PDD_NO_MEMORY;
        return;
    }
    path->points = points;
    points[path->count++] = point;
}

/* The change of frequency along segment k, over its length; NaN if its ends differ in kind. */
static double frequency_slope(const pdd_path *loop, long k) {
    const pdd_boundary_point *a = pdd_path_at(loop, k);
    const pdd_boundary_point *b = pdd_path_at(loop, k + 1);
    const double change = fabs(a->mode.frequency - b->mode.frequency);
    return a->mode.kind == b->mode.kind ? change / pdd_chart_distance(a->point, b->point) : NAN;
}

bool pdd_modes_differ(pdd_mode a, pdd_mode b) {
    return a.kind != b.kind || fabs(a.frequency - b.frequency) > LEAST_JUMP * a.frequency;
}

static bool frequency_jumps(const pdd_path *loop, long k) {
    const double beside = fmax(frequency_slope(loop, k - 1), frequency_slope(loop, k + 1));
    return pdd_modes_differ(pdd_path_at(loop, k)->mode, pdd_path_at(loop, k + 1)->mode) &&
           frequency_slope(loop, k) > JUMP_RATIO * beside;
}

/* The turn at point k; 0 unless it and both its neighbours are on curves of one kind. */
static double turn_at(const pdd_path *loop, long k) {
    const pdd_boundary_point *a = pdd_path_at(loop, k - 1);
    const pdd_boundary_point *b = pdd_path_at(loop, k);
    const pdd_boundary_point *c = pdd_path_at(loop, k + 1);
    if (b->mode.kind == PDD_CROSSING_NONE || a->mode.kind != b->mode.kind ||
        c->mode.kind != b->mode.kind || a->ends_piece || b->ends_piece) {
        return 0;
    }
    const double in[2] = {b->point[0] - a->point[0], b->point[1] - a->point[1]};
    const double out[2] = {c->point[0] - b->point[0], c->point[1] - b->point[1]};
    return fabs(atan2(in[0] * out[1] - in[1] * out[0], in[0] * out[0] + in[1] * out[1]));
}

static double turn_along(const pdd_path *loop, long k) {
    return turn_at(loop, k) + turn_at(loop, k + 1);
}

/* Adds the point of the boundary on the segment's perpendicular bisector, if there is one near. */
static void add_midpoint(pdd_lattice *lattice, const pdd_boundary_point *a,
                         const pdd_boundary_point *b, pdd_path *finer) {
    const double middle[2] = {(a->point[0] + b->point[0]) / 2, (a->point[1] + b->point[1]) / 2};
    const double left[2] = {(a->point[1] - b->point[1]) / 2, (b->point[0] - a->point[0]) / 2};
    const pdd_sample *centre = pdd_lattice_sample(lattice, middle, a->inside, b->inside);
    const bool is_stable = pdd_sample_is_stable(centre);
    const double farthest = fmax(FARTHEST_MIDPOINT / hypot(left[0], left[1]), 1);
    for (int trial = 0; trial < WIDENINGS; trial++) {
        const double reach = (is_stable ? -1 : 1) * fmin(ldexp(1, 2 * trial - 1), farthest);
        const double point[2] = {pdd_chart_clamp(middle[0] + reach * left[0]),
                                 pdd_chart_clamp(middle[1] + reach * left[1])};
        const pdd_sample *other = pdd_lattice_sample(lattice, point, centre, a->inside);
        if (pdd_sample_is_stable(other) != is_stable) {
            const pdd_boundary_point found = is_stable ? pdd_chart_locate(lattice, centre, other)
                                                       : pdd_chart_locate(lattice, other, centre);
            if (found.mode.kind == a->mode.kind) {
                pdd_path_add(lattice, finer, found);
            }
            return;
        }
    }
}

/* The likeliest distance is tried first. The shorter ones are for thin wedges. */
bool pdd_is_on_boundary(pdd_lattice *lattice, const pdd_boundary_point *a,
                        const pdd_boundary_point *b, double cell) {
    static const double REACHES[] = {1.0 / 16, 1.0 / 2, 1.0 / 128, 1.0 / 1024, 1.0 / 5};
    const double length = pdd_chart_distance(a->point, b->point);
    /* A step across a branch point could land on the other equilibrium. */
    const bool may_stray = a->mode.kind == PDD_CROSSING_BRANCH && lattice->problem->state_count > 0;
    if (a->mode.kind == PDD_CROSSING_NONE || may_stray || length < cell / 2) {
        return true;
    }
    const double left[2] = {a->point[1] - b->point[1], b->point[0] - a->point[0]};
    bool seen[2] = {false, false}; /* An unstable sample, and a stable one. */
    for (size_t i = 0; i < 2 * (sizeof REACHES / sizeof *REACHES) && !(seen[0] && seen[1]); i++) {
        const double reach = (i % 2 ? -cell : cell) * REACHES[i / 2] / length;
        double point[2];
        for (int axis = 0; axis < 2; axis++) {
            point[axis] = a->point[axis] + OFF_CENTRE * (b->point[axis] - a->point[axis]) +
                          reach * left[axis];
        }
        if (!pdd_chart_holds(point)) {
            return true;
        }
        seen[pdd_sample_is_stable(pdd_lattice_sample(lattice, point, a->inside, b->inside))] = true;
    }
    return seen[0] && seen[1];
}

static void halve_bends(pdd_lattice *lattice, pdd_path *loop) {
    pdd_path finer = {0};
    for (long k = 0; k < (long)loop->count; k++) {
        const pdd_boundary_point *a = pdd_path_at(loop, k);
        const pdd_boundary_point *b = pdd_path_at(loop, k + 1);
        pdd_path_add(lattice, &finer, *a);
        if (a->mode.kind == b->mode.kind && turn_along(loop, k) > SMOOTH_TURN &&
            pdd_chart_distance(a->point, b->point) > SHORTEST) {
            add_midpoint(lattice, a, b, &finer);
        }
    }
    free(loop->points);
    *loop = finer;
}

void pdd_path_refine(pdd_lattice *lattice, pdd_path *loop) {
    for (int pass = 0; pass < REFINEMENTS; pass++) {
        halve_bends(lattice, loop);
    }
    const long count = (long)loop->count;
    for (long k = 0; k < count; k++) {
        pdd_boundary_point *point = pdd_path_at(loop, k);
        point->ends_piece =
            point->mode.kind != pdd_path_at(loop, k + 1)->mode.kind || frequency_jumps(loop, k);
    }
    /* Two curves of one frequency, or with none, meet on the segment that turns most. */
    for (long k = 0; k < count; k++) {
        const double turn = turn_along(loop, k);
        if (turn > CORNER_TURN && turn >= turn_along(loop, k - 1) &&
            turn >= turn_along(loop, k + 1)) {
            pdd_path_at(loop, k)->ends_piece = true;
        }
    }
}
