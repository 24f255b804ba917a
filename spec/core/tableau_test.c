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

static int exceeds(const char *what, int stages, double error) {
    if (!(fabs(error) < 1e-10)) {
        printf("Radau with %d stages: %s is off by %g\n", stages, what, error);
    }
    return !(fabs(error) < 1e-10);
}

/* Z_a = node_a^k is the polynomial theta^k, whose values and slopes are known. */
static int check_collocation(const pdd_radau_tableau *radau, int k) {
    const int s = radau->stages;
    int failures = 0;
    double sums[3] = {-(k == 1), -pow(radau->check, k), -k * pow(radau->check, k - 1)};
    for (int a = 0; a < s; a++) {
        double slope = -k * pow(radau->nodes[a], k - 1);
        double coefficient = -(a + 1 == k);
        for (int b = 0; b < s; b++) {
            slope += radau->slopes[a][b] * pow(radau->nodes[b], k);
            coefficient += radau->powers[b][a + 1] * pow(radau->nodes[b], k);
        }
        failures += exceeds("a slope", s, slope) + exceeds("a coefficient", s, coefficient);
        sums[0] += radau->start_slope[a] * pow(radau->nodes[a], k);
        sums[1] += radau->check_value[a] * pow(radau->nodes[a], k);
        sums[2] += radau->check_slope[a] * pow(radau->nodes[a], k);
    }
    return failures + exceeds("a check", s, fabs(sums[0]) + fabs(sums[1]) + fabs(sums[2]));
}

static int check_modes(const pdd_radau_tableau *radau, int a, int b) {
    const double *from = radau->from_modes[a];
    const double *value = radau->eigenvalues;
    double entry = from[0] * value[0] * radau->to_modes[0][b] - radau->slopes[a][b];
    for (int k = 1; k < radau->stages; k += 2) {
        const double re = radau->to_modes[k][b];
        const double im = radau->to_modes[k + 1][b];
        entry += from[k] * (value[k] * re - value[k + 1] * im) +
                 from[k + 1] * (value[k] * im + value[k + 1] * re);
    }
    return exceeds("the eigendecomposition", radau->stages, entry);
}

/* Collocation has the order of its quadrature, 2s - 1: the node polynomial must be orthogonal to
 * the powers below s - 1. */
static int check_orthogonality(const pdd_radau_tableau *radau) {
    double c[PDD_RADAU_MOST_STAGES + 1] = {1};
    for (int a = 0; a < radau->stages; a++) {
        for (int k = a + 1; k >= 0; k--) {
            c[k] = (k > 0 ? c[k - 1] : 0) - radau->nodes[a] * c[k];
        }
    }
    int failures = exceeds("the last node", radau->stages, radau->nodes[radau->stages - 1] - 1);
    for (int power = 0; power < radau->stages - 1; power++) {
        double integral = 0;
        for (int k = 0; k <= radau->stages; k++) {
            integral += c[k] / (k + power + 1);
        }
        failures += exceeds("the quadrature", radau->stages, 1e4 * integral);
    }
    return failures;
}

static int check_radau(void) {
    int failures = 0;
    for (int k = 0; k < PDD_RADAU_TABLEAUX; k++) {
        const pdd_radau_tableau *radau = &pdd_radau_tableaux[k];
        failures += check_orthogonality(radau);
        for (int a = 0; a < radau->stages; a++) {
            failures += check_collocation(radau, a + 1);
            for (int b = 0; b < radau->stages; b++) {
                failures += check_modes(radau, a, b);
            }
        }
    }
    return failures;
}

int main(void) {
    return check_pair("bs23", pdd_bs23.tableau, 3, 2, 3) +
               check_pair("dp5", pdd_dp5.tableau, 5, 4, 4) +
               check_pair("vern6", pdd_vern6.tableau, 6, 5, 5) +
               check_pair("dop853", pdd_dop853.tableau, 8, 5, 7) + check_radau() >
           0;
}
