/* A small whole power is formed in twice the precision, as high + low. Since version 2.28, glibc's
 * pow rounds a value that is within 0.015 ulp of the exact one (for results within 2^+-100), so it
 * gives the nearest double too unless the exact value lies that close to a midpoint. Only then,
 * with other libraries, and without fused multiply-adds is pow called. */
#include "program/power.h"

#include <math.h>
#include <stdbool.h>

#if defined __GLIBC__ && (__GLIBC__ > 2 || __GLIBC_MINOR__ >= 28) && defined __x86_64__
#define USES_FMA __attribute__((target("fma")))
#define HAS_FMA __builtin_cpu_supports("fma")
#elif defined __GLIBC__ && (__GLIBC__ > 2 || __GLIBC_MINOR__ >= 28) && defined FP_FAST_FMA
#define USES_FMA
#define HAS_FMA 1
#else
#define USES_FMA
#define HAS_FMA 0
#endif

/* If 1.035 times the rounding error still rounds away, the nearest midpoint is 0.0169 ulp off. */
static const double MARGIN = 1.035;

/* For 2 <= n < 32, by squaring from the highest bit down. A constant n leaves no branches.
 * pow gets y, which equals n, because a C compiler turns pow(x, 2) into x * x. */
USES_FMA __attribute__((always_inline)) static inline double whole_power(double x, double y,
                                                                         int n) {
    double high = x;
    double low = 0;
#pragma GCC unroll 4
    for (int bit = 8; bit > 0; bit /= 2) {
        const double square = high * high;
        if (2 * bit <= n) {
            low = fma(high + high, low, fma(high, high, -square));
            high = n & bit ? square * x : square;
            low = n & bit ? fma(low, x, fma(square, x, -high)) : low;
        }
    }
    const double nearest = high + low;
    const double error = low - (nearest - high);
    const double size = fabs(nearest);
    const bool is_sure =
        size > 0x1p-100 && size < 0x1p100 && fma(error, MARGIN, nearest) == nearest;
    return is_sure ? nearest : pow(x, y);
}

USES_FMA static double fused_power(double x, double y) {
#define WHOLE(n)                                                                                   \
    case n:                                                                                        \
        return whole_power(x, y, n);
    switch (fabs(y) < 32 && y == (int)y ? (int)y : 0) {
        /* clang-format off */
        WHOLE(2) WHOLE(3) WHOLE(4) WHOLE(5) WHOLE(6) WHOLE(7) WHOLE(8) WHOLE(9) WHOLE(10)
        WHOLE(11) WHOLE(12) WHOLE(13) WHOLE(14) WHOLE(15) WHOLE(16)
            /* clang-format on */
            default : return pow(x, y);
    }
}

double pdd_power(double x, double y) {
    return HAS_FMA ? fused_power(x, y) : pow(x, y);
}
