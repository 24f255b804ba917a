#include "kernel/expansion.h"

#include <math.h>

/* Double-double arithmetic (Dekker, Numer. Math. 18, 1971): the unevaluated sum high + low. */
typedef struct double_double {
    double high;
    double low;
} double_double;

static double_double two_sum(double a, double b) {
    const double sum = a + b;
    const double part = sum - a;
    return (double_double){sum, (a - (sum - part)) + (b - part)};
}

static double_double add(double_double a, double_double b) {
    const double_double sum = two_sum(a.high, b.high);
    return two_sum(sum.high, sum.low + (a.low + b.low));
}

static double_double multiply(double_double a, double_double b) {
    const double product = a.high * b.high;
    return two_sum(product, fma(a.high, b.high, -product) + (a.high * b.low + a.low * b.high));
}

static double_double ratio(double a, double b) {
    const double quotient = a / b;
    return (double_double){quotient, fma(-quotient, b, a) / b};
}

/* Horner's rule, with tau = middle + half x and (2k + 1) x P_k = (k + 1) P_{k+1} + k P_{k-1}. */
void pdd_expand_in_legendre(const double *coefficients, size_t count, const double window[2],
                            double *series, double *work) {
    const double_double middle = two_sum(window[1] / 2, window[0] / 2);
    const double_double half = two_sum(window[1] / 2, -window[0] / 2);
    for (size_t k = 0; k < count; k++) {
        series[k] = work[k] = 0;
    }
    for (size_t degree = 0; degree < count; degree++) {
        double_double previous = {0, 0};
        for (size_t k = 0; k <= degree; k++) {
            const double n = (double)k;
            const double_double here = {series[k], work[k]};
            const double_double next =
                k < degree ? (double_double){series[k + 1], work[k + 1]} : (double_double){0, 0};
            const double_double shifted = add(multiply(previous, ratio(n, 2 * n - 1)),
                                              multiply(next, ratio(n + 1, 2 * n + 3)));
            const double_double constant = {k == 0 ? coefficients[count - 1 - degree] : 0, 0};
            const double_double term =
                add(add(multiply(middle, here), multiply(half, shifted)), constant);
            series[k] = term.high;
            work[k] = term.low;
            previous = here;
        }
    }
}

double pdd_sum_powers(const double *coefficients, size_t count, double origin, double offset) {
    const double_double tau = two_sum(origin, offset);
    double_double sum = {0, 0};
    for (size_t k = count; k-- > 0;) {
        sum = add(multiply(sum, tau), (double_double){coefficients[k], 0});
    }
    return sum.high;
}
