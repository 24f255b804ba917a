/* Butcher's order conditions, over all rooted trees, for every tableau and its dense output. */
#include <math.h>
#include <stdio.h>

#include "steppers/radau_tableau.h"
#include "steppers/stages.h"

enum { MOST_ORDER = 9, TREES = 486 };

/* A tree is a smaller tree with one more subtree on its root. */
typedef struct tree {
    int order;
    int last_subtree;
    double density;
    double weight[PDD_MOST_STAGES];
} tree;

static tree graft(const pdd_tableau *tableau, const tree *stem, const tree *branch, int index) {
    tree grown = {.order = stem->order + branch->order, .last_subtree = index};
    grown.density = stem->density / stem->order * branch->density * grown.order;
    for (int i = 0; i < tableau->stage_count; i++) {
        for (int j = 0; j < tableau->stage_count; j++) {
            grown.weight[i] += stem->weight[i] * tableau->a[i][j] * branch->weight[j];
        }
    }
    return grown;
}

static int grow_forest(const pdd_tableau *tableau, tree *trees) {
    int count = 1;
    trees[0] = (tree){.order = 1, .density = 1};
    for (int i = 0; i < tableau->stage_count; i++) {
        trees[0].weight[i] = 1;
    }
    for (int order = 2; order <= MOST_ORDER; order++) {
        const int known = count;
        for (int stem = 0; stem < known; stem++) {
            for (int branch = trees[stem].last_subtree; branch < known; branch++) {
                if (trees[stem].order + trees[branch].order == order) {
                    trees[count++] = graft(tableau, &trees[stem], &trees[branch], branch);
                }
            }
        }
    }
    return count;
}

/* The greatest order up to which the weights integrate over [0, theta]; theta 0 for an estimate. */
static int order_of(const tree *trees, const double *weights, double theta) {
    for (int k = 0; k < TREES; k++) {
        double sum = 0;
        for (int i = 0; i < PDD_MOST_STAGES; i++) {
            sum += weights[i] * trees[k].weight[i];
        }
        if (!(fabs(sum - pow(theta, trees[k].order) / trees[k].density) < 1e-11)) {
            return trees[k].order - 1;
        }
    }
    return MOST_ORDER;
}

static void dense_weights(const pdd_tableau *tableau, double s, double *weights) {
    const double r = 1 - s;
    for (int i = 0; i < PDD_MOST_STAGES; i++) {
        const double hermite = s * s * (3 - 2 * s) * tableau->a[tableau->result_stage][i] +
                               s * r * r * (i == 0) - s * s * r * (i == tableau->result_stage);
        const double inner = tableau->dense[2][i] + s * tableau->dense[3][i];
        weights[i] = hermite + s * s * r * r *
                                   (tableau->dense[0][i] + s * (tableau->dense[1][i] + r * inner));
    }
}

static int differs(const char *name, const char *what, int found, int expected) {
    if (found != expected) {
        (void)fprintf(stderr, "%s: %s is %d, not %d\n", name, what, found, expected);
    }
    return found != expected;
}

static int check_nodes(const char *name, const pdd_tableau *tableau) {
    int wrong = 0;
    for (int i = 0; i < tableau->stage_count; i++) {
        double sum = 0;
        for (int j = 0; j < tableau->stage_count; j++) {
            sum += tableau->a[i][j];
        }
        wrong += !(fabs(sum - tableau->c[i]) < 1e-13);
    }
    return differs(name, "the count of wrong nodes", wrong, 0);
}

static int check_pair(const char *name, const pdd_tableau *tableau, int order, int estimate,
                      int dense) {
    static tree trees[TREES];
    int failures = differs(name, "the count of trees", grow_forest(tableau, trees), TREES);
    failures += check_nodes(name, tableau);
    failures +=
        differs(name, "order", order_of(trees, tableau->a[tableau->result_stage], 1), order);
    failures += differs(name, "estimate", order_of(trees, tableau->error, 0), estimate);
    if (tableau->has_coarse_error) {
        failures += differs(name, "coarse estimate", order_of(trees, tableau->coarse_error, 0), 3);
    }
    for (int k = 1; k <= 3; k++) {
        double weights[PDD_MOST_STAGES];
        dense_weights(tableau, 0.29 * k, weights);
        failures += differs(name, "dense order", order_of(trees, weights, 0.29 * k), dense);
    }
    return failures;
}

/* Radau's matrix is rebuilt from its eigendecomposition, which checks that too. */
static int check_radau(void) {
    const double modulus = RADAU_PAIR_RE * RADAU_PAIR_RE + RADAU_PAIR_IM * RADAU_PAIR_IM;
    const double inverse[3][3] = {{1 / RADAU_REAL, 0, 0},
                                  {0, RADAU_PAIR_RE / modulus, RADAU_PAIR_IM / modulus},
                                  {0, -RADAU_PAIR_IM / modulus, RADAU_PAIR_RE / modulus}};
    pdd_tableau radau = {.stage_count = RADAU_STAGES};
    for (int entry = 0; entry < 81; entry++) {
        const int i = entry % 3, j = entry / 3 % 3, k = entry / 9 % 3, l = entry / 27;
        radau.a[i][j] += RADAU_FROM_MODES[i][k] * inverse[k][l] * RADAU_TO_MODES[l][j];
        radau.c[i] = RADAU_NODES[i];
    }
    static tree trees[TREES];
    (void)grow_forest(&radau, trees);
    double dense[PDD_MOST_STAGES] = {0};
    for (int entry = 0; entry < 27; entry++) {
        const int power = entry % 3, stage = entry / 3 % 3, j = entry / 9;
        dense[j] += pow(0.7, power + 1) * RADAU_POWERS[power][stage] * radau.a[stage][j];
    }
    return check_nodes("radau5", &radau) +
           differs("radau5", "order", order_of(trees, radau.a[2], 1), 5) +
           differs("radau5", "dense order", order_of(trees, dense, 0.7), 3);
}

int main(void) {
    return check_pair("bs23", pdd_bs23.tableau, 3, 2, 3) +
               check_pair("dp5", pdd_dp5.tableau, 5, 4, 4) +
               check_pair("vern6", pdd_vern6.tableau, 6, 5, 5) +
               check_pair("dop853", pdd_dop853.tableau, 8, 5, 7) + check_radau() >
           0;
}
