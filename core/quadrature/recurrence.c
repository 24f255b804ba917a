#include "quadrature/recurrence.h"

/* From the weight's continued fraction, whose terms are free of cancellation. */
void pdd_recurrence_jacobi(pdd_recurrence recurrence, double p, double q) {
    double odd = (p + 1) / (p + q + 2);
    recurrence.alpha[0] = odd;
    recurrence.beta[0] = 1;
    for (size_t k = 1; k < recurrence.count; k++) {
        const double n = (double)k;
        const double sum = 2 * n + p + q;
        const double even = n * (n + q) / (sum * (sum + 1));
        recurrence.beta[k] = odd * even;
        odd = (n + p + 1) * (n + p + q + 1) / ((sum + 1) * (sum + 2));
        recurrence.alpha[k] = even + odd;
    }
}

void pdd_recurrence_laguerre(pdd_recurrence recurrence, double p) {
    for (size_t k = 0; k < recurrence.count; k++) {
        const double n = (double)k;
        recurrence.alpha[k] = 2 * n + p + 1;
        recurrence.beta[k] = k == 0 ? 1 : n * (n + p);
    }
}

/* Jacobi's formulas hold on for -x, as far as the moments exist. */
void pdd_recurrence_pareto(pdd_recurrence recurrence, double shape) {
    pdd_recurrence_jacobi(recurrence, 0, -shape - 1);
    for (size_t k = 0; k < recurrence.count; k++) {
        recurrence.alpha[k] = -recurrence.alpha[k];
    }
}

/* Lanczos' reduction by plane rotations, after Gragg and Harrod (Numer. Math. 44, 1984), which does
 * not lose orthogonality. The point borders the Jacobi matrix, and is chased down its diagonal. */
void pdd_recurrence_add_point(pdd_recurrence recurrence, double x, double mass) {
    double bulge = mass; /* It, the cosine and the sine are all held as squares. */
    double cosine = 1;
    double sine = 0;
    double shift = 0;
    for (size_t k = 0; k < recurrence.count; k++) {
        const double coupling = recurrence.beta[k];
        const double radius = coupling + bulge;
        const double last_sine = sine;
        const double last_shift = shift;
        recurrence.beta[k] = cosine * radius;
        cosine = radius > 0 ? coupling / radius : 1;
        sine = radius > 0 ? bulge / radius : 0;
        shift = sine * (recurrence.alpha[k] - x) - cosine * last_shift;
        recurrence.alpha[k] -= shift - last_shift;
        bulge = sine > 0 ? shift * (shift / sine) : last_sine * coupling;
    }
}
