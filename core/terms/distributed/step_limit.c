#include "terms/distributed/step_limit.h"

#include "base/minmax.h"

/* Stages lie up to a quarter of a step apart, so one of them sees an arc of that length. */
static const double ARCS_IN_A_STEP = 4;

/* Chebyshev's extreme points on [0, 1] stand for the stages, with their barycentric weights. */
enum { NODES = 9 };
static const double POINTS[NODES] = {
    0,   0.03806023374435663, 0.1464466094067262, 0.3086582838174551,
    0.5, 0.6913417161825449,  0.8535533905932738, 0.9619397662556434,
    1};
static const double WEIGHTS[NODES] = {0.5, -1, 1, -1, 1, -1, 1, -1, 0.5};

static double value_at(const pdd_arc *arc, double t) {
    return pdd_piece_value(arc->c, (t - arc->from) / (arc->to - arc->from));
}

static double interpolate(const double *values, double x) {
    double sum = 0;
    double total = 0;
    for (size_t j = 0; j < NODES; j++) {
        if (x == POINTS[j]) {
            return values[j];
        }
        const double weight = WEIGHTS[j] / (x - POINTS[j]);
        sum += weight * values[j];
        total += weight;
    }
    return sum / total;
}

/* Whether the short arcs between two times hold anything that a few samples do not show. Often they
 * are short only because of a breakpoint, or of another state. */
static bool hides_detail(const pdd_arc *arcs, size_t count, double from, double to,
                         double tolerance) {
    double values[NODES];
    double size = 0;
    for (size_t j = 0; j < NODES; j++) {
        const double t = from + POINTS[j] * (to - from);
        values[j] = value_at(&arcs[pdd_arcs_find(arcs, count, t)], t);
        size = pdd_max(size, fabs(values[j]));
    }
    double allowed = tolerance * size * (to - from);
    for (size_t i = pdd_arcs_find(arcs, count, from); i < count && arcs[i].from < to; i++) {
        const double first = pdd_max(arcs[i].from, from);
        const double length = pdd_min(arcs[i].to, to) - first;
        for (int k = 0; k < 3 && ARCS_IN_A_STEP * (arcs[i].to - arcs[i].from) < to - from; k++) {
            const double t = first + length * (k + 0.5) / 3;
            allowed -= length / 3 *
                       fabs(value_at(&arcs[i], t) - interpolate(values, (t - from) / (to - from)));
        }
        if (allowed < 0) {
            return true;
        }
    }
    return false;
}

/* A step may end where a short arc arrives, or be a few times as long as the arc. */
static double limit_by_lengths(const pdd_arc *arcs, size_t count, double edge, double resolution,
                               double step) {
    for (size_t i = pdd_arcs_find(arcs, count, edge); i < count; i++) {
        const pdd_arc *arc = &arcs[i];
        if (arc->from - edge >= step || resolution >= step) {
            break;
        }
        step = pdd_min(step, pdd_max(pdd_max(arc->from - edge, resolution),
                                     ARCS_IN_A_STEP * (arc->to - arc->from)));
    }
    return step;
}

double pdd_limit_step_for_kernel(const pdd_convolution *convolution, const pdd_spline *splines,
                                 size_t width, size_t count, double step) {
    const double end = splines->arcs[count - 1].to;
    for (size_t i = 0; i < convolution->count && step > convolution->detail; i++) {
        const pdd_window *window = &convolution->windows[i];
        const double edge = end - window->least;
        const double limited = limit_by_lengths(
            splines->arcs, count, edge, pdd_convolution_resolution(convolution, window), step);
        for (size_t c = 0; c < width && limited < step; c++) {
            if (!(edge < end) ||
                hides_detail(splines[c].arcs, count, edge, pdd_min(edge + step, end),
                             convolution->goal.tolerance)) {
                step = limited;
            }
        }
    }
    return step;
}
