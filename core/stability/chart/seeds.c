/* The growth rate has creases where the leading mode changes, and its minima lie on them. So it is
 * descended by the simplex method of Nelder and Mead (Comput. J. 7, 1965), which needs no slope. */
#include "stability/chart/seeds.h"

enum { MOST_MOVES = 60 };

/* A simplex this small, in the unit square, has found its minimum. */
static const double LEAST_SIMPLEX = 1e-7;
/* A descent is given up once the growth rate is this many times its range over the simplex. */
static const double HOPELESS = 100;

static double height(const pdd_sample *sample) {
    return sample->analysed ? sample->mode.growth : INFINITY;
}

/* On the line from a point to a sample, at `share` of the way. */
static const pdd_sample *towards(pdd_lattice *lattice, const pdd_sample *best, const double from[2],
                                 const pdd_sample *to, double share) {
    const double point[2] = {from[0] + share * (to->point[0] - from[0]),
                             from[1] + share * (to->point[1] - from[1])};
    return pdd_chart_holds(point)
               ? pdd_lattice_sample(lattice, point, best, best)
               : pdd_lattice_sample(lattice, point, lattice->nowhere, lattice->nowhere);
}

static void sort(const pdd_sample *simplex[3]) {
    for (int pass = 0; pass < 3; pass++) {
        const pdd_sample **pair = simplex + pass % 2;
        if (height(pair[1]) < height(pair[0])) {
            const pdd_sample *lower = pair[1];
            pair[1] = pair[0];
            pair[0] = lower;
        }
    }
}

static void move(pdd_lattice *lattice, const pdd_sample *simplex[3]) {
    const pdd_sample *best = simplex[0];
    const pdd_sample *worst = simplex[2];
    const double middle[2] = {(best->point[0] + simplex[1]->point[0]) / 2,
                              (best->point[1] + simplex[1]->point[1]) / 2};
    const pdd_sample *mirrored = towards(lattice, best, middle, worst, -1);
    if (height(mirrored) < height(simplex[1])) {
        const pdd_sample *further =
            height(mirrored) < height(best) ? towards(lattice, best, middle, worst, -2) : mirrored;
        simplex[2] = height(further) < height(mirrored) ? further : mirrored;
        return;
    }
    const pdd_sample *lower = height(mirrored) < height(worst) ? mirrored : worst;
    simplex[2] = towards(lattice, best, middle, lower, 0.5);
    if (!(height(simplex[2]) < height(lower))) {
        simplex[1] = towards(lattice, best, best->point, simplex[1], 0.5);
        simplex[2] = towards(lattice, best, best->point, worst, 0.5);
    }
}

/* NULL if it finds no point at which disturbances decay. */
static const pdd_sample *descend(pdd_lattice *lattice, const pdd_sample *from) {
    const pdd_sample *simplex[3] = {from, from, from};
    for (int axis = 0; axis < 2 && !pdd_sample_is_stable(from); axis++) {
        double point[2] = {from->point[0], from->point[1]};
        point[axis] += (point[axis] < 0.5 ? 0.5 : -0.5) / PDD_CHART_BASE_CELLS;
        simplex[axis + 1] = pdd_lattice_sample(lattice, point, from, from);
    }
    sort(simplex);
    for (int moves = 0; moves < MOST_MOVES && !pdd_sample_is_stable(simplex[0]); moves++) {
        if (!(height(simplex[0]) < HOPELESS * (height(simplex[2]) - height(simplex[0]))) ||
            pdd_chart_distance(simplex[0]->point, simplex[2]->point) < LEAST_SIMPLEX) {
            break;
        }
        move(lattice, simplex);
        sort(simplex);
    }
    return height(simplex[0]) < -simplex[0]->mode.margin ? simplex[0] : NULL;
}

static bool is_hollow(const pdd_lattice *lattice, long i, long j, long stride) {
    const pdd_sample *node = pdd_lattice_peek(lattice, i, j);
    bool lowest = node->analysed && !pdd_sample_is_stable(node);
    for (long k = 0; k < 9 && lowest; k++) {
        lowest = height(node) <= height(pdd_lattice_peek(lattice, i + (k % 3 - 1) * stride,
                                                         j + (k / 3 - 1) * stride));
    }
    return lowest;
}

size_t pdd_chart_find_seeds(pdd_lattice *lattice, const pdd_sample *seeds[PDD_CHART_MAX_SEEDS]) {
    const long stride = lattice->size / PDD_CHART_BASE_CELLS;
    const pdd_sample *starts[PDD_CHART_MAX_SEEDS] = {lattice->first};
    for (size_t k = 1; k < PDD_CHART_MAX_SEEDS; k++) {
        starts[k] = lattice->nowhere;
    }
    for (long j = 0; j <= lattice->size; j += stride) {
        for (long i = 0; i <= lattice->size; i += stride) {
            const pdd_sample *node = is_hollow(lattice, i, j, stride)
                                         ? pdd_lattice_peek(lattice, i, j)
                                         : lattice->nowhere;
            for (size_t k = 1; k < PDD_CHART_MAX_SEEDS; k++) {
                if (height(node) < height(starts[k])) {
                    const pdd_sample *displaced = starts[k];
                    starts[k] = node;
                    node = displaced;
                }
            }
        }
    }
    size_t count = 0;
    for (size_t k = 0; k < PDD_CHART_MAX_SEEDS; k++) {
        seeds[count] = starts[k]->analysed ? descend(lattice, starts[k]) : NULL;
        count += seeds[count] != NULL;
    }
    return count;
}
