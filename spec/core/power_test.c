/* pdd_power against the C library's pow, bit for bit. An argument sets the number of points. */
#include <math.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

#include "program/power.h"

/* Knuth's 64-bit linear congruential generator, in [0, 1). */
static double uniform(uint64_t *state) {
    *state = *state * 6364136223846793005U + 1442695040888963407U;
    return (double)(*state >> 11) * 0x1p-53;
}

static int differs(double x, double y) {
    const double got = pdd_power(x, y);
    const double expected = pow(x, y);
    if (isnan(expected) ? isnan(got) : got == expected && !signbit(got) == !signbit(expected)) {
        return 0;
    }
    printf("%a ^ %g: %a, but pow gives %a\n", x, y, got, expected);
    return 1;
}

/* In turn: of order 1, of any size, with few bits (exact results and ties), and next to 1. */
static double base(uint64_t *state, long turn) {
    const double x = 4 * uniform(state) - 2;
    switch (turn % 4) {
    case 0:
        return x;
    case 1:
        return ldexp(x, (int)(800 * uniform(state) * uniform(state)) * (turn % 8 == 1 ? 1 : -1));
    case 2:
        return floor(ldexp(x, (int)(28 * uniform(state))));
    default:
        return 1 + ldexp(x, -(int)(53 * uniform(state)));
    }
}

int main(int argc, char **argv) {
    static const double special[] = {0,  -0.0, 1,      -1,       2,         3,  2.5,
                                     16, 17,   1e-310, INFINITY, -INFINITY, NAN};
    const size_t special_count = sizeof special / sizeof *special;
    const long count = argc > 1 ? strtol(argv[1], NULL, 10) : 1000000;
    int failures = 0;
    for (size_t i = 0; i < special_count * special_count; i++) {
        failures += differs(special[i / special_count], special[i % special_count]);
    }
    uint64_t state = 1;
    for (long turn = 0; turn < count && failures < 10; turn++) {
        const double x = base(&state, turn);
        failures += differs(x, floor(18 * uniform(&state)));
    }
    return failures > 0 ? EXIT_FAILURE : EXIT_SUCCESS;
}
