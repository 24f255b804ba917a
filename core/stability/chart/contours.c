/* The boundary of the stable region, as the zero contour of the leading growth rate: marching
 * squares on an adaptive lattice, with each crossing of an edge located by a root search. */
#include "stability/chart/contours.h"

#include <stdlib.h>
#include <string.h>

#include "base/array.h"
#include "stability/chart/corners.h"

/* A curve that has fewer points than this between two corners may have neighbours that were missed.
 * So may a loop that is no longer than twice this. */
enum { SHORTEST_PIECE = 3 };

/* Points closer than this, in the unit square, are one: the contour passes through a node. */
static const double SAME_POINT = 1e-6;
/* A thin wedge leaves islands on the lattice. They repeat its two curves, within this many cells.
 */
static const double SAME_CURVE = 0.25;
/* Two curves that end further apart than this, in cells, have not met. Something lies between them,
 * unless both would leave the chart within the second distance. */
static const double WIDEST_GAP = 0.25;
static const double NEAR_FRAME = 2;
/* The cells round such a place that are reported with it. */
static const double DOUBTED = 4;

typedef struct tracer {
    pdd_lattice *lattice;
    pdd_chart *chart;
    size_t capacity;
    long stride;
    unsigned char *visited; /* By node: bit 0 for its edge to the left, bit 1 to the right. */
    pdd_path *loops;
    size_t loop_count;
    size_t loop_capacity;
} tracer;

/* An edge from a stable node to a neighbour that is not. */
typedef struct edge {
    long i;
    long j;
    long di;
    long dj;
} edge;

static bool is_stable(const tracer *self, long i, long j) {
    return pdd_sample_is_stable(pdd_lattice_node(self->lattice, i, j));
}

static unsigned char *visited_at(const tracer *self, edge e) {
    return &self->visited[(e.i + e.j * (long)(self->chart->cells + 1)) / self->stride];
}

/* The next edge that the contour crosses, with the stable side on its left. Where only opposite
 * corners of a cell are stable, its centre says whether they are joined. */
static edge next_edge(const tracer *self, edge e) {
    const long ahead_i = -e.dj;
    const long ahead_j = e.di;
    const bool straight = is_stable(self, e.i + ahead_i, e.j + ahead_j);
    const long far_i = e.i + e.di + ahead_i;
    const long far_j = e.j + e.dj + ahead_j;
    if (is_stable(self, far_i, far_j) &&
        (straight || is_stable(self, (e.i + far_i) / 2, (e.j + far_j) / 2))) {
        return (edge){far_i, far_j, -ahead_i, -ahead_j};
    }
    return straight ? (edge){e.i + ahead_i, e.j + ahead_j, e.di, e.dj}
                    : (edge){e.i, e.j, ahead_i, ahead_j};
}

static bool is_near(const pdd_boundary_point *a, const pdd_boundary_point *b) {
    return (a->mode.kind == PDD_CROSSING_NONE) == (b->mode.kind == PDD_CROSSING_NONE) &&
           pdd_chart_distance(a->point, b->point) < SAME_POINT;
}

/* Of a run along the chart's frame, only the first node and the frame's corners are kept. */
static void add_crossing(const tracer *self, edge e, pdd_path *loop) {
    pdd_lattice *lattice = self->lattice;
    const pdd_sample *inside = pdd_lattice_node(lattice, e.i, e.j);
    const pdd_sample *outside = pdd_lattice_node(lattice, e.i + e.di, e.j + e.dj);
    pdd_boundary_point found = {.point = {inside->point[0], inside->point[1]}, .inside = inside};
    if (outside != lattice->nowhere) {
        found = pdd_chart_locate(lattice, inside, outside);
    } else if (loop->count > 0 && pdd_path_at(loop, -1)->mode.kind == PDD_CROSSING_NONE &&
               (e.i % lattice->size != 0 || e.j % lattice->size != 0)) {
        return;
    }
    self->chart->has_jumps = self->chart->has_jumps || found.is_jump;
    if (loop->count == 0 || !is_near(&found, &loop->points[loop->count - 1])) {
        pdd_path_add(lattice, loop, found);
    }
}

static void trace(const tracer *self, edge start, pdd_path *loop) {
    edge e = start;
    do {
        if (e.dj == 0) {
            *visited_at(self, e) |= e.di > 0 ? 2 : 1;
        }
        add_crossing(self, e, loop);
        e = next_edge(self, e);
    } while (memcmp(&e, &start, sizeof e) != 0 && self->lattice->status == PDD_OK);
    if (loop->count > 1 && is_near(pdd_path_at(loop, 0), pdd_path_at(loop, -1))) {
        loop->count--;
    }
}

static void add_vertex(tracer *self, const pdd_boundary_point *point, bool begins_piece) {
    pdd_chart *chart = self->chart;
    pdd_chart_vertex *vertices =
        pdd_array_reserve(chart->vertices, chart->count, &self->capacity, sizeof *vertices);
    if (!vertices) {
        self->lattice->status = PDD_NO_MEMORY;
        return;
    }
    chart->vertices = vertices;
    vertices[chart->count++] = (pdd_chart_vertex){.point = {point->point[0], point->point[1]},
                                                  .frequency = point->mode.frequency,
                                                  .kind = point->mode.kind,
                                                  .begins_piece = begins_piece};
}

void pdd_chart_doubt(pdd_chart *chart, const double point[2]) {
    for (int axis = 0; axis < 2; axis++) {
        double *range = chart->unresolved[axis];
        const double reach = DOUBTED / (double)chart->cells;
        range[0] = fmin(chart->resolved ? 1 : range[0], pdd_chart_clamp(point[axis] - reach));
        range[1] = fmax(chart->resolved ? 0 : range[1], pdd_chart_clamp(point[axis] + reach));
    }
    chart->resolved = false;
}

/* Of a curve that leads from `before` to `last`, and on through the points `found`. */
static const pdd_boundary_point *curve_end(const pdd_chart *chart, const pdd_boundary_point *before,
                                           const pdd_boundary_point *last, const pdd_path *found,
                                           bool *leaves) {
    for (size_t i = 0; i < found->count; i++) {
        before = last;
        last = &found->points[i];
    }
    const double share =
        NEAR_FRAME / (double)chart->cells / pdd_chart_distance(before->point, last->point);
    const double ahead[2] = {last->point[0] + share * (last->point[0] - before->point[0]),
                             last->point[1] + share * (last->point[1] - before->point[1])};
    *leaves = !pdd_chart_holds(ahead);
    return last;
}

static void check_segment(const tracer *self, const pdd_boundary_point *a,
                          const pdd_boundary_point *b) {
    if (!pdd_is_on_boundary(self->lattice, a, b, 1 / (double)self->chart->cells)) {
        pdd_chart_doubt(self->chart, a->point);
    }
}

static void check_gap(const tracer *self, const pdd_path *loop, long k, const pdd_path found[2],
                      bool is_break) {
    pdd_chart *chart = self->chart;
    bool leaves[2];
    const pdd_boundary_point *a =
        curve_end(chart, pdd_path_at(loop, k - 1), pdd_path_at(loop, k), &found[0], &leaves[0]);
    const pdd_boundary_point *b =
        curve_end(chart, pdd_path_at(loop, k + 2), pdd_path_at(loop, k + 1), &found[1], &leaves[1]);
    if (!is_break) {
        check_segment(self, a, b);
    } else if (a->mode.kind != PDD_CROSSING_NONE && b->mode.kind != PDD_CROSSING_NONE &&
               pdd_chart_distance(a->point, b->point) > WIDEST_GAP / (double)chart->cells &&
               !(leaves[0] && leaves[1])) {
        pdd_chart_doubt(chart, a->point);
        pdd_chart_doubt(chart, b->point);
    }
}

/* Adds the points between k and k + 1, and then k + 1. Returns whether a new curve begins. */
static bool add_corner(tracer *self, const pdd_path *loop, long k) {
    pdd_path found[2] = {{0}, {0}};
    const bool is_break = pdd_chart_find_corner(self->lattice, loop, k, self->chart->cells, found);
    for (size_t i = 0; i < found[0].count; i++) {
        add_vertex(self, &found[0].points[i], false);
    }
    for (size_t i = found[1].count; i-- > 0;) {
        add_vertex(self, &found[1].points[i], is_break && i + 1 == found[1].count);
    }
    add_vertex(self, pdd_path_at(loop, k + 1), is_break && found[1].count == 0);
    check_gap(self, loop, k, found, is_break);
    free(found[0].points);
    free(found[1].points);
    return is_break;
}

/* The edge of the chart may cut a curve short, but another curve should not. */
static bool is_corner(const pdd_path *loop, long k) {
    return pdd_path_at(loop, k)->mode.kind != PDD_CROSSING_NONE &&
           pdd_path_at(loop, k + 1)->mode.kind != PDD_CROSSING_NONE &&
           pdd_path_at(loop, k)->ends_piece;
}

static void add_loop(tracer *self, pdd_path *loop) {
    pdd_chart *chart = self->chart;
    const size_t first = chart->count;
    bool is_speck = loop->count <= 2 * (size_t)SHORTEST_PIECE;
    pdd_path_refine(self->lattice, loop);
    for (long k = 0; k < (long)loop->count; k++) {
        bool is_break = false;
        if (pdd_path_at(loop, k)->ends_piece) {
            is_break = add_corner(self, loop, k);
        } else {
            add_vertex(self, pdd_path_at(loop, k + 1), false);
            check_segment(self, pdd_path_at(loop, k), pdd_path_at(loop, k + 1));
        }
        for (long ahead = 1; ahead < SHORTEST_PIECE && is_break && is_corner(loop, k); ahead++) {
            if (is_corner(loop, k + ahead)) {
                pdd_chart_doubt(chart, pdd_path_at(loop, k)->point);
            }
        }
        is_speck = is_speck && pdd_path_at(loop, k)->mode.kind != PDD_CROSSING_NONE;
    }
    if (chart->count > first) {
        chart->vertices[first].begins_loop = true;
        if (is_speck) {
            pdd_chart_doubt(chart, chart->vertices[first].point);
        }
    }
}

static void trace_loop(tracer *self, edge start) {
    pdd_path *loops =
        pdd_array_reserve(self->loops, self->loop_count, &self->loop_capacity, sizeof *loops);
    if (!loops) {
        self->lattice->status = PDD_NO_MEMORY;
        return;
    }
    self->loops = loops;
    loops[self->loop_count] = (pdd_path){0};
    trace(self, start, &loops[self->loop_count++]);
}

/* Traces the loops through the level edges that have been evaluated, since every loop crosses one.
 * Returns whether there was a new one, whose tracing may have evaluated more. */
static bool trace_new_loops(tracer *self) {
    pdd_lattice *lattice = self->lattice;
    const size_t before = self->loop_count;
    for (long j = 0; j <= lattice->size; j += self->stride) {
        for (long k = 0; k <= 2 * (long)self->chart->cells + 1 && lattice->status == PDD_OK; k++) {
            const edge e = {k / 2 * self->stride, j, k % 2 ? self->stride : -self->stride, 0};
            const pdd_sample *inside = pdd_lattice_peek(lattice, e.i, j);
            const pdd_sample *outside = pdd_lattice_peek(lattice, e.i + e.di, j);
            if (inside && outside && pdd_sample_is_stable(inside) &&
                !pdd_sample_is_stable(outside) && !(*visited_at(self, e) & (k % 2 ? 2 : 1))) {
                trace_loop(self, e);
            }
        }
    }
    return self->loop_count > before;
}

static double distance_to_segment(const double point[2], const double a[2], const double b[2]) {
    const double dx = b[0] - a[0];
    const double dy = b[1] - a[1];
    const double along = ((point[0] - a[0]) * dx + (point[1] - a[1]) * dy) / (dx * dx + dy * dy);
    const double share = fmin(fmax(along, 0), 1);
    return pdd_chart_distance(point, (const double[]){a[0] + share * dx, a[1] + share * dy});
}

/* Whether all of a loop lies on the curves that the chart has already. */
static bool is_repeat(const pdd_chart *chart, const pdd_path *loop) {
    const double allowed = SAME_CURVE / (double)chart->cells;
    bool on = true;
    for (size_t i = 0; i < loop->count && on; i++) {
        on = false;
        for (size_t k = 1; k < chart->count && !on; k++) {
            const pdd_chart_vertex *end = &chart->vertices[k];
            on = !end->begins_piece && !end->begins_loop &&
                 distance_to_segment(loop->points[i].point, end[-1].point, end->point) < allowed;
        }
    }
    return on;
}

/* The longest first, since a wedge or a band that is followed from it may cover the others. */
static void add_loops(tracer *self) {
    for (size_t left = self->loop_count; left > 0; left--) {
        size_t longest = 0;
        for (size_t i = 1; i < left; i++) {
            longest = self->loops[i].count > self->loops[longest].count ? i : longest;
        }
        pdd_path *loop = &self->loops[longest];
        if (self->lattice->status == PDD_OK && !is_repeat(self->chart, loop)) {
            add_loop(self, loop);
        }
        free(loop->points);
        *loop = self->loops[left - 1];
    }
}

static pdd_status draw(pdd_lattice *lattice, size_t cells, pdd_chart *chart) {
    free(chart->vertices);
    *chart = (pdd_chart){.cells = cells, .resolved = true};
    tracer self = {.lattice = lattice, .chart = chart, .stride = lattice->size / (long)cells};
    self.visited = calloc((cells + 1) * (cells + 1), 1);
    if (!self.visited) {
        return PDD_NO_MEMORY;
    }
    pdd_lattice_refine(lattice, self.stride);
    while (trace_new_loops(&self)) {
    }
    add_loops(&self);
    free(self.visited);
    free(self.loops);
    return lattice->status;
}

pdd_status pdd_chart_draw(pdd_lattice *lattice, pdd_chart *chart) {
    pdd_status status = PDD_OK;
    for (size_t cells = lattice->problem->cells;
         status == PDD_OK && cells <= lattice->problem->most_cells && !chart->resolved;
         cells *= 2) {
        status = draw(lattice, cells, chart);
    }
    return status;
}

size_t pdd_chart_loop_end(const pdd_chart *chart, size_t first) {
    size_t end = first + 1;
    while (end < chart->count && !chart->vertices[end].begins_loop) {
        end++;
    }
    return end;
}

/* By the winding number. */
bool pdd_chart_reaches(const pdd_chart *chart, const double point[2], double distance) {
    int winding = 0;
    for (size_t first = 0, end = 0; first < chart->count; first = end) {
        end = pdd_chart_loop_end(chart, first);
        for (size_t k = first; k < end; k++) {
            const double *a = chart->vertices[k > first ? k - 1 : end - 1].point;
            const double *b = chart->vertices[k].point;
            if (distance_to_segment(point, a, b) < distance) {
                return true;
            }
            if ((a[1] <= point[1]) != (b[1] <= point[1]) &&
                point[0] < a[0] + (point[1] - a[1]) / (b[1] - a[1]) * (b[0] - a[0])) {
                winding += b[1] > point[1] ? 1 : -1;
            }
        }
    }
    return winding > 0;
}
