#include "driver/crossing.h"

#include "base/minmax.h"
#include "state/history.h"

/* The intervals between the samples of a panel: few for a function as smooth as the solution. */
enum { FEW_SAMPLES = 4, MOST_SAMPLES = 8 };

enum { FEW_FUNCTIONS = 4 }; /* Their order does not matter. */

/* Bounds on the work in one step. The second narrows a maximum to 1e-8 of the interval. */
enum { MOST_PANELS = 1 << 16, MOST_PEAK_STEPS = 40 };

/* Roughness is the greatest fourth difference of the samples over their range. A sine has these
 * two values with about 6 and 14 samples to a period. A panel is halved and searched again above
 * the first, and doubled only below the second, so it never grows into an alias of a fast
 * oscillation. */
static const double TOO_ROUGH = 0.5;
static const double SMOOTH_ENOUGH = 0.02;

/* A function that varies by less than this part of its distance from 0 is not rough. */
static const double NEGLIGIBLE_RANGE = 1e-6;

/* The last panel may be this much longer, and the shortest spans this many time resolutions. */
static const double MOST_STRETCH = 1.1;
static const double SHORTEST_PANEL = 64;

static const double GOLDEN_SECTION = 0.3819660112501051;

typedef struct sample {
    double t;
    double value;
} sample;

static pdd_status take(pdd_residual function, double t, sample *point) {
    point->t = t;
    const pdd_status status = function.call(function.context, t, &point->value);
    return status == PDD_OK && isnan(point->value) ? PDD_NOT_FINITE : status;
}

/* Golden-section search for the maximum between two samples, until it is >= 0 or plainly not.
 * `bend` is the samples' second difference. It bounds how far the function rises above the best
 * point, also where that is an end, and falls with the square of the distance. */
static pdd_status maximise(pdd_residual function, sample left, sample right, double bend,
                           sample *peak) {
    const double width = right.t - left.t;
    for (int i = 0; i < MOST_PEAK_STEPS && peak->value < 0; i++) {
        const double part = (right.t - left.t) / width;
        const double spread = peak->value - pdd_min(left.value, right.value);
        if (-peak->value >= pdd_max(spread, bend * part * part)) {
            break;
        }
        const bool rightwards = right.t - peak->t > peak->t - left.t;
        const double far = rightwards ? right.t : left.t;
        sample probe;
        const pdd_status status =
            take(function, peak->t + GOLDEN_SECTION * (far - peak->t), &probe);
        if (status != PDD_OK) {
            return status;
        }
        if (probe.value > peak->value) {
            *(rightwards ? &left : &right) = *peak;
            *peak = probe;
        } else {
            *(rightwards ? &right : &left) = probe;
        }
    }
    return PDD_OK;
}

/* Whether the parabola through three samples has its top between the outer two, or up to a
 * quarter of their spacing beyond. */
static bool has_inner_maximum(sample a, sample b, sample c) {
    const double bend = 2 * b.value - a.value - c.value;
    return fabs(c.value - a.value) < 2.5 * bend;
}

/* A point from samples[k]'s neighbourhood: itself, or a higher one if it is a maximum near 0. */
static pdd_status highest_near(pdd_residual function, const sample *samples, int last, int k,
                               sample *peak) {
    const sample left = samples[k > 0 ? k - 1 : k];
    const sample right = samples[k < last ? k + 1 : k];
    const int middle = k == 0 ? 1 : k - (k == last);
    *peak = samples[k];
    if (peak->value < left.value || peak->value < right.value ||
        !has_inner_maximum(samples[middle - 1], samples[middle], samples[middle + 1])) {
        return PDD_OK;
    }
    const double bend =
        2 * samples[middle].value - samples[middle - 1].value - samples[middle + 1].value;
    return maximise(function, left, right, bend, peak);
}

/* An exact 0 must not end the search: the function may have been resting there. */
static pdd_status beyond_zero(void *context, double t, double *value) {
    const pdd_residual *function = context;
    const pdd_status status = function->call(function->context, t, value);
    *value = *value == 0 ? DBL_MIN : *value;
    return status;
}

static pdd_status narrow(pdd_residual function, sample before, sample after, pdd_bracket *bracket) {
    *bracket = (pdd_bracket){.x = {before.t, after.t},
                             .value = {before.value, pdd_max(after.value, DBL_MIN)}};
    const double width = 0.25 * pdd_time_resolution(pdd_max(fabs(after.t), after.t - before.t));
    return pdd_root_narrow((pdd_residual){beyond_zero, &function}, PDD_SEARCH_BRENT, width,
                           bracket);
}

static double roughness_of(const sample *points, int last, double negligible_range) {
    double least = points[0].value;
    double greatest = least;
    double fourth = 0;
    for (int k = 1; k <= last; k++) {
        least = pdd_min(least, points[k].value);
        greatest = pdd_max(greatest, points[k].value);
    }
    for (const sample *p = points; p + 4 <= points + last; p++) {
        fourth = pdd_max(
            fourth, fabs(p[0].value + p[4].value - 4 * (p[1].value + p[3].value) + 6 * p[2].value));
    }
    return greatest - least > negligible_range * fabs(greatest) ? fourth / (greatest - least) : 0;
}

/* A function that hardly changes gives no hint of a bump between the samples. One that is exactly
 * -1 stands for no boundary at all. */
static bool is_flat(const sample *points, int last) {
    bool flat = points[0].value != -1;
    for (int k = 1; k <= last; k++) {
        flat &= fabs(points[k].value - points[0].value) <= NEGLIGIBLE_RANGE * fabs(points[0].value);
    }
    return flat;
}

/* Replaces the bracket if the function crosses before it. */
static pdd_status search_samples(pdd_residual function, sample *points, int last,
                                 pdd_bracket *bracket) {
    pdd_status status = PDD_OK;
    points[0].value = pdd_min(points[0].value, -DBL_MIN);
    for (int k = 0; k <= last && status == PDD_OK; k++) {
        if (k > 0 && points[k - 1].t >= bracket->x[1]) {
            break;
        }
        sample peak;
        status = highest_near(function, points, last, k, &peak);
        if (status != PDD_OK || peak.value < 0) {
            continue;
        }
        const sample before = points[k == 0 || peak.t > points[k].t ? k : k - 1];
        if (peak.t >= bracket->x[1] && before.t < bracket->x[1]) {
            peak = before;
            status = before.t < bracket->x[0] ? take(function, bracket->x[0], &peak) : PDD_OK;
        }
        const bool is_earlier = peak.value >= 0 && peak.t <= bracket->x[1];
        return status == PDD_OK && is_earlier ? narrow(function, before, peak, bracket) : status;
    }
    return status;
}

static double sample_time(double from, double to, int k, int last) {
    return k == last ? to : from + (to - from) * k / last;
}

pdd_status pdd_first_crossing(pdd_residual function, double from, double to, pdd_bracket *bracket) {
    sample points[FEW_SAMPLES + 1];
    pdd_status status = PDD_OK;
    for (int k = 0; k <= FEW_SAMPLES && status == PDD_OK; k++) {
        status = take(function, sample_time(from, to, k, FEW_SAMPLES), &points[k]);
    }
    bracket->x[1] = INFINITY;
    return status == PDD_OK ? search_samples(function, points, FEW_SAMPLES, bracket) : status;
}

typedef struct component {
    const pdd_residuals *functions;
    size_t index;
    double t; /* Of the values in the work space, which the next component may ask for too. */
} component;

static pdd_status component_at(void *context, double t, double *value) {
    component *self = context;
    const pdd_residuals *functions = self->functions;
    double *values = functions->work + (MOST_SAMPLES + 1) * functions->count;
    const pdd_status status =
        t == self->t ? PDD_OK : functions->call(functions->context, t, values);
    self->t = t;
    *value = values[self->index];
    return status;
}

/* The function whose samples, joined by lines, cross first. Searching it first spares the others.
 */
static size_t likely_first(const pdd_residuals *functions) {
    const size_t count = functions->count;
    size_t first = 0;
    double least = INFINITY;
    for (size_t k = 1; k <= MOST_SAMPLES && isinf(least); k++) {
        const double *after = functions->work + k * count;
        const double *before = after - count;
        for (size_t i = 0; i < count; i++) {
            const bool crosses = functions->searched[i] && before[i] < 0 && after[i] >= 0;
            const double part = crosses ? before[i] / (before[i] - after[i]) : INFINITY;
            first = part < least ? i : first;
            least = pdd_min(least, part);
        }
    }
    return first;
}

static pdd_status search_panel(const pdd_residuals *functions, double from, double to,
                               pdd_bracket *bracket, double *roughness) {
    const size_t count = functions->count;
    sample points[MOST_SAMPLES + 1];
    pdd_status status = PDD_OK;
    for (int k = 0; k <= MOST_SAMPLES && status == PDD_OK; k++) {
        points[k].t = sample_time(from, to, k, MOST_SAMPLES);
        status =
            functions->call(functions->context, points[k].t, functions->work + (size_t)k * count);
    }
    const size_t first = status == PDD_OK && count > FEW_FUNCTIONS ? likely_first(functions) : 0;
    component one = {functions, 0, NAN};
    for (size_t j = 0; j < count && status == PDD_OK; j++) {
        one.index = j == 0 ? first : j - (j <= first);
        if (!functions->searched[one.index]) {
            continue;
        }
        for (int k = 0; k <= MOST_SAMPLES; k++) {
            points[k].value = functions->work[(size_t)k * count + one.index];
            status = isnan(points[k].value) ? PDD_NOT_FINITE : status;
        }
        *roughness =
            pdd_max(roughness_of(points, MOST_SAMPLES, functions->negligible_range), *roughness);
        if (functions->longest_flat > 0 && to - from > functions->longest_flat &&
            is_flat(points, MOST_SAMPLES)) {
            *roughness = INFINITY;
        }
        if (status == PDD_OK) {
            status =
                search_samples((pdd_residual){component_at, &one}, points, MOST_SAMPLES, bracket);
        }
    }
    return status;
}

pdd_status pdd_first_crossing_of_any(const pdd_residuals *functions, double from, double to,
                                     double *panel, pdd_bracket *bracket) {
    const double shortest =
        pdd_max((to - from) / functions->most_panels, SHORTEST_PANEL * pdd_time_resolution(to));
    pdd_status status = PDD_OK;
    bracket->x[1] = INFINITY;
    while (status == PDD_OK && from < to && isinf(bracket->x[1])) {
        const double length = pdd_max(*panel, shortest);
        const double end = from + MOST_STRETCH * length < to ? from + length : to;
        double roughness = 0;
        status = search_panel(functions, from, end, bracket, &roughness);
        if (roughness > TOO_ROUGH) {
            *panel = 0.5 * (end - from);
            if (*panel >= shortest) {
                bracket->x[1] = INFINITY;
                continue;
            }
        } else if (roughness < SMOOTH_ENOUGH) {
            *panel = pdd_max(*panel, 2 * (end - from));
        }
        from = end;
    }
    return status;
}

pdd_status pdd_first_crossing_by_panels(pdd_residual function, double from, double to,
                                        double *panel, pdd_bracket *bracket) {
    const bool searched = true;
    double work[PDD_CROSSING_WORK];
    const pdd_residuals one = {function.call, function.context, 1, &searched,
                               MOST_PANELS,   NEGLIGIBLE_RANGE, 0, work};
    return pdd_first_crossing_of_any(&one, from, to, panel, bracket);
}
