#include "terms/distributed/partition_goal.h"

#include "base/minmax.h"
#include "kernel/shape.h"

/* A looser fit saves hardly any windows. */
static const double LOOSEST_TOLERANCE = 1e-3;

bool pdd_partition_is_exact(const pdd_kernel *kernel) {
    const int degree = pdd_kernel_piece_degree(kernel);
    return degree >= 0 && degree < PDD_WINDOW_TERMS;
}

pdd_partition_goal pdd_partition_goal_for(double tolerance, double tail_share) {
    tolerance = pdd_min(pdd_max(tolerance, 1e-14), LOOSEST_TOLERANCE);
    const bool is_cut_too_soon = tail_share < pdd_partition_first_cut(tolerance);
    return (pdd_partition_goal){tolerance, .level = is_cut_too_soon ? tail_share / tolerance
                                                                    : PDD_FIRST_LEVEL};
}

double pdd_partition_head_share(const pdd_kernel *kernel, const pdd_partition_goal *goal) {
    const double head = pdd_kernel_mass_above_min(kernel, PDD_HEAD_DELAY * goal->spread);
    return pdd_kernel_changes_sign(kernel) ? 1 : pdd_max(head / pdd_kernel_mass(kernel), DBL_MIN);
}

/* The spread is the range from the 10% to the 90% quantile. It is at most so many times the range
 * up to the median, but not below this share of itself; and at most so many times mass / g(min). */
static const double MOST_MEDIANS = 8;
static const double LEAST_SHARE_OF_THE_BULK = 1e-4;
static const double MOST_FIRST_DROPS = 4;

/* The bulk of a skewed kernel may cover many decades: then its early part counts. A density that is
 * infinite at its start has no least scale, so that is followed only so far. */
double pdd_kernel_spread(const pdd_kernel *kernel, double span) {
    if (pdd_partition_is_exact(kernel)) {
        return pdd_min(pdd_kernel_max(kernel) - pdd_kernel_min(kernel), span);
    }
    const double early = pdd_kernel_changes_sign(kernel)
                             ? pdd_kernel_min(kernel)
                             : pdd_min(pdd_kernel_horizon(kernel, 0.9), PDD_LAST_LAG);
    const double bulk = pdd_min(pdd_kernel_horizon(kernel, 0.1) - early, span);
    const double skewed = pdd_max(MOST_MEDIANS * (pdd_kernel_horizon(kernel, 0.5) - early),
                                  LEAST_SHARE_OF_THE_BULK * bulk);
    const double first_drop = fabs(pdd_kernel_mass(kernel) / pdd_kernel_pdf_above_min(kernel, 0));
    const double spread =
        pdd_min(pdd_min(bulk, skewed), first_drop > 0 ? MOST_FIRST_DROPS * first_drop : INFINITY);
    return pdd_max(spread, pdd_max(pdd_time_resolution(pdd_min(early, span)), DBL_MIN));
}
