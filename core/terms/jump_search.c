#include "terms/jump_search.h"

#include "base/minmax.h"

/* Bisection follows the half with the greater change. A continuous function's change soon falls
 * below this part of the first, and a jump's does not. */
static const double CONTINUOUS_BELOW = 0.1;

static double distance(const double *a, const double *b, const double *size, size_t count) {
    double greatest = 0;
    for (size_t i = 0; i < count; i++) {
        greatest = pdd_max(fabs(a[i] - b[i]) / size[i], greatest);
    }
    return greatest;
}

pdd_status pdd_find_initial_jump(const pdd_history *history, double from, double to, double least,
                                 double *work, double *jump) {
    if (history->constant || !(from < to) || to > history->start) {
        return PDD_OK;
    }
    const size_t n = history->state_count;
    double ends[2] = {from, to};
    double *values[3] = {work, work + n, work + 2 * n};
    double *size = work + 3 * n;
    pdd_status status = pdd_history_initial(history, from, values[0]);
    if (status == PDD_OK) {
        status = pdd_history_initial(history, to, values[1]);
    }
    for (size_t i = 0; i < n; i++) {
        size[i] = fabs(values[0][i]) + fabs(values[1][i]) + DBL_MIN;
    }
    least = pdd_max(least, CONTINUOUS_BELOW * distance(values[0], values[1], size, n));
    const double width = 0.25 * pdd_time_resolution(pdd_max(fabs(from), fabs(to)));
    while (status == PDD_OK && distance(values[0], values[1], size, n) > least) {
        const double middle = 0.5 * (ends[0] + ends[1]);
        if (ends[1] - ends[0] <= width) {
            *jump = middle;
            break;
        }
        double *fresh = values[2];
        status = pdd_history_initial(history, middle, fresh);
        const int dropped =
            distance(values[0], fresh, size, n) > distance(fresh, values[1], size, n);
        ends[dropped] = middle;
        values[2] = values[dropped];
        values[dropped] = fresh;
    }
    return status == PDD_NOT_FINITE ? PDD_OK : status;
}
