#include "stability/chart/lattice.h"

#include <float.h>
#include <stdlib.h>
#include <string.h>

/* A step of the continuation is halved if Newton's method may have jumped to another branch. It may
 * correct the secant's prediction of a state by BEND of the predicted change and DRIFT of the
 * state, and by NOISE of its scale. A state that shrinks by COLLAPSE may have fallen to a trivial
 * branch. */
static const double BEND = 0.3;
static const double DRIFT = 0.02;
static const double NOISE = 1e-9;
static const double COLLAPSE = 1e-3;
/* A branch has ended if so short a step needs a correction above JUMP of a state's scale. Near a
 * fold the states move like the square root of the step, which is still less. */
static const double ENDING_STEP = 1.0 / 8192;
static const double JUMP = 0.05;
/* Beside a branch point, steps shrink down to this to keep the two branches apart. */
static const double LEAST_STEP = 1e-9;
/* A state's scale is at least its change over PROBE from the start, times PROBE_GAIN. */
static const double PROBE = 1.0 / 64;
static const double PROBE_GAIN = 8;
/* Between unstable modes of two kinds the growth rate dips like a root or a logarithm, far more
 * steeply than the nodes show. It is then taken to fall for this many cells instead of a half. */
static const double VALLEY_REACH = 6;
/* The shares of the work that the base grid and its refinement usually take. */
static const double BASE_WORK = 0.3;
static const double REFINEMENT_WORK = 0.4;

/* Boundaries often follow round values of a parameter, or a diagonal. The lattice is bent by these
 * amounts, so that its nodes do not lie on such a line, where rounding would decide. */
static const double WARP[2] = {0.00173, 0.00109};

static pdd_sample *new_sample(pdd_lattice *self, const double point[2]) {
    pdd_sample *sample = calloc(1, sizeof *sample + self->problem->state_count * sizeof(double));
    if (!sample) {
        self->status = PDD_NO_MEMORY;
        return self->nowhere;
    }
    sample->earlier = self->latest;
    memcpy(sample->point, point, sizeof sample->point);
    self->latest = sample;
    return sample;
}

/* State i at a point, on the secant through two samples. */
static double predict(const pdd_sample *from, const pdd_sample *other, const double point[2],
                      size_t i) {
    const double dx = other->point[0] - from->point[0];
    const double dy = other->point[1] - from->point[1];
    if (!other->reached || (dx == 0 && dy == 0)) {
        return from->state[i];
    }
    const double along = (point[0] - from->point[0]) * dx + (point[1] - from->point[1]) * dy;
    return from->state[i] + along / (dx * dx + dy * dy) * (other->state[i] - from->state[i]);
}

static void judge_step(const pdd_lattice *self, pdd_sample *sample, const pdd_sample *from,
                       const pdd_sample *other) {
    bool close = true;
    for (size_t i = 0; i < self->problem->state_count; i++) {
        const double predicted = predict(from, other, sample->point, i);
        const double change = fabs(predicted - from->state[i]);
        const double correction = fabs(sample->state[i] - predicted);
        const double size = fabs(from->state[i]);
        const double noise = NOISE * self->scales[i];
        close = close && correction <= BEND * change + DRIFT * size + noise &&
                fabs(sample->state[i]) + noise >= COLLAPSE * size;
        sample->has_left =
            sample->has_left || correction > change + JUMP * fmax(size, self->scales[i]);
    }
    const bool is_shortest = pdd_chart_distance(from->point, sample->point) <= LEAST_STEP;
    sample->reached = close || (is_shortest && !sample->has_left);
}

static const pdd_sample *step_to(pdd_lattice *self, const double point[2], const pdd_sample *from,
                                 const pdd_sample *other) {
    const pdd_chart_problem *problem = self->problem;
    pdd_sample *sample = new_sample(self, point);
    if (self->status == PDD_OK && problem->progress) {
        self->status = problem->progress(problem->context, self->fraction);
    }
    if (self->status != PDD_OK) {
        return sample;
    }
    for (size_t i = 0; i < problem->state_count; i++) {
        sample->state[i] = predict(from, other, point, i);
    }
    self->evaluations++;
    const pdd_status status =
        problem->analyse(problem->context, point, sample->state, &sample->mode);
    sample->reached = status == PDD_OK || status == PDD_UNSUPPORTED;
    if (!sample->reached && status != PDD_NO_CONVERGENCE) {
        self->status = status;
    }
    sample->has_left = !sample->reached;
    if (sample->reached && from->analysed) {
        judge_step(self, sample, from, other);
    }
    sample->analysed = sample->reached && status == PDD_OK;
    return sample;
}

/* On a line such as rate = 0 every state is an equilibrium, and says nothing of the branch. */
static bool is_guide(const pdd_lattice *self, const pdd_sample *sample) {
    return sample->reached && (self->in_family || !sample->mode.in_family);
}

const pdd_sample *pdd_lattice_sample(pdd_lattice *self, const double point[2],
                                     const pdd_sample *from, const pdd_sample *other) {
    if (!is_guide(self, from) && other->reached) {
        from = other;
    }
    other = is_guide(self, other) ? other : from;
    double share = 1;
    while (from->reached && self->status == PDD_OK) {
        const double target[2] = {point[0] + (1 - share) * (from->point[0] - point[0]),
                                  point[1] + (1 - share) * (from->point[1] - point[1])};
        const pdd_sample *next = step_to(self, target, from, other);
        if (next->reached && share == 1) {
            return next;
        }
        if (next->reached) {
            other = from;
            from = next;
            share = fmin(2 * share / (1 - share), 1);
        } else if (pdd_chart_distance(from->point, target) >
                   (next->has_left ? ENDING_STEP : LEAST_STEP)) {
            share /= 2;
        } else {
            break;
        }
    }
    return new_sample(self, point);
}

const pdd_sample *pdd_lattice_peek(const pdd_lattice *self, long i, long j) {
    const bool inside = i >= 0 && j >= 0 && i <= self->size && j <= self->size;
    return inside ? self->nodes[i + j * (self->size + 1)] : self->nowhere;
}

static double place(const pdd_lattice *self, long index, double warp) {
    const double x = (double)index / (double)self->size;
    return x + warp * x * (1 - x);
}

static const pdd_sample *set_node(pdd_lattice *self, long i, long j, const pdd_sample *from,
                                  const pdd_sample *other) {
    const double point[2] = {place(self, i, WARP[0]), place(self, j, WARP[1])};
    return self->nodes[i + j * (self->size + 1)] = pdd_lattice_sample(self, point, from, other);
}

/* A node that is not on the base grid lies halfway between two of a coarser grid. */
const pdd_sample *pdd_lattice_node(pdd_lattice *self, long i, long j) {
    const pdd_sample *known = pdd_lattice_peek(self, i, j);
    if (known) {
        return known;
    }
    const long half = (i | j) & -(i | j);
    const pdd_sample *from = pdd_lattice_node(self, i - (i & half), j - (j & half));
    const pdd_sample *other = pdd_lattice_node(self, i + (i & half), j + (j & half));
    if (!from->reached && !other->reached && (i & j & half)) {
        from = pdd_lattice_node(self, i - half, j + half);
        other = pdd_lattice_node(self, i + half, j - half);
    }
    return set_node(self, i, j, from, other);
}

static void continue_along(pdd_lattice *self, long i, long j, long di, long dj) {
    const pdd_sample *from = pdd_lattice_peek(self, i - di, j - dj);
    const pdd_sample *before = pdd_lattice_peek(self, i - 2 * di, j - 2 * dj);
    set_node(self, i, j, from, before ? before : from);
}

/* Paths lead away from the start in both parameters. One that could turn back might go round a
 * cusp, and arrive behind a fold on another sheet of equilibria. */
static void fill_quadrant(pdd_lattice *self, const long start[2], long di, long dj) {
    for (long j = start[1]; j >= 0 && j <= self->size; j += dj) {
        for (long i = start[0]; i >= 0 && i <= self->size; i += di) {
            if (pdd_lattice_peek(self, i, j)) {
                continue;
            }
            if (i != start[0]) {
                continue_along(self, i, j, di, 0);
            }
            if (j != start[1] && (i == start[0] || !pdd_lattice_peek(self, i, j)->reached)) {
                continue_along(self, i, j, 0, dj);
            }
            self->fraction += BASE_WORK / ((PDD_CHART_BASE_CELLS + 1) * (PDD_CHART_BASE_CELLS + 1));
        }
    }
}

/* Steps from `given` are not checked, since it is not marked as analysed. */
static void measure_scales(pdd_lattice *self, const pdd_sample *given) {
    const size_t count = self->problem->state_count;
    double largest = 0;
    for (int axis = 0; axis < 2 && count > 0; axis++) {
        double point[2] = {given->point[0], given->point[1]};
        point[axis] += point[axis] < 0.5 ? PROBE : -PROBE;
        const pdd_sample *probe = step_to(self, point, given, given);
        for (size_t i = 0; i < count; i++) {
            const double change = probe->reached ? fabs(probe->state[i] - given->state[i]) : 0;
            self->scales[i] =
                fmax(self->scales[i], fmax(fabs(given->state[i]), PROBE_GAIN * change));
            largest = fmax(largest, self->scales[i]);
        }
    }
    for (size_t i = 0; i < count; i++) {
        if (self->scales[i] <= DBL_EPSILON * largest) {
            self->scales[i] = largest > 0 ? largest : 1;
        }
    }
}

static void fill_base_grid(pdd_lattice *self) {
    const pdd_chart_problem *problem = self->problem;
    pdd_sample *given = new_sample(self, problem->start);
    for (size_t i = 0; i < problem->state_count; i++) {
        given->state[i] = problem->state[i];
    }
    given->reached = self->status == PDD_OK;
    measure_scales(self, given);
    const pdd_sample *first = self->first = step_to(self, problem->start, given, given);
    const long stride = self->size / PDD_CHART_BASE_CELLS;
    long start[2];
    for (int axis = 0; axis < 2; axis++) {
        /* Not on the frame, whose values are round. */
        const double nearest = round(problem->start[axis] * PDD_CHART_BASE_CELLS);
        start[axis] = stride * (long)fmin(fmax(nearest, 1), PDD_CHART_BASE_CELLS - 1);
    }
    self->in_family = first->mode.in_family;
    if (!set_node(self, start[0], start[1], first, first)->reached) {
        /* The branch ends within a cell of the start, which then stands in for the node. */
        self->nodes[start[0] + start[1] * (self->size + 1)] = first;
    }
    for (int quadrant = 0; quadrant < 4; quadrant++) {
        fill_quadrant(self, start, quadrant % 2 ? -stride : stride,
                      quadrant / 2 ? -stride : stride);
    }
}

pdd_status pdd_lattice_init(pdd_lattice *self, const pdd_chart_problem *problem) {
    /* The centres of the finest cells are nodes too. */
    const size_t size = 2 * problem->most_cells;
    *self = (pdd_lattice){.problem = problem, .size = (long)size};
    self->nodes = calloc((size + 1) * (size + 1), sizeof(const pdd_sample *));
    self->scales = calloc(problem->state_count + 1, sizeof *self->scales);
    self->nowhere = new_sample(self, problem->start);
    if (!self->nodes || !self->scales || !self->nowhere) {
        return PDD_NO_MEMORY;
    }
    fill_base_grid(self);
    return self->status;
}

void pdd_lattice_release(pdd_lattice *self) {
    while (self->latest) {
        pdd_sample *earlier = self->latest->earlier;
        free(self->latest);
        self->latest = earlier;
    }
    free((void *)self->nodes);
    free(self->scales);
}

static double change(const pdd_sample *a, const pdd_sample *b) {
    const bool known = b && pdd_sample_has_rate(a) && pdd_sample_has_rate(b);
    return known ? fabs(a->mode.growth - b->mode.growth) : 0;
}

/* A cell is divided if its corners differ in stability, or if the growth rate could reach 0 within
 * half a cell of one, at the steepest slope seen around it. A narrow valley has equal corners, so
 * the slopes are also taken outwards, to the next nodes. */
static void refine_cell(pdd_lattice *self, long i, long j, long width, long stride) {
    int stable = 0;
    unsigned kinds = 0;
    double nearest = INFINITY;
    double steepest = 0;
    for (int corner = 0; corner < 4; corner++) {
        const long x = i + corner % 2 * width;
        const long y = j + corner / 2 * width;
        const pdd_sample *node = pdd_lattice_node(self, x, y);
        stable += pdd_sample_is_stable(node);
        kinds |= node->analysed ? 1U << node->mode.kind : 0;
        nearest = pdd_sample_has_rate(node) ? fmin(nearest, fabs(node->mode.growth)) : nearest;
        for (long offset = -width; offset <= width; offset += 2 * width) {
            steepest = fmax(steepest, change(node, pdd_lattice_peek(self, x + offset, y)));
            steepest = fmax(steepest, change(node, pdd_lattice_peek(self, x, y + offset)));
        }
    }
    const bool kinds_differ = stable == 0 && (kinds & (kinds - 1));
    if (width > stride &&
        (stable % 4 != 0 || nearest < steepest * (kinds_differ ? VALLEY_REACH : 0.5))) {
        const long half = width / 2;
        for (int part = 0; part < 4; part++) {
            refine_cell(self, i + part % 2 * half, j + part / 2 * half, half, stride);
        }
    }
}

void pdd_lattice_refine(pdd_lattice *self, long stride) {
    const long width = self->size / PDD_CHART_BASE_CELLS;
    for (long j = 0; j < self->size; j += width) {
        self->fraction = BASE_WORK + REFINEMENT_WORK * (double)j / (double)self->size;
        for (long i = 0; i < self->size; i += width) {
            refine_cell(self, i, j, width, stride);
        }
    }
    self->fraction = BASE_WORK + REFINEMENT_WORK;
}
