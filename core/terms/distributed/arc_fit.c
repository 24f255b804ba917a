#include "terms/distributed/arc_fit.h"

#include "base/minmax.h"
#include "quadrature/legendre.h"

enum { NODES = PDD_FIT_NODES };

/* Lobatto's nodes on [-1, 1]. They include the ends, so no jump can hide beside one. */
static const double LOBATTO[NODES] = {-1,
                                      -0.9448992722228822,
                                      -0.8192793216440067,
                                      -0.6328761530318607,
                                      -0.3995309409653489,
                                      -0.1365529328549276,
                                      0.1365529328549276,
                                      0.3995309409653489,
                                      0.6328761530318607,
                                      0.8192793216440067,
                                      0.9448992722228822,
                                      1};

/* A node's time is off by up to the inset, where the slope may be this many times its mean. */
static const double STEEPNESS = 8;

/* Markov's inequality: on an arc of length 1, a slope is at most 2 degree^2 times the values. */
static const double MARKOV_FACTOR = 2 * (NODES - 1) * (NODES - 1);

void pdd_fit_transform_init(pdd_fit_transform *transform) {
    for (size_t i = 0; i < NODES; i++) {
        double *row = transform->rows[i];
        pdd_legendre_values(LOBATTO[i], NODES, row);
        const double weight = 1 / (NODES * (NODES - 1) * row[NODES - 1] * row[NODES - 1]);
        for (size_t k = 0; k < NODES; k++) {
            row[k] *= (double)(2 * k + 1) * weight;
        }
    }
}

double pdd_fit_inset(double from, double to) {
    return pdd_min(pdd_time_resolution(pdd_max(fabs(from), fabs(to))), (to - from) / 2);
}

double pdd_fit_node(double from, double to, size_t node) {
    const double inset = pdd_fit_inset(from, to);
    return pdd_min(pdd_max(from + (to - from) / 2 * (1 + LOBATTO[node]), from + inset), to - inset);
}

static void estimate_error(pdd_arc_fit *fit) {
    fit->error = 0;
    for (size_t k = PDD_PIECE_TERMS; k < NODES; k++) {
        fit->error += fabs(fit->series[k]);
    }
}

void pdd_fit_values(const pdd_fit_transform *transform, const double *values, double from,
                    double to, pdd_arc_fit *fit) {
    double least = values[0];
    double greatest = values[0];
    double series[NODES] = {values[0]};
    for (size_t i = 1; i < NODES; i++) {
        least = pdd_min(least, values[i]);
        greatest = pdd_max(greatest, values[i]);
        for (size_t k = 0; k < NODES; k++) {
            series[k] += transform->rows[i][k] * (values[i] - values[0]);
        }
    }
    for (size_t k = 0; k < NODES; k++) {
        fit->series[k] = series[k];
    }
    fit->size = pdd_max(-least, greatest);
    fit->rounding = (greatest - least) * STEEPNESS * pdd_fit_inset(from, to) / (to - from) +
                    4 * DBL_EPSILON * fit->size + DBL_MIN;
    estimate_error(fit);
}

/* P_n' is the sum of (2k + 1) P_k over k = n - 1, n - 3, ... */
void pdd_fit_differentiate(pdd_arc_fit *fit, double length) {
    double sums[2] = {0, 0};
    fit->size = 0;
    for (size_t k = NODES; k-- > 0;) {
        sums[k % 2] += fit->series[k];
        fit->series[k] = (double)(2 * k + 1) * sums[(k + 1) % 2] * 2 / length;
        fit->size += fabs(fit->series[k]);
    }
    fit->rounding *= MARKOV_FACTOR / length;
    estimate_error(fit);
}
