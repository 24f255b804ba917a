#include "kernel/expansion.h"

#include <math.h>

/* An unevaluated sum, with |low| below the rounding of high. */
typedef struct twofold {
    double high;
    double low;
} twofold;

static twofold exact_sum(double a, double b) {
    const double sum = a + b;
    const double part = sum - a;
    return (twofold){sum, (a - (sum - part)) + (b - part)};
}

static twofold add(twofold a, twofold b) {
    const twofold sum = exact_sum(a.high, b.high);
    return exact_sum(sum.high, sum.low + (a.low + b.low));
}

static twofold multiply(twofold a, twofold b) {
    const double product = a.high * b.high;
    return exact_sum(product, fma(a.high, b.high, -product) + (a.high * b.low + a.low * b.high));
}

static twofold ratio(double a, double b) {
    const double quotient = a / b;
    return (twofold){quotient, fma(-quotient, b, a) / b};
}

/* Horner's rule, with tau = middle + half x and (2k + 1) x P_k = (k + 1) P_{k+1} + k P_{k-1}. */
void pdd_expand_in_legendre(const double *coefficients, size_t count, const double window[2],
                            double *series, double *work) {
    const twofold middle = exact_sum(window[1] / 2, window[0] / 2);
    const twofold half = exact_sum(window[1] / 2, -window[0] / 2);
    for (size_t k = 0; k < count; k++) {
        series[k] = work[k] = 0;
    }
    for (size_t degree = 0; degree < count; degree++) {
        twofold previous = {0, 0};
        for (size_t k = 0; k <= degree; k++) {
            const double n = (double)k;
            const twofold here = {series[k], work[k]};
            const twofold next =
                k < degree ? (twofold){series[k + 1], work[k + 1]} : (twofold){0, 0};
            const twofold shifted = add(multiply(previous, ratio(n, 2 * n - 1)),
                                        multiply(next, ratio(n + 1, 2 * n + 3)));
            const twofold constant = {k == 0 ? coefficients[count - 1 - degree] : 0, 0};
            const twofold term =
                add(add(multiply(middle, here), multiply(half, shifted)), constant);
            series[k] = term.high;
            work[k] = term.low;
            previous = here;
        }
    }
}

double pdd_sum_powers(const double *coefficients, size_t count, double origin, double offset) {
    const twofold tau = exact_sum(origin, offset);
    twofold sum = {0, 0};
    for (size_t k = count; k-- > 0;) {
        sum = add(multiply(sum, tau), (twofold){coefficients[k], 0});
    }
    return sum.high;
}
