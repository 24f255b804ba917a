#include "terms/distributed/weights.h"

#include <stdlib.h>

#include "kernel/shape.h"
#include "quadrature/legendre.h"

/* Leaves a window 12 digits, which is what the tightest useful rtol asks for. */
static const double MOST_MAGNIFICATION = 2000;

pdd_status pdd_partition_append(pdd_partition *partition, const pdd_weight *weight) {
    if (partition->count == partition->capacity) {
        const size_t capacity = 2 * partition->capacity + 4;
        pdd_weight *grown = realloc(partition->weights, capacity * sizeof *grown);
        if (!grown) {
            return PDD_NO_MEMORY;
        }
        partition->weights = grown;
        partition->capacity = capacity;
    }
    partition->weights[partition->count++] = *weight;
    return PDD_OK;
}

/* A window expands about its edges, which magnifies the rounding in
 * term k by about P_k(3) / (k + 1). */
size_t pdd_stable_terms(const double *series, size_t terms, double magnitude) {
    static const double growth[PDD_WINDOW_TERMS] = {1,    1.5,  4.4, 16,    64,    280,
                                                    1300, 6100, 3e4, 1.5e5, 7.4e5, 3.8e6};
    double magnified = 0;
    for (size_t k = 0; k < terms; k++) {
        magnified += growth[k] * fabs(series[k]);
        if (k > 0 && magnified > MOST_MAGNIFICATION * magnitude) {
            return k;
        }
    }
    return terms;
}

double pdd_sum_of_magnitudes(const double *series, size_t from, size_t to) {
    double sum = 0;
    for (size_t k = from; k < to; k++) {
        sum += fabs(series[k]);
    }
    return sum;
}

/* The same polynomial on the lags from `least` to `greatest` only. */
static pdd_weight restrict_weight(const pdd_weight *weight, double least, double greatest) {
    const pdd_rule rule = pdd_legendre_rule(weight->terms);
    const double width = weight->greatest - weight->least;
    const double offset = (least - weight->least) / width;
    const double share = (greatest - least) / width;
    pdd_weight part = {least, greatest, weight->terms, {0}};
    for (size_t i = 0; i < rule.count; i++) {
        const double x = 2 * (offset + share * rule.nodes[i]) - 1;
        const double value = share * pdd_legendre_sum(weight->series, part.terms, x);
        double legendre[PDD_WINDOW_TERMS];
        pdd_legendre_values(2 * rule.nodes[i] - 1, part.terms, legendre);
        for (size_t k = 0; k < part.terms; k++) {
            part.series[k] += (double)(2 * k + 1) * rule.weights[i] * value * legendre[k];
        }
    }
    return part;
}

/* Halves a polynomial piece until it is well conditioned. */
static pdd_status append_exact(pdd_partition *partition, const pdd_weight *weight,
                               double magnitude) {
    const double middle = weight->least + (weight->greatest - weight->least) / 2;
    if (pdd_stable_terms(weight->series, weight->terms, magnitude) == weight->terms ||
        middle == weight->least || middle == weight->greatest) {
        return pdd_partition_append(partition, weight);
    }
    const pdd_weight first = restrict_weight(weight, weight->least, middle);
    const pdd_weight second = restrict_weight(weight, middle, weight->greatest);
    const pdd_status status = append_exact(partition, &first, magnitude);
    return status != PDD_OK ? status : append_exact(partition, &second, magnitude);
}

pdd_status pdd_partition_exactly(const pdd_kernel *kernel, pdd_partition *partition) {
    size_t count = 0;
    const pdd_knot *knots = pdd_kernel_knots(kernel, &count);
    const size_t terms = (size_t)pdd_kernel_piece_degree(kernel) + 1;
    pdd_status status = PDD_OK;
    for (size_t i = 0; i + 1 < count && status == PDD_OK; i++) {
        pdd_weight weight = {knots[i].lag, knots[i + 1].lag, terms, {0}};
        pdd_kernel_piece_series(kernel, i, weight.series);
        for (size_t k = 0; k < terms; k++) {
            weight.series[k] *= weight.greatest - weight.least;
        }
        const double magnitude = pdd_sum_of_magnitudes(weight.series, 0, terms);
        if (magnitude > 0) {
            status = append_exact(partition, &weight, magnitude);
        }
    }
    return status;
}
