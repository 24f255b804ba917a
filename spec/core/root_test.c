#include <math.h>
#include <stdio.h>

#include "polydde/root.h"

static pdd_status cubic(void *context, double x, double *value) {
    (void)context;
    *value = x * x * x - 2;
    return PDD_OK;
}

static pdd_status step_at_third(void *context, double x, double *value) {
    (void)context;
    *value = x < 1.0 / 3 ? -1 : 1e9;
    return PDD_OK;
}

static pdd_bracket narrowed(pdd_residual residual, pdd_search search) {
    pdd_bracket bracket = {.x = {2, 0}};
    (void)residual.call(NULL, 2, &bracket.value[0]);
    (void)residual.call(NULL, 0, &bracket.value[1]);
    if (pdd_root_narrow(residual, search, 0, &bracket) != PDD_OK) {
        bracket.x[0] = bracket.x[1] = NAN;
    }
    return bracket;
}

static int fails(int holds, const char *claim) {
    if (!holds) {
        (void)fprintf(stderr, "not so: %s\n", claim);
    }
    return !holds;
}

int main(void) {
    int failures = 0;
    for (pdd_search search = PDD_SEARCH_BISECTION; search <= PDD_SEARCH_BRENT; search++) {
        const pdd_bracket smooth = narrowed((pdd_residual){cubic, NULL}, search);
        const double best = smooth.x[fabs(smooth.value[1]) < fabs(smooth.value[0])];
        failures += fails(fabs(best - cbrt(2)) < 3e-16, "the cube root is found");
        failures += fails(search == PDD_SEARCH_BISECTION || smooth.iterations < 14,
                          "Brent's method converges faster than bisection");
        const pdd_bracket jump = narrowed((pdd_residual){step_at_third, NULL}, search);
        failures += fails(jump.x[0] == 1.0 / 3 && jump.x[1] == nextafter(1.0 / 3, 0),
                          "a jump ends between adjacent doubles");
    }
    pdd_bracket one_sign = {.x = {2, 3}, .value = {6, 25}};
    const pdd_status status =
        pdd_root_narrow((pdd_residual){cubic, NULL}, PDD_SEARCH_BRENT, 0, &one_sign);
    return failures + fails(status == PDD_BAD_ARGUMENT, "a bracket needs a change of sign") > 0;
}
