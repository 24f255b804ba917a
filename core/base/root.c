#include "polydde/root.h"

#include <float.h>
#include <math.h>
#include <stdbool.h>

/* What Brent's method remembers between iterations. */
typedef struct brent_memory {
    double x; /* The best point before the present one. */
    double value;
    double step;
    double earlier_step;
} brent_memory;

static double midpoint(const pdd_bracket *bracket) {
    return 0.5 * bracket->x[0] + 0.5 * bracket->x[1];
}

static bool is_inside(const pdd_bracket *bracket, double x) {
    return x > fmin(bracket->x[0], bracket->x[1]) && x < fmax(bracket->x[0], bracket->x[1]);
}

static bool is_narrow(const pdd_bracket *bracket, double width) {
    return bracket->value[0] == 0 || bracket->value[1] == 0 ||
           fabs(bracket->x[1] - bracket->x[0]) <= width || !is_inside(bracket, midpoint(bracket));
}

/* From the best end to the zero of the secant, or of the inverse parabola through three points. */
static double interpolated_step(const pdd_bracket *bracket, int best, const brent_memory *memory) {
    const double fa = memory->value;
    const double fb = bracket->value[best];
    const double fc = bracket->value[1 - best];
    const double to_a = memory->x - bracket->x[best];
    const double to_c = bracket->x[1 - best] - bracket->x[best];
    if (fa == fb || fa == fc) {
        return to_c * (fb / (fb - fc));
    }
    return to_a * (fb / (fa - fb)) * (fc / (fa - fc)) + to_c * (fa / (fc - fa)) * (fb / (fc - fb));
}

/* Interpolates while that halves the step every second time, and bisects otherwise (Brent, 1973).
 */
static double brent_point(const pdd_bracket *bracket, double width, brent_memory *memory) {
    const int best = fabs(bracket->value[1]) < fabs(bracket->value[0]);
    const double x = bracket->x[best];
    const double half = midpoint(bracket) - x;
    const double least = fmax(0.5 * width, DBL_EPSILON * fabs(x));
    double step = interpolated_step(bracket, best, memory);
    const bool trusted = step / half >= 0 && step / half < 1.5 &&
                         fabs(memory->earlier_step) > least &&
                         fabs(step) < 0.5 * fabs(memory->earlier_step);
    step = trusted ? step : half;
    *memory = (brent_memory){x, bracket->value[best], step, trusted ? memory->step : half};
    const double next = x + copysign(fmax(fabs(step), least), half);
    return is_inside(bracket, next) ? next : midpoint(bracket);
}

pdd_status pdd_root_narrow(pdd_residual residual, pdd_search search, double width,
                           pdd_bracket *bracket) {
    const double *ends = bracket->value;
    if (isnan(ends[0]) || isnan(ends[1])) {
        return PDD_NOT_FINITE;
    }
    if (!isfinite(bracket->x[0]) || !isfinite(bracket->x[1]) || (ends[0] > 0 && ends[1] > 0) ||
        (ends[0] < 0 && ends[1] < 0)) {
        return PDD_BAD_ARGUMENT;
    }
    const double length = bracket->x[1] - bracket->x[0];
    brent_memory memory = {bracket->x[0], ends[0], 2 * length, 2 * length};
    while (!is_narrow(bracket, width)) {
        const double x =
            search == PDD_SEARCH_BRENT ? brent_point(bracket, width, &memory) : midpoint(bracket);
        double value = NAN;
        bracket->iterations++;
        const pdd_status status = residual.call(residual.context, x, &value);
        if (status != PDD_OK || isnan(value)) {
            return status != PDD_OK ? status : PDD_NOT_FINITE;
        }
        const int end = value == 0 || (value > 0) == (ends[1] > 0);
        bracket->x[end] = x;
        bracket->value[end] = value;
    }
    return PDD_OK;
}
