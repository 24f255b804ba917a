#include "terms/distributed/convolution.h"

#include <stdlib.h>

#include "base/minmax.h"
#include "kernel/shape.h"

/* A window with less than this share of the mean window's mass does not limit the step. */
static const double LEAST_WEIGHT = 0.02;

/* On this part of a window its weight has degree 7 but for about 8^-8 of its last terms. */
static const double ARCS_IN_A_WINDOW = 8;

double pdd_convolution_resolution(const pdd_convolution *convolution, const pdd_window *window) {
    const double share = fabs(window->mass) / convolution->magnitude;
    const double resolution = (window->greatest - window->least) / share;
    const bool is_light = share * (double)convolution->count < LEAST_WEIGHT;
    return !is_light && window->greatest > resolution * (1 + 1e-9) ? resolution : INFINITY;
}

static void describe(pdd_convolution *convolution) {
    const pdd_window *windows = convolution->windows;
    for (size_t i = 0; i < convolution->count; i++) {
        convolution->magnitude += fabs(windows[i].mass);
    }
    convolution->detail = INFINITY;
    for (size_t i = 0; i < convolution->count; i++) {
        convolution->detail =
            pdd_min(convolution->detail, pdd_convolution_resolution(convolution, &windows[i]));
    }
    size_t count = 0;
    const pdd_knot *knots = pdd_kernel_knots(convolution->kernel, &count);
    const double last = convolution->count > 0 ? windows[convolution->count - 1].greatest : 0;
    for (size_t i = 0; i < count && knots[i].lag <= last; i++) {
        convolution->smooth_from = knots[i].lag;
    }
}

pdd_status pdd_convolution_init(pdd_convolution *convolution, const pdd_kernel *kernel,
                                const pdd_partition_goal *goal) {
    *convolution =
        (pdd_convolution){kernel, *goal, .head_share = pdd_partition_head_share(kernel, goal)};
    const pdd_partition *partition = &convolution->partition;
    pdd_status status = pdd_partition_kernel(kernel, goal, &convolution->partition);
    if (status == PDD_OK && partition->count > 0) {
        convolution->windows = malloc(partition->count * sizeof *convolution->windows);
        status = convolution->windows ? PDD_OK : PDD_NO_MEMORY;
    }
    if (status == PDD_OK) {
        for (; convolution->count < partition->count; convolution->count++) {
            pdd_window_init(&convolution->windows[convolution->count],
                            &partition->weights[convolution->count]);
        }
        describe(convolution);
    }
    return status;
}

void pdd_convolution_free(pdd_convolution *convolution) {
    for (size_t i = 0; i < convolution->count; i++) {
        pdd_window_free(&convolution->windows[i]);
    }
    free(convolution->windows);
    free(convolution->partition.weights);
}

pdd_status pdd_convolution_restart(pdd_convolution *convolution, const pdd_arc_view *view,
                                   double t) {
    pdd_status status = PDD_OK;
    convolution->cached = 0;
    for (size_t i = 0; i < convolution->count && status == PDD_OK; i++) {
        status = pdd_window_restart(&convolution->windows[i], view, t);
    }
    return status;
}

void pdd_convolution_drop_trial(pdd_convolution *convolution) {
    for (size_t i = 0; i < convolution->count; i++) {
        pdd_window_drop_trial(&convolution->windows[i]);
    }
}

void pdd_convolution_advance(pdd_convolution *convolution, double t) {
    convolution->cached = 0;
    for (size_t i = 0; i < convolution->count; i++) {
        pdd_window_drop_trial(&convolution->windows[i]);
        pdd_window_discard(&convolution->windows[i], t);
    }
}

static pdd_status sum_of_accepted_windows(pdd_convolution *convolution, const pdd_arc_view *view,
                                          size_t first, double t, double *z) {
    for (size_t i = 0; i < convolution->cached && i < PDD_CACHED_STAGES; i++) {
        if (convolution->times[i] == t) {
            *z = convolution->sums[i];
            return PDD_OK;
        }
    }
    const pdd_status status =
        pdd_windows_sum(convolution->windows + first, convolution->count - first, view, t, z);
    if (status == PDD_OK) {
        const size_t slot = convolution->cached++ % PDD_CACHED_STAGES;
        convolution->times[slot] = t;
        convolution->sums[slot] = *z;
    }
    return status;
}

pdd_status pdd_convolution_with_trial(pdd_convolution *convolution, const pdd_arc_view *view,
                                      double t, double *z) {
    const double end = view->arcs[view->accepted - 1].to;
    size_t early = 1;
    while (early < convolution->count && t > end + convolution->windows[early].least) {
        early++;
    }
    double accepted = 0;
    pdd_status status = early < convolution->count
                            ? sum_of_accepted_windows(convolution, view, early, t, &accepted)
                            : PDD_OK;
    if (status == PDD_OK) {
        status = pdd_windows_sum(convolution->windows, early, view, t, z);
        *z += accepted;
    }
    return status;
}

static bool has_heavy_tail(const pdd_convolution *convolution) {
    return convolution->count > 0 && pdd_kernel_abscissa(convolution->kernel) == 0;
}

/* Under an exponential or lighter tail, an arc's weight never rises against that of a younger one.
 * Under a heavy tail it does, so an old peak may come to dominate a trough. */
double pdd_convolution_memory(const pdd_convolution *convolution) {
    if (has_heavy_tail(convolution)) {
        return INFINITY;
    }
    return convolution->count > 0 ? convolution->windows[convolution->count - 1].greatest : 0;
}

double pdd_convolution_longest_arc(const pdd_convolution *convolution, double age) {
    if (age <= convolution->smooth_from) {
        return 0;
    }
    double narrowest = INFINITY;
    if (has_heavy_tail(convolution)) { /* Further windows would widen in proportion to the lag. */
        const pdd_window *last = &convolution->windows[convolution->count - 1];
        narrowest = pdd_max(age, last->greatest) * (1 - last->least / last->greatest);
    }
    for (size_t i = convolution->count; i-- > 0 && convolution->windows[i].greatest > age;) {
        narrowest =
            pdd_min(narrowest, convolution->windows[i].greatest - convolution->windows[i].least);
    }
    return narrowest / ARCS_IN_A_WINDOW;
}
