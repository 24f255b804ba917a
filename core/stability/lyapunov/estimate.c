#include "stability/lyapunov/estimate.h"

#include <math.h>
#include <stdlib.h>

enum { BATCHES = PDD_LYAPUNOV_BATCHES };

/* The solver's own error in an exponent, over rtol times the largest exponent in modulus. It is all
 * the error there is when the growth is steady. */
static const double SOLVER_ERROR = 10;
/* An exponent within this many standard errors of 0 counts as 0 in the dimension, which would else
 * be 0 or above 1 for a cycle, by chance. */
static const double SIGNIFICANT = 3;

static int by_falling_growth(const void *a, const void *b) {
    const double x = ((const double *)a)[BATCHES - 1];
    const double y = ((const double *)b)[BATCHES - 1];
    return (x < y) - (x > y);
}

/* The mean rate over batches [first, end), which may differ in length, and its variance. */
static double rate_over(const double *growth, const double *times, double begin, size_t first,
                        size_t end, double *variance) {
    const double span = times[end - 1] - (first > 0 ? times[first - 1] : begin);
    const double rate = (growth[end - 1] - (first > 0 ? growth[first - 1] : 0)) / span;
    const double count = (double)(end - first);
    *variance = 0;
    for (size_t b = first; b < end; b++) {
        const double length = times[b] - (b > 0 ? times[b - 1] : begin);
        const double excess = (growth[b] - (b > 0 ? growth[b - 1] : 0) - rate * length) / span;
        *variance += excess * excess * count / (count - 1);
    }
    return rate;
}

/* j + (the sum of the first j) / |the next|, for the largest j whose sum is not negative. */
static double kaplan_yorke(const pdd_lyapunov *result) {
    double sum = 0;
    for (size_t j = 0; j < result->count; j++) {
        const double exponent = result->exponents[j];
        const double counted = fabs(exponent) > SIGNIFICANT * result->errors[j] ? exponent : 0;
        if (sum + counted < 0) {
            return (double)j - sum / counted;
        }
        sum += counted;
    }
    return NAN;
}

void pdd_lyapunov_estimate(pdd_lyapunov *result, double begin, double rtol) {
    qsort(result->running, result->count, sizeof *result->running, by_falling_growth);
    const double *times = result->times;
    const double extreme = fmax(fabs(result->running[0][BATCHES - 1]),
                                fabs(result->running[result->count - 1][BATCHES - 1]));
    const double bias = SOLVER_ERROR * rtol * extreme / (times[BATCHES - 1] - begin);
    for (size_t j = 0; j < result->count; j++) {
        double *growth = result->running[j];
        double whole = 0;
        double early = 0;
        double late = 0;
        result->exponents[j] = rate_over(growth, times, begin, 0, BATCHES, &whole);
        result->errors[j] = hypot(sqrt(whole), bias);
        const double change = rate_over(growth, times, begin, BATCHES / 2, BATCHES, &late) -
                              rate_over(growth, times, begin, 0, BATCHES / 2, &early);
        result->drift[j] = change != 0 ? change / hypot(sqrt(early + late), bias) : 0;
        for (size_t b = 0; b < BATCHES; b++) {
            growth[b] /= times[b] - begin;
        }
    }
    result->dimension = kaplan_yorke(result);
}
