/* A chart: the contours of its lattice, and then each smaller island in a window of its own. */
#include "polydde/internal/chart.h"

#include <stdlib.h>

#include "stability/chart/contours.h"
#include "stability/chart/seeds.h"

enum { MOST_WINDOWS = 6 };

/* In cells: the first window's reach from its seed, and how near a known region a seed is taken to
 * belong to it. */
static const double FIRST_REACH = 2;
static const double SAME_REGION = 0.5;
/* A window grows by the first factor if the island leaves it, and shrinks by the second if the
 * island falls between its nodes. */
static const double WIDER = 3;
static const double NARROWER = 16;

/* A part of the chart, as a unit square. */
typedef struct window {
    pdd_lattice *whole;
    double from[2];
    double to[2];
} window;

static void to_chart(const window *self, const double point[2], double outer[2]) {
    for (int axis = 0; axis < 2; axis++) {
        outer[axis] = self->from[axis] * (1 - point[axis]) + self->to[axis] * point[axis];
    }
}

static pdd_status analyse_in_window(void *context, const double point[2], double *state,
                                    pdd_mode *mode) {
    const window *self = context;
    const pdd_chart_problem *problem = self->whole->problem;
    double outer[2];
    to_chart(self, point, outer);
    self->whole->evaluations++;
    const pdd_status status =
        problem->progress ? problem->progress(problem->context, self->whole->fraction) : PDD_OK;
    return status == PDD_OK ? problem->analyse(problem->context, outer, state, mode) : status;
}

/* Whether a loop meets a side of the window that is inside the chart. */
static bool is_cut(const window *self, const pdd_chart *loop) {
    bool cut = false;
    for (size_t k = 0; k < 2 * loop->count; k++) {
        const double place = loop->vertices[k / 2].point[k % 2];
        cut = cut || (place == 0 && self->from[k % 2] > 0) || (place == 1 && self->to[k % 2] < 1);
    }
    return cut;
}

static pdd_status append(const window *self, const pdd_chart *loop, pdd_chart *chart) {
    pdd_chart_vertex *vertices =
        realloc(chart->vertices, (chart->count + loop->count) * sizeof *vertices);
    if (!vertices) {
        return PDD_NO_MEMORY;
    }
    chart->vertices = vertices;
    for (size_t k = 0; k < loop->count; k++) {
        vertices[chart->count] = loop->vertices[k];
        to_chart(self, loop->vertices[k].point, vertices[chart->count++].point);
    }
    return PDD_OK;
}

/* Adds the loop round a seed if the window shows it whole, and then sets *reach to 0. Otherwise it
 * sets the reach to try next. */
static pdd_status try_window(pdd_lattice *whole, const pdd_sample *seed, double *reach,
                             pdd_chart *chart) {
    window self = {.whole = whole};
    pdd_chart_problem problem = {.analyse = analyse_in_window,
                                 .context = &self,
                                 .state_count = whole->problem->state_count,
                                 .state = seed->state,
                                 .cells = 2 * (size_t)PDD_CHART_BASE_CELLS,
                                 .most_cells = 4 * (size_t)PDD_CHART_BASE_CELLS};
    for (int axis = 0; axis < 2; axis++) {
        self.from[axis] = pdd_chart_clamp(seed->point[axis] - *reach);
        self.to[axis] = pdd_chart_clamp(seed->point[axis] + *reach);
        problem.start[axis] =
            (seed->point[axis] - self.from[axis]) / (self.to[axis] - self.from[axis]);
    }
    pdd_lattice lattice;
    pdd_chart part = {0};
    pdd_status status = pdd_lattice_init(&lattice, &problem);
    status = status == PDD_OK ? pdd_chart_draw(&lattice, &part) : status;
    pdd_lattice_release(&lattice);
    pdd_chart loop = {0};
    bool found = false;
    for (size_t first = 0; status == PDD_OK && first < part.count && !found; first += loop.count) {
        loop.vertices = part.vertices + first;
        loop.count = pdd_chart_loop_end(&part, first) - first;
        found = pdd_chart_reaches(&loop, problem.start, SAME_REGION / (double)part.cells);
    }
    *reach = !found ? *reach / NARROWER : is_cut(&self, &loop) ? *reach * WIDER : 0;
    if (*reach == 0) {
        status = append(&self, &loop, chart);
        chart->has_jumps = chart->has_jumps || part.has_jumps;
        if (!part.resolved) {
            pdd_chart_doubt(chart, seed->point);
        }
    }
    free(part.vertices);
    return status;
}

static pdd_status add_islands(pdd_lattice *lattice, pdd_chart *chart) {
    const pdd_sample *seeds[PDD_CHART_MAX_SEEDS];
    const size_t count = pdd_chart_find_seeds(lattice, seeds);
    const double cell = 1 / (double)chart->cells;
    pdd_status status = lattice->status;
    for (size_t k = 0; k < count && status == PDD_OK; k++) {
        if (pdd_chart_reaches(chart, seeds[k]->point, SAME_REGION * cell)) {
            continue;
        }
        /* A window of this reach would be no finer than the lattice, which has missed the island.
         */
        const double widest = PDD_CHART_BASE_CELLS * cell;
        double reach = FIRST_REACH * cell;
        for (int i = 0; i < MOST_WINDOWS && reach > 0 && reach < widest && status == PDD_OK; i++) {
            status = try_window(lattice, seeds[k], &reach, chart);
        }
        if (reach > 0) {
            pdd_chart_doubt(chart, seeds[k]->point);
        }
    }
    return status;
}

static void measure_shares(const pdd_lattice *lattice, pdd_chart *chart) {
    const long stride = lattice->size / PDD_CHART_BASE_CELLS;
    const double share = 1.0 / ((PDD_CHART_BASE_CELLS + 1) * (PDD_CHART_BASE_CELLS + 1));
    for (long j = 0; j <= lattice->size; j += stride) {
        for (long i = 0; i <= lattice->size; i += stride) {
            const pdd_sample *node = pdd_lattice_peek(lattice, i, j);
            chart->ended += node->reached ? 0 : share;
            chart->undefined += node->reached && !node->analysed ? share : 0;
            const bool interior = i % lattice->size != 0 && j % lattice->size != 0;
            const bool steady = node->analysed && fabs(node->mode.growth) <= node->mode.margin;
            chart->neutral += interior && steady ? share : 0;
        }
    }
    chart->evaluations = lattice->evaluations;
}

static bool is_valid_count(size_t cells) {
    return cells >= PDD_CHART_BASE_CELLS && cells <= PDD_CHART_MAX_CELLS && !(cells & (cells - 1));
}

pdd_status pdd_stability_chart(const pdd_chart_problem *problem, pdd_chart *chart) {
    *chart = (pdd_chart){0};
    if (!is_valid_count(problem->cells) || !is_valid_count(problem->most_cells) ||
        problem->cells > problem->most_cells || !pdd_chart_holds(problem->start)) {
        return PDD_BAD_ARGUMENT;
    }
    pdd_lattice lattice;
    pdd_status status = pdd_lattice_init(&lattice, problem);
    if (status == PDD_OK) {
        status = pdd_chart_draw(&lattice, chart);
    }
    if (status == PDD_OK) {
        status = add_islands(&lattice, chart);
    }
    if (status == PDD_OK) {
        measure_shares(&lattice, chart);
    }
    pdd_lattice_release(&lattice);
    return status;
}
