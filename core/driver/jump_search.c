#include "driver/jump_search.h"

#include "base/minmax.h"

/* A continuous function's change falls as its interval is halved, and a jump's does not. */
static const double CONTINUOUS_BELOW = 0.1;

static double distance(const pdd_term_context *context, const double *a, const double *b) {
    double greatest = 0;
    for (size_t i = 0; i < context->history->state_count; i++) {
        const double tolerance = context->atol[i] + context->rtol * pdd_max(fabs(a[i]), fabs(b[i]));
        greatest = pdd_max(greatest, fabs(a[i] - b[i]) / tolerance);
    }
    return greatest;
}

pdd_status pdd_find_initial_jump(const pdd_term_context *context, double from, double to,
                                 double *work, double *jump) {
    const pdd_history *history = context->history;
    if (history->constant || !(from < to) || to > history->start) {
        return PDD_OK;
    }
    double ends[2] = {from, to};
    double *values[3] = {work, work + history->state_count, work + 2 * history->state_count};
    pdd_status status = pdd_history_initial(history, from, values[0]);
    if (status == PDD_OK) {
        status = pdd_history_initial(history, to, values[1]);
    }
    const double least = pdd_max(1, CONTINUOUS_BELOW * distance(context, values[0], values[1]));
    const double width = 0.25 * pdd_time_resolution(pdd_max(fabs(from), fabs(to)));
    while (status == PDD_OK && distance(context, values[0], values[1]) > least) {
        const double middle = 0.5 * (ends[0] + ends[1]);
        if (ends[1] - ends[0] <= width) {
            *jump = middle;
            break;
        }
        double *fresh = values[2];
        status = pdd_history_initial(history, middle, fresh);
        const int dropped =
            distance(context, values[0], fresh) > distance(context, fresh, values[1]);
        ends[dropped] = middle;
        values[2] = values[dropped];
        values[dropped] = fresh;
    }
    return status == PDD_NOT_FINITE ? PDD_OK : status;
}
