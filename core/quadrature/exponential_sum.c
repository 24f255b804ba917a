#include "quadrature/exponential_sum.h"

#include <float.h>
#include <math.h>

#include "quadrature/gauss.h"
#include "quadrature/recurrence.h"

static const double PI = 3.14159265358979323846;

/* The rule's relative error is 2 |Gamma(order + 2 pi i / spacing)| / Gamma(order), which is below
 * this times exp(-pi^2 / spacing). */
static const double ERROR_CONSTANT = 25;

/* From here on, the upward recurrence of the moments magnifies rounding by 7! / x^7 < 3. */
static const double UPWARD_FROM = 3;

static pdd_mode node(const pdd_exponential_sum *sum, double index) {
    const double factor = sin(PI * fmin(sum->order, 1 - sum->order)) / PI * sum->spacing;
    return (pdd_mode){exp(index * sum->spacing), factor * exp(index * sum->spacing * sum->order)};
}

pdd_status pdd_exponential_sum_init(pdd_exponential_sum *sum, double order, double tolerance) {
    sum->order = order;
    sum->foldings = log(ERROR_CONSTANT / fmax(tolerance, DBL_EPSILON));
    sum->spacing = PI * PI / sum->foldings;

    double alpha[PDD_SLOW_MODES] = {0};
    double beta[PDD_SLOW_MODES] = {0};
    const pdd_recurrence recurrence = {PDD_SLOW_MODES, alpha, beta};
    pdd_mode mode = node(sum, 0);
    for (int below = 1; mode.rate > DBL_EPSILON; below++) {
        pdd_recurrence_add_point(recurrence, mode.rate, mode.weight);
        mode = node(sum, -below);
    }
    /* The remaining rates are 0 up to rounding, and their weights a geometric series. */
    pdd_recurrence_add_point(recurrence, 0, mode.weight / -expm1(-order * sum->spacing));

    double rates[PDD_SLOW_MODES];
    double weights[PDD_SLOW_MODES];
    const pdd_status status =
        pdd_gauss_from_recurrence(PDD_SLOW_MODES, alpha, beta, rates, weights);
    for (size_t i = 0; i < PDD_SLOW_MODES && status == PDD_OK; i++) {
        sum->slow[i] = (pdd_mode){fmax(rates[i], 0), weights[i]};
    }
    return status;
}

pdd_mode pdd_exponential_sum_mode(const pdd_exponential_sum *sum, size_t index) {
    return index < PDD_SLOW_MODES ? sum->slow[index]
                                  : node(sum, (double)(index + 1 - PDD_SLOW_MODES));
}

size_t pdd_exponential_sum_count(const pdd_exponential_sum *sum, double tau) {
    return PDD_SLOW_MODES + (size_t)(log(sum->foldings / fmax(tau, 1e-290)) / sum->spacing);
}

/* By parts, x E_k = 1 - k E_(k - 1). */
void pdd_exponential_moments(double x, size_t count, double *moments) {
    if (x >= UPWARD_FROM) {
        const double inverse = 1 / x;
        moments[0] = (1 - exp(-x)) * inverse;
        for (size_t k = 1; k < count; k++) {
            moments[k] = (1 - (double)k * moments[k - 1]) * inverse;
        }
        return;
    }
    double term = 1 / (double)count;
    double last = term;
    for (size_t j = count + 1; fabs(term) > DBL_EPSILON / 16; j++) {
        term *= -x / (double)j;
        last += term;
    }
    moments[count - 1] = last;
    for (size_t k = count - 1; k > 0; k--) {
        moments[k - 1] = (1 - x * moments[k]) / (double)k;
    }
}
