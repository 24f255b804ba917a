/* The nodes are the eigenvalues of the Jacobi matrix, and the weights the squares of its
 * eigenvectors' first components (Golub and Welsch, Math. Comp. 23, 1969). */
#include "quadrature/gauss.h"

#include <float.h>
#include <lapacke.h>
#include <math.h>
#include <stdbool.h>
#include <stdlib.h>

#include "quadrature/recurrence.h"

typedef struct jacobi_matrix {
    size_t count;
    const double *alpha;
    const double *beta;
    double *down; /* The pivots of the matrix minus a node, from the top and from the bottom. */
    double *up;
} jacobi_matrix;

static bool is_valid_count(size_t count) {
    return count >= 1 && count <= PDD_GAUSS_MAX_NODES;
}

/* A pivot of 0 is moved by far less than a rounding error of its neighbour in the matrix. */
static double nonzero(double pivot, double beta) {
    return pivot != 0 ? pivot : DBL_EPSILON * DBL_EPSILON * sqrt(beta);
}

/* Factorises from both ends, and gives the row at which the eigenvector is largest. */
static size_t factorise(const jacobi_matrix *matrix, double node, double *residual) {
    const size_t last = matrix->count - 1;
    const double *beta = matrix->beta;
    for (size_t k = 0; k <= last; k++) {
        const double pivot = matrix->alpha[k] - node - (k > 0 ? beta[k] / matrix->down[k - 1] : 0);
        matrix->down[k] = k < last ? nonzero(pivot, beta[k + 1]) : pivot;
    }
    size_t twist = last;
    *residual = INFINITY;
    for (size_t k = last + 1; k-- > 0;) {
        const double below = k < last ? beta[k + 1] / matrix->up[k + 1] : 0;
        matrix->up[k] = nonzero(matrix->alpha[k] - node - below, beta[k]);
        if (fabs(matrix->down[k] - below) < fabs(*residual)) {
            *residual = matrix->down[k] - below;
            twist = k;
        }
    }
    return twist;
}

/* Polishes a node and gives its weight. The eigenvector of a twisted factorisation is made of
 * products alone, so that the least weights are as accurate as the greatest. */
static double polish(const jacobi_matrix *matrix, double *node) {
    double residual = 0;
    const size_t twist = factorise(matrix, *node, &residual);
    double norm = 1;
    double square = 1;
    for (size_t k = twist + 1; k < matrix->count; k++) {
        square *= matrix->beta[k] / matrix->up[k] / matrix->up[k];
        norm += square;
    }
    square = 1;
    for (size_t k = twist; k-- > 0;) {
        square *= matrix->beta[k + 1] / matrix->down[k] / matrix->down[k];
        norm += square;
    }
    *node += residual / norm;
    return matrix->beta[0] * square / norm;
}

static pdd_status find_eigenvalues(const jacobi_matrix *matrix, double *nodes) {
    double *off_diagonal = matrix->down;
    for (size_t k = 0; k < matrix->count; k++) {
        if (!isfinite(matrix->alpha[k]) || !isfinite(matrix->beta[k])) {
            return PDD_NOT_FINITE;
        }
        if (matrix->beta[k] <= 0) {
            return PDD_BAD_ARGUMENT;
        }
        nodes[k] = matrix->alpha[k];
        off_diagonal[k] = sqrt(matrix->beta[k]);
    }
    const lapack_int info = LAPACKE_dsterf_work((lapack_int)matrix->count, nodes, off_diagonal + 1);
    return info == 0 ? PDD_OK : PDD_NO_CONVERGENCE;
}

pdd_status pdd_gauss_from_recurrence(size_t count, const double *alpha, const double *beta,
                                     double *nodes, double *weights) {
    if (!is_valid_count(count)) {
        return PDD_BAD_ARGUMENT;
    }
    double *pivots = malloc(2 * count * sizeof *pivots);
    if (!pivots) {
        return PDD_NO_MEMORY;
    }
    const jacobi_matrix matrix = {count, alpha, beta, pivots, pivots + count};
    const pdd_status status = find_eigenvalues(&matrix, nodes);
    for (size_t k = 0; k < count && status == PDD_OK; k++) {
        polish(&matrix, &nodes[k]);
        weights[k] = polish(&matrix, &nodes[k]);
    }
    free(pivots);
    return status;
}

/* Jacobi's rule, or Laguerre's if q is NULL. */
static pdd_status classical_rule(size_t count, double p, const double *q, double *nodes,
                                 double *weights) {
    if (!is_valid_count(count) || !(p > -1) || (q && !(*q > -1))) {
        return PDD_BAD_ARGUMENT;
    }
    double *terms = malloc(2 * count * sizeof *terms);
    if (!terms) {
        return PDD_NO_MEMORY;
    }
    const pdd_recurrence recurrence = {count, terms, terms + count};
    if (q) {
        pdd_recurrence_jacobi(recurrence, p, *q);
    } else {
        pdd_recurrence_laguerre(recurrence, p);
    }
    const pdd_status status =
        pdd_gauss_from_recurrence(count, terms, terms + count, nodes, weights);
    free(terms);
    return status;
}

pdd_status pdd_gauss_jacobi(size_t count, double p, double q, double *nodes, double *weights) {
    return classical_rule(count, p, &q, nodes, weights);
}

pdd_status pdd_gauss_laguerre(size_t count, double p, double *nodes, double *weights) {
    return classical_rule(count, p, NULL, nodes, weights);
}
