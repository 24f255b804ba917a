#include "stability/root_set.h"

#include <math.h>
#include <stdlib.h>

#include "stability/collocation.h"

enum {
    NEWTON_STEPS = 60,
    CIRCLES = 16,   /* With CIRCLE_GROWTH, radii that span eleven decades. */
    MAX_DEPTH = 150 /* Bisections of a box: enough to reach rounding in both directions. */
};

static const double CIRCLE_GROWTH = 5;
/* The first circle round a root s has the radius LEAST_RADIUS |s| + LEAST_RADIUS_AT_ZERO slow_rate,
 * or ten Newton steps. On a smaller one, rounding hides D. */
static const double LEAST_RADIUS = 1e-9;
static const double LEAST_RADIUS_AT_ZERO = 1e-14;
/* Relative to |s| + slow_rate, as are the next two. A larger circle may hold a neighbour. */
static const double LARGEST_RADIUS = 1e-2;
/* Newton's method stops at a step of CONVERGED. A multiple root stalls earlier, so any step below
 * CANDIDATE is worth the test by a circle. */
static const double CONVERGED = 1e-12;
static const double CANDIDATE = 1e-5;
/* How near a whole number the estimate of a multiplicity must be. */
static const double MULTIPLICITY_SLACK = 0.02;
/* A box that touches the real axis is searched from this share of its height: Newton's method
 * cannot leave the axis, and from near it finds both real and complex roots. */
static const double NEAR_AXIS = 0.1;

/* A full set drops its leftmost root. If that root matters, the next count reports it missing. */
void pdd_root_set_add(pdd_root_set *set, pdd_cluster cluster) {
    if (set->count < set->capacity) {
        set->count++;
    }
    set->clusters[set->count - 1] = cluster;
    qsort(set->clusters, set->count, sizeof cluster, pdd_rightmost_first);
}

static bool is_known(const pdd_root_set *set, double complex s) {
    for (size_t i = 0; i < set->count; i++) {
        if (cabs(set->clusters[i].s - s) <= set->clusters[i].radius) {
            return true;
        }
    }
    return false;
}

bool pdd_root_set_add_point(pdd_root_set *set, double s, double radius, long least) {
    if (is_known(set, s)) {
        return true;
    }
    for (int circle = 0; circle < CIRCLES; circle++) {
        long count = 0;
        double complex offsets = 0;
        if (pdd_count_in_disc(set->d, s, radius, &count, &offsets) && count >= least) {
            pdd_root_set_add(set, (pdd_cluster){s, radius, count});
            return true;
        }
        radius *= CIRCLE_GROWTH;
    }
    return false;
}

/* Leaves in `count` and `offsets` only the roots of the disc that are new. */
static void discount_known(const pdd_root_set *set, double complex centre, double radius,
                           long *count, double complex *offsets) {
    for (size_t i = 0; i < set->count; i++) {
        const pdd_cluster known = set->clusters[i];
        for (int side = 0; side < (cimag(known.s) > 0 ? 2 : 1); side++) {
            const double complex offset = (side == 0 ? known.s : conj(known.s)) - centre;
            if (cabs(offset) < radius) {
                *count -= known.multiplicity;
                *offsets -= (double)known.multiplicity * offset;
            }
        }
    }
}

/* Rounding splits a root of multiplicity m into m roots about epsilon^(1/m) apart, but leaves their
 * mean accurate. The contour integrals over the smallest circle on which D exceeds its rounding
 * error give that mean and m, and confirm that there is a root. */
static void record(pdd_root_set *set, double complex s, double uncertainty) {
    const pdd_characteristic *d = set->d;
    double radius =
        fmax(LEAST_RADIUS * cabs(s) + LEAST_RADIUS_AT_ZERO * d->slow_rate, 10 * uncertainty);
    for (int circle = 0; circle < CIRCLES && radius < LARGEST_RADIUS * (cabs(s) + d->slow_rate);
         circle++) {
        const bool real = cimag(s) < radius;
        const double complex centre = real ? creal(s) : s;
        long count = 0;
        double complex offsets = 0;
        if (pdd_count_in_disc(set->d, centre, radius, &count, &offsets) && count > 0) {
            discount_known(set, centre, radius, &count, &offsets);
            if (count > 0) {
                const double complex mean = centre + offsets / (double)count;
                pdd_root_set_add(set, (pdd_cluster){real ? creal(mean) : mean, radius, count});
            }
            return;
        }
        radius *= CIRCLE_GROWTH;
    }
}

/* Near a root of multiplicity m, D / D' changes 1 / m times as fast as s. */
static double estimate_multiplicity(double complex moved, double complex change) {
    const double complex ratio = moved / change;
    const double whole = round(creal(ratio));
    return whole >= 2 && cabs(ratio - whole) < MULTIPLICITY_SLACK ? whole : 1;
}

void pdd_root_set_polish(pdd_root_set *set, double complex guess) {
    double complex s = guess;
    double complex moved = 0;
    double complex last = 0;
    double complex best = s;
    double uncertainty = INFINITY;
    for (int i = 0; i < NEWTON_STEPS && creal(s) > set->floor; i++) {
        pdd_characteristic_value sample;
        if (!pdd_characteristic_at(set->d, s, &sample)) {
            break;
        }
        const double complex step = sample.is_root ? 0 : 1 / sample.slope;
        if (cabs(step) < uncertainty) {
            best = s;
            uncertainty = cabs(step);
        }
        if (uncertainty <= CONVERGED * cabs(best) || is_known(set, s)) {
            break;
        }
        moved = -step * (i > 0 ? estimate_multiplicity(moved, step - last) : 1);
        last = step;
        s += moved;
    }
    best = cimag(best) < 0 ? conj(best) : best;
    if (uncertainty <= CANDIDATE * (cabs(best) + set->d->slow_rate) && !is_known(set, best)) {
        record(set, best, uncertainty);
    }
}

long pdd_root_set_count(const pdd_root_set *set, pdd_box box) {
    long count = 0;
    for (size_t i = 0; i < set->count; i++) {
        const double re = creal(set->clusters[i].s);
        const double im = cimag(set->clusters[i].s);
        if (re > box.left && re < box.right && im >= box.bottom && im < box.top) {
            count += (im > 0 ? 2 : 1) * set->clusters[i].multiplicity;
        }
    }
    return count;
}

/* Across the longer side. The first part is the lower or the right one, the cheaper to count. */
static void cut(pdd_box box, double fraction, pdd_box parts[2]) {
    parts[0] = parts[1] = box;
    if (box.top - box.bottom > box.right - box.left) {
        parts[0].top = parts[1].bottom = box.bottom + fraction * (box.top - box.bottom);
    } else {
        parts[0].left = parts[1].right = box.left + fraction * (box.right - box.left);
    }
}

static bool complete(pdd_root_set *set, pdd_box box, long count, int depth) {
    if (count > pdd_root_set_count(set, box)) {
        const double height = box.bottom == 0 ? NEAR_AXIS * box.top : (box.bottom + box.top) / 2;
        pdd_root_set_polish(set, (box.left + box.right) / 2 + I * height);
    }
    const long missing = count - pdd_root_set_count(set, box);
    if (missing <= 0 || depth == MAX_DEPTH) {
        return missing == 0;
    }
    /* A cut through a root cannot be counted. Roots often lie at round fractions, so these are not.
     */
    const double fractions[] = {0.4871, 0.5693};
    for (size_t i = 0; i < sizeof fractions / sizeof *fractions; i++) {
        pdd_box parts[2];
        long first = 0;
        cut(box, fractions[i], parts);
        if (pdd_count_in_box(set->d, parts[0], &first)) {
            return complete(set, parts[0], first, depth + 1) &&
                   complete(set, parts[1], count - first, depth + 1);
        }
    }
    return false;
}

bool pdd_root_set_complete(pdd_root_set *set, pdd_box box, long count) {
    return complete(set, box, count, 0) && pdd_root_set_count(set, box) == count;
}
