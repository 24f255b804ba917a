#include "terms/distributed/segment.h"

#include <string.h>

/* With a constant number of terms the loops unroll, and only the needed lanes are computed. */
#define UNROLLED static inline __attribute__((always_inline))

enum {
    ARC_TERMS = PDD_PIECE_TERMS,
    MARGIN = PDD_LANES, /* Zeros beside a row, so that it can be read at any offset. */
    WEIGHT_BLOCKS = PDD_WINDOW_TERMS / PDD_LANES,
    SEGMENT_BLOCKS = PDD_SEGMENT_TERMS / PDD_LANES
};

static const double factorial[PDD_WINDOW_TERMS] = {1,   1,    2,     6,      24,      120,
                                                   720, 5040, 40320, 362880, 3628800, 39916800};

static const double inverse_factorial[PDD_SEGMENT_TERMS] = {1.0,
                                                            1.0,
                                                            1 / 2.0,
                                                            1 / 6.0,
                                                            1 / 24.0,
                                                            1 / 120.0,
                                                            1 / 720.0,
                                                            1 / 5040.0,
                                                            1 / 40320.0,
                                                            1 / 362880.0,
                                                            1 / 3628800.0,
                                                            1 / 39916800.0,
                                                            1 / 479001600.0,
                                                            1 / 6227020800.0,
                                                            1 / 87178291200.0,
                                                            1 / 1307674368000.0,
                                                            1 / 20922789888000.0,
                                                            1 / 355687428096000.0,
                                                            1 / 6402373705728000.0,
                                                            1 / 121645100408832000.0};

/* At an edge, going inwards, derivative j of P_k is (-1)^j (k + j)! / (j! (k - j)!) times its
 * value. The integral of x^j P_k is j!^2 / ((j - k)! (j + k + 1)!). */
void pdd_edge_expansion_init(pdd_edge_expansion *expansion, const pdd_weight *weight) {
    *expansion =
        (pdd_edge_expansion){.width = weight->greatest - weight->least, .terms = weight->terms};
    for (size_t k = 0; k < weight->terms; k++) {
        double product = 1;
        for (size_t j = 0; j <= k; j++) {
            const double derivative = weight->series[k] * product * inverse_factorial[j];
            expansion->far[j] += derivative;
            expansion->near[j] += k % 2 ? -derivative : derivative;
            product *= -(double)((k + j + 1) * (k - j));
        }
        for (size_t j = k; j < ARC_TERMS; j++) {
            expansion->moments[j] += (j % 2 ? -weight->series[k] : weight->series[k]) *
                                     factorial[j] * inverse_factorial[j - k] *
                                     inverse_factorial[j + k + 1];
        }
    }
}

/* One crossing, of `ratio` <= 1 window widths, in the variable theta that runs from 0 to 1. */
typedef struct crossing {
    pdd_lanes arc_derivatives[1 + ARC_TERMS / PDD_LANES +
                              1];    /* The arc's derivatives at 0, within margins. */
    pdd_lanes powers[WEIGHT_BLOCKS]; /* ratio^k */
    double ratio;
} crossing;

UNROLLED void set_powers(pdd_lanes *powers, size_t blocks, double x) {
    const double square = x * x;
    powers[0] = (pdd_lanes){1, x, square, square * x};
    for (size_t b = 1; b < blocks; b++) {
        powers[b] = powers[b - 1] * (square * square);
    }
}

/* Derivative m of the edge's part in theta: what the integrals so far give, then what the arc adds.
 */
UNROLLED void write_polynomial(size_t terms, const crossing *over, const double *derivatives,
                               const double *integrals, pdd_lanes *restrict c) {
    const double *arc_derivatives = (const double *)over->arc_derivatives + MARGIN;
    pdd_lanes weights[WEIGHT_BLOCKS];
    for (size_t b = 0; b < WEIGHT_BLOCKS; b++) {
        weights[b] = PDD_LANES_AT(derivatives + b * PDD_LANES) * over->powers[b] * over->ratio;
    }
#pragma GCC unroll 5
    for (size_t b = 0; b < SEGMENT_BLOCKS; b++) {
        const size_t m = b * PDD_LANES;
        pdd_lanes sum = {-0.0, -0.0, -0.0, -0.0}; /* Adding to -0 is compiled away. */
#pragma GCC unroll 12
        for (size_t j = m; j < terms; j++) {
            sum += PDD_LANES_AT(derivatives + j) * integrals[j - m];
        }
        if (m < terms) {
            sum *= over->powers[b];
        }
#pragma GCC unroll 12
        for (size_t k = 0; k < terms; k++) {
            if (k + 1 < m + PDD_LANES && m <= k + ARC_TERMS) {
                sum += PDD_LANES_AT(arc_derivatives + m - (k + 1)) *
                       weights[k / PDD_LANES][k % PDD_LANES];
            }
        }
        c[b] = sum * PDD_LANES_AT(inverse_factorial + m);
    }
}

/* Each integral gains its own over the arc, and Taylor's series of the lower ones. */
UNROLLED void carry_integrals(size_t terms, const crossing *over, double *integrals) {
    const double *arc_derivatives = (const double *)over->arc_derivatives + MARGIN;
    const size_t blocks = (terms + PDD_LANES - 1) / PDD_LANES;
    pdd_lanes taylor[1 + WEIGHT_BLOCKS] = {{0}};
    for (size_t b = 0; b < blocks; b++) {
        taylor[1 + b] = over->powers[b] * PDD_LANES_AT(inverse_factorial + b * PDD_LANES);
    }
#pragma GCC unroll 3
    for (size_t left = 1; left <= blocks; left++) {
        const size_t k = (blocks - left) * PDD_LANES;
        pdd_lanes sum = PDD_LANES_AT(inverse_factorial + k + 1) * arc_derivatives[0];
#pragma GCC unroll 8
        for (size_t n = 1; n < ARC_TERMS; n++) {
            sum += PDD_LANES_AT(inverse_factorial + n + k + 1) * arc_derivatives[n];
        }
        sum *= over->powers[blocks - left] * over->ratio;
#pragma GCC unroll 12
        for (size_t j = 0; j < k + PDD_LANES; j++) {
            if (j < terms) {
                sum += PDD_LANES_AT((const double *)taylor + MARGIN + k - j) * integrals[j];
            }
        }
        *(pdd_lanes *)(integrals + k) = sum;
    }
}

UNROLLED void cross_with(size_t terms, const crossing *over, const double *derivatives,
                         double *integrals, pdd_segment *segment) {
    write_polynomial(terms, over, derivatives, integrals, (pdd_lanes *)segment->c);
    carry_integrals(terms, over, integrals);
}

/* `c` is the arc's polynomial, from the end at which the edge enters it. */
PDD_WIDE static void cross(const pdd_edge_expansion *weight, const double *derivatives,
                           const double *c, double length, double *integrals,
                           pdd_segment *segment) {
    crossing over;
    over.arc_derivatives[0] = over.arc_derivatives[3] = (pdd_lanes){0};
    over.arc_derivatives[1] = PDD_LANES_AT(c) * PDD_LANES_AT(factorial);
    over.arc_derivatives[2] = PDD_LANES_AT(c + PDD_LANES) * PDD_LANES_AT(factorial + PDD_LANES);
    const double crossed = fabs(length) < weight->width ? fabs(length) : weight->width;
    if (crossed < fabs(length)) {
        set_powers(over.powers, 2, crossed / fabs(length));
        over.arc_derivatives[1] *= over.powers[0];
        over.arc_derivatives[2] *= over.powers[1];
    }
    segment->scale = copysign(1 / crossed, length);
    over.ratio = crossed / weight->width;
    set_powers(over.powers, WEIGHT_BLOCKS, over.ratio);
    if (weight->terms <= 2) {
        cross_with(2, &over, derivatives, integrals, segment);
    } else if (weight->terms <= 5) {
        cross_with(5, &over, derivatives, integrals, segment);
    } else {
        cross_with(PDD_WINDOW_TERMS, &over, derivatives, integrals, segment);
    }
}

void pdd_segment_near(const pdd_edge_expansion *weight, const pdd_arc *arc, double *integrals,
                      pdd_segment *segment) {
    segment->origin = arc->from;
    cross(weight, weight->near, arc->c, arc->to - arc->from, integrals, segment);
}

void pdd_segment_far(const pdd_edge_expansion *weight, const pdd_arc *arc, double *integrals,
                     pdd_segment *segment) {
    double c[ARC_TERMS]; /* Becomes the arc's polynomial in 1 - theta. */
    memcpy(c, arc->c, sizeof c);
#pragma GCC unroll 8
    for (size_t n = 0; n < ARC_TERMS; n++) {
#pragma GCC unroll 8
        for (size_t i = ARC_TERMS - 1; i > n; i--) {
            c[i - 1] += c[i];
        }
        c[n] = n % 2 ? -c[n] : c[n];
    }
    segment->origin = arc->to;
    cross(weight, weight->far, c, arc->from - arc->to, integrals, segment);
}

/* Taylor's formula with the weight's moments. */
PDD_WIDE static void average(const pdd_edge_expansion *weight, const double *c,
                             pdd_segment *segment) {
    const pdd_lanes arc_derivatives[] = {PDD_LANES_AT(c) * PDD_LANES_AT(factorial),
                                         PDD_LANES_AT(c + PDD_LANES) *
                                             PDD_LANES_AT(factorial + PDD_LANES),
                                         {0}};
    pdd_lanes powers[2];
    set_powers(powers, 2, weight->width * segment->scale);
    pdd_lanes sums[SEGMENT_BLOCKS] = {{0}};
#pragma GCC unroll 8
    for (size_t j = 0; j < ARC_TERMS; j++) {
        const double moment = weight->moments[j] * powers[j / PDD_LANES][j % PDD_LANES];
        for (size_t m = 0; m + j < ARC_TERMS; m += PDD_LANES) {
            sums[m / PDD_LANES] += PDD_LANES_AT((const double *)arc_derivatives + m + j) * moment;
        }
    }
    for (size_t b = 0; b < SEGMENT_BLOCKS; b++) {
        ((pdd_lanes *)segment->c)[b] = sums[b] * PDD_LANES_AT(inverse_factorial + b * PDD_LANES);
    }
}

void pdd_segment_inside(const pdd_edge_expansion *weight, const pdd_arc *arc,
                        pdd_segment *segment) {
    segment->origin = arc->from;
    segment->scale = 1 / (arc->to - arc->from);
    average(weight, arc->c, segment);
}
