#include "kernel/expansion.h"

#include <math.h>

/* An unevaluated sum, with |low| below the rounding of high. */
typedef struct wide {
    double high;
    double low;
} wide;

static wide exact_sum(double a, double b) {
    const double sum = a + b;
    const double part = sum - a;
    return (wide){sum, (a - (sum - part)) + (b - part)};
}

static wide add(wide a, wide b) {
    const wide sum = exact_sum(a.high, b.high);
    return exact_sum(sum.high, sum.low + (a.low + b.low));
}

static wide multiply(wide a, wide b) {
    const double product = a.high * b.high;
    return exact_sum(product, fma(a.high, b.high, -product) + (a.high * b.low + a.low * b.high));
}

static wide ratio(double a, double b) {
    const double quotient = a / b;
    return (wide){quotient, fma(-quotient, b, a) / b};
}

/* Horner's rule, with tau = middle + half x and (2k + 1) x P_k = (k + 1) P_{k+1} + k P_{k-1}. */
void pdd_expand_in_legendre(const double *coefficients, size_t count, const double window[2],
                            double *series, double *work) {
    const wide middle = exact_sum(window[1] / 2, window[0] / 2);
    const wide half = exact_sum(window[1] / 2, -window[0] / 2);
    for (size_t k = 0; k < count; k++) {
        series[k] = work[k] = 0;
    }
    for (size_t degree = 0; degree < count; degree++) {
        wide previous = {0, 0};
        for (size_t k = 0; k <= degree; k++) {
            const double n = (double)k;
            const wide here = {series[k], work[k]};
            const wide next = k < degree ? (wide){series[k + 1], work[k + 1]} : (wide){0, 0};
            const wide shifted = add(multiply(previous, ratio(n, 2 * n - 1)),
                                     multiply(next, ratio(n + 1, 2 * n + 3)));
            const wide constant = {k == 0 ? coefficients[count - 1 - degree] : 0, 0};
            const wide term = add(add(multiply(middle, here), multiply(half, shifted)), constant);
            series[k] = term.high;
            work[k] = term.low;
            previous = here;
        }
    }
}

double pdd_sum_powers(const double *coefficients, size_t count, double origin, double offset) {
    const wide tau = exact_sum(origin, offset);
    wide sum = {0, 0};
    for (size_t k = count; k-- > 0;) {
        sum = add(multiply(sum, tau), (wide){coefficients[k], 0});
    }
    return sum.high;
}
