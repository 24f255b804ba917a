#include "quadrature/legendre.h"

/* P_{k + 1}(x) from P_k(x) and P_{k - 1}(x). The division is off the chain of dependencies. */
static double next_value(size_t k, double x, double current, double previous) {
    const double ratio = (double)k / (double)(k + 1);
    return x * current + ratio * (x * current - previous);
}

void pdd_legendre_values(double x, size_t count, double *values) {
    for (size_t k = 0; k < count; k++) {
        values[k] = k == 0 ? 1 : k == 1 ? x : next_value(k - 1, x, values[k - 1], values[k - 2]);
    }
}

double pdd_legendre_sum(const double *series, size_t count, double x) {
    double previous = 0;
    double current = 1;
    double sum = 0;
    for (size_t k = 0; k < count; k++) {
        sum += series[k] * current;
        const double next = next_value(k, x, current, previous);
        previous = current;
        current = next;
    }
    return sum;
}

/* (2k + 1) x P_k = (k + 1) P_{k + 1} + k P_{k - 1} */
void pdd_legendre_multiply(double *series, size_t count, double constant, double slope) {
    double previous = 0;
    series[count] = 0;
    for (size_t k = 0; k <= count; k++) {
        const double n = (double)k;
        const double next = k < count ? series[k + 1] : 0;
        const double shifted = previous * n / (2 * n - 1) + next * (n + 1) / (2 * n + 3);
        previous = series[k];
        series[k] = constant * previous + slope * shifted;
    }
}
