#include "terms/initial_slope.h"

#include "base/array.h"
#include "base/minmax.h"
#include "terms/jump_search.h"

/* A series has converged when its last few terms are noise, as in Chebfun (Battles and Trefethen,
 * SIAM J. Sci. Comput. 25, 2004). The halvings take an interval down to 1e-12 of itself. */
enum { NODES = PDD_SLOPE_NODES, TAIL_TERMS = 4, MOST_HALVINGS = 40 };

/* The nodes leave the ends unseen, so the series must also meet the function there, to within this
 * many times its noise. */
static const double END_SLACK = 100;

static const double PI = 3.14159265358979323846;

/* Interpolates at Chebyshev points of the first kind, which avoid the ends and so the jumps. */
static pdd_status interpolate(const pdd_history *history, size_t state, double from, double to,
                              double *series) {
    double values[NODES];
    for (int j = 0; j < NODES; j++) {
        const double t = from + (to - from) * 0.5 * (1 + cos(PI * (j + 0.5) / NODES));
        const pdd_status status = pdd_history_initial(history, t, history->scratch);
        if (status != PDD_OK) {
            return status;
        }
        values[j] = history->scratch[state];
    }
    series[0] = 0;
    for (int j = 0; j < NODES; j++) {
        series[0] += values[j] / NODES;
    }
    for (int k = 1; k < NODES; k++) {
        series[k] = 0;
        for (int j = 0; j < NODES; j++) {
            const int angle = k * (2 * j + 1) % (4 * NODES);
            series[k] += (values[j] - values[0]) * cos(PI * angle / (2 * NODES)) * 2 / NODES;
        }
    }
    return PDD_OK;
}

/* Rounding of the values, and of the times at which they were taken. */
static double noise_level(const double *series, double from, double to) {
    double variation = 0;
    for (int k = 1; k < NODES; k++) {
        variation += k * fabs(series[k]);
    }
    const double time_rounding = pdd_max(fabs(from), fabs(to)) / (to - from);
    return 2 * DBL_EPSILON * (fabs(series[0]) + variation * (1 + time_rounding));
}

static double tail_size(const double *series) {
    double tail = 0;
    for (int k = NODES - TAIL_TERMS; k < NODES; k++) {
        tail = pdd_max(tail, fabs(series[k]));
    }
    return tail;
}

/* Trailing terms that are only noise are dropped first: the derivative would magnify them by k^2.
 */
static void differentiate(pdd_initial_slope *fit, const double *series, double noise) {
    int last = NODES - 1;
    while (last > 0 && fabs(series[last]) <= 0.25 * noise) {
        last--;
    }
    for (int k = NODES - 1; k >= 0; k--) {
        const double above = k + 2 < NODES ? fit->series[k + 2] : 0;
        fit->series[k] = k < last ? above + 4 * (k + 1) * series[k + 1] / (fit->to - fit->from) : 0;
    }
}

/* How far the series misses the function just inside the ends. */
static pdd_status measure_ends(const pdd_history *history, size_t state, const double *series,
                               double from, double to, double *miss) {
    const double inset = pdd_min(pdd_time_nudge(from, to), 0.25 * (to - from));
    pdd_status status = PDD_OK;
    for (int end = 0; end < 2 && status == PDD_OK; end++) {
        status = pdd_history_initial(history, end ? to - inset : from + inset, history->scratch);
        double value = 0;
        for (int k = 0; k < NODES; k++) {
            value += end || k % 2 == 0 ? series[k] : -series[k];
        }
        *miss = pdd_max(*miss, fabs(value - history->scratch[state]));
    }
    return status;
}

/* Cuts the interval around t, at a jump or else in the middle, until the series converges. Failing
 * that, it keeps the best one. */
static pdd_status refit(pdd_initial_slope *fit, const pdd_history *history, size_t state, double t,
                        double from, double to, double *work) {
    double least_error = INFINITY;
    for (int halving = 0; halving < MOST_HALVINGS && to > from; halving++) {
        double series[NODES];
        double miss = 0;
        pdd_status status = interpolate(history, state, from, to, series);
        status = status == PDD_OK ? measure_ends(history, state, series, from, to, &miss) : status;
        if (status != PDD_OK) {
            return status;
        }
        const double noise = noise_level(series, from, to);
        const double tail = pdd_max(tail_size(series), miss / END_SLACK);
        if (tail <= noise || tail / (to - from) < least_error) {
            least_error = tail / (to - from);
            fit->from = from;
            fit->to = to;
            differentiate(fit, series, noise);
        }
        if (tail <= noise) {
            break;
        }
        const double inset = pdd_time_nudge(from, to);
        double cut = 0.5 * (from + to);
        status = pdd_find_initial_jump(history, from + inset, to - inset, 0, work, &cut);
        if (status != PDD_OK) {
            return status;
        }
        *(t < cut ? &to : &from) = cut;
    }
    return isfinite(least_error) ? PDD_OK : PDD_NOT_FINITE;
}

static double clenshaw(const pdd_initial_slope *fit, double t) {
    const double x = (2 * t - fit->from - fit->to) / (fit->to - fit->from);
    double next = 0;
    double after_next = 0;
    for (int k = NODES - 1; k > 0; k--) {
        const double sum = fit->series[k] + 2 * x * next - after_next;
        after_next = next;
        next = sum;
    }
    return 0.5 * fit->series[0] + x * next - after_next;
}

/* Fits within the stretch around t that is free of declared jumps. */
static pdd_status fit_around(pdd_initial_slope *fit, const pdd_history *history, size_t state,
                             double t, double *work) {
    const size_t passed = pdd_array_rank(history->jumps, history->jump_count, t);
    double from = pdd_min(fit->earliest, t);
    double to = history->start;
    if (passed > 0) {
        from = pdd_max(from, history->jumps[passed - 1]);
    }
    if (passed < history->jump_count) {
        to = pdd_min(to, history->jumps[passed]);
    }
    return refit(fit, history, state, t, from, to, work);
}

pdd_status pdd_initial_slope_at(pdd_initial_slope *fit, const pdd_history *history, size_t state,
                                double t, double *work, double *slope) {
    if (!fit->started) {
        *fit = (pdd_initial_slope){.started = true, .earliest = t};
    }
    /* A time before the first gets a fit of its own, so that no result depends on earlier calls. */
    pdd_initial_slope passing = {.earliest = t};
    pdd_initial_slope *used = t < fit->earliest ? &passing : fit;
    if (!(t >= used->from && t < used->to)) {
        const pdd_status status = fit_around(used, history, state, t, work);
        if (status != PDD_OK) {
            return status;
        }
    }
    *slope = clenshaw(used, t);
    return PDD_OK;
}
