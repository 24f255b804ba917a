#include "stability/chart/corners.h"

/* Trials that make no headway, and all trials for each cell along a side of the chart. */
enum { MAX_FAILURES = 10, TRIALS_PER_CELL = 4 };

/* Each new point covers at most this share of the way to where the two secants meet. */
static const double LONGEST_ADVANCE = 0.9;
/* From within this distance, the secants meet at the corner to about 1e-9. */
static const double ARRIVED = 3e-6;
/* In cells: the longest step, and a gap between the curves so wide that the lattice sees it. */
static const double LONGEST_STEP = 2;
static const double WIDEST_GAP = 2;
/* Two curves of one mode that end at a smaller angle than this, in radians, are one curve. */
static const double STRAIGHT = 0.5;

/* One of the two curves, on its way to the corner. */
typedef struct side {
    pdd_boundary_point previous;
    pdd_boundary_point last;
    double direction[2];
    double remaining;   /* To where the secants meet: negative if they part. */
    double step;        /* The longest to try. */
    double stable_side; /* 1 if the stable region is on the left of `direction`, else -1. */
} side;

static double cross(const double a[2], const double b[2]) {
    return a[0] * b[1] - a[1] * b[0];
}

static double dot(const double a[2], const double b[2]) {
    return a[0] * b[0] + a[1] * b[1];
}

/* Sets the secants, and returns the side that is further from their meeting, or behind the other.
 */
static int aim(side sides[2]) {
    for (side *self = sides; self < sides + 2; self++) {
        const double length = pdd_chart_distance(self->previous.point, self->last.point);
        for (int axis = 0; axis < 2; axis++) {
            self->direction[axis] = (self->last.point[axis] - self->previous.point[axis]) / length;
        }
    }
    const double gap[2] = {sides[1].last.point[0] - sides[0].last.point[0],
                           sides[1].last.point[1] - sides[0].last.point[1]};
    const double sine = cross(sides[0].direction, sides[1].direction);
    sides[0].remaining = cross(gap, sides[1].direction) / sine;
    sides[1].remaining = cross(gap, sides[0].direction) / sine;
    return dot(gap, sides[0].direction) + dot(gap, sides[1].direction) < 0;
}

/* At a distance along the secant, and one towards the stable side. */
static void offset_point(const side *self, double along, double inwards, double point[2]) {
    const double left = inwards * self->stable_side;
    point[0] = self->last.point[0] + along * self->direction[0] - left * self->direction[1];
    point[1] = self->last.point[1] + along * self->direction[1] + left * self->direction[0];
}

/* From a point at a distance along one secant to the other secant. */
static double gap_at(const side *self, const side *other, double along) {
    double point[2];
    offset_point(self, along, 0, point);
    const double apart[2] = {point[0] - other->last.point[0], point[1] - other->last.point[1]};
    return fabs(cross(apart, other->direction));
}

/* Seeks the curve across the secant, in a bracket that reaches halfway to the other curve. */
static bool extend(pdd_lattice *lattice, side *self, const side *other, double along) {
    const double width = gap_at(self, other, along) / 2;
    double ends[2][2];
    offset_point(self, along, width, ends[0]);
    offset_point(self, along, -width, ends[1]);
    if (!pdd_chart_holds(ends[0]) || !pdd_chart_holds(ends[1])) {
        return false;
    }
    const pdd_sample *inside =
        pdd_lattice_sample(lattice, ends[0], self->last.inside, self->last.inside);
    if (!pdd_sample_is_stable(inside)) {
        return false;
    }
    const pdd_sample *outside = pdd_lattice_sample(lattice, ends[1], inside, inside);
    if (pdd_sample_is_stable(outside)) {
        return false;
    }
    const pdd_boundary_point found = pdd_chart_locate(lattice, inside, outside);
    const double own = fabs(found.mode.frequency - self->last.mode.frequency);
    const double others = fabs(found.mode.frequency - other->last.mode.frequency);
    if (found.mode.kind != self->last.mode.kind ||
        (found.mode.kind == other->last.mode.kind &&
         pdd_modes_differ(self->last.mode, other->last.mode) && others < own / 2)) {
        return false;
    }
    self->previous = self->last;
    self->last = found;
    return true;
}

static void add_corner(pdd_lattice *lattice, const side sides[2], pdd_path found[2]) {
    for (int i = 0; i < 2; i++) {
        const side *self = &sides[i];
        pdd_boundary_point corner = self->last;
        const double slope = (corner.mode.frequency - self->previous.mode.frequency) /
                             pdd_chart_distance(corner.point, self->previous.point);
        corner.mode.frequency = fmax(corner.mode.frequency + slope * self->remaining, 0);
        offset_point(&sides[0], sides[0].remaining, 0, corner.point);
        if (pdd_chart_holds(corner.point)) {
            pdd_path_add(lattice, &found[i], corner);
        }
    }
}

static bool is_one_curve(const side sides[2]) {
    return !pdd_modes_differ(sides[0].last.mode, sides[1].last.mode) &&
           dot(sides[0].direction, sides[1].direction) < -cos(STRAIGHT);
}

bool pdd_chart_find_corner(pdd_lattice *lattice, const pdd_path *loop, long k, size_t cells,
                           pdd_path found[2]) {
    const double longest = LONGEST_STEP / (double)cells;
    side sides[2] = {
        {*pdd_path_at(loop, k - 1), *pdd_path_at(loop, k), .step = longest, .stable_side = 1},
        {*pdd_path_at(loop, k + 2), *pdd_path_at(loop, k + 1), .step = longest, .stable_side = -1}};
    if (sides[0].last.mode.kind == PDD_CROSSING_NONE ||
        sides[1].last.mode.kind == PDD_CROSSING_NONE || sides[0].previous.ends_piece ||
        sides[1].last.ends_piece) {
        return true;
    }
    int failures = 0;
    for (size_t trial = 0; trial < TRIALS_PER_CELL * cells && failures < MAX_FAILURES; trial++) {
        const int behind = aim(sides);
        side *self = &sides[behind];
        if (is_one_curve(sides)) {
            return false;
        }
        if (fabs(sides[0].remaining) < ARRIVED && fabs(sides[1].remaining) < ARRIVED) {
            add_corner(lattice, sides, found);
            return pdd_modes_differ(sides[0].last.mode, sides[1].last.mode);
        }
        const double along =
            self->remaining > 0 ? fmin(self->step, LONGEST_ADVANCE * self->remaining) : self->step;
        if (!(gap_at(self, &sides[!behind], along) < WIDEST_GAP / (double)cells) ||
            along < ARRIVED / 10) {
            break;
        }
        const bool extended = extend(lattice, self, &sides[!behind], along);
        if (extended) {
            pdd_path_add(lattice, &found[behind], self->last);
        }
        failures = extended ? 0 : failures + 1;
        self->step = extended ? fmin(2 * along, longest) : along / 2;
    }
    return true;
}
