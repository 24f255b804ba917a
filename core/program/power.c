/* A small whole power is formed in twice the precision, as high + low. Since version 2.28, glibc's
 * pow rounds a value that is within 0.03 ulp of the exact one (for results of moderate size), so it
 * gives the nearest double too unless the exact value lies that close to a midpoint. Only then,
 * with other libraries, and without fused multiply-adds is pow called. */
#include "program/power.h"

#include <math.h>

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

enum { MAX_EXPONENT = 16 };

/* If 1.1 times the rounding error still rounds away, the nearest midpoint is 0.045 ulp off. */
static const double MARGIN = 1.1;

/* For 2 <= n, by squaring from the highest bit down. */
USES_FMA static double whole_power(double x, int n) {
    double high = x;
    double low = 0;
    for (int bit = 1 << (30 - __builtin_clz((unsigned)n)); bit > 0; bit >>= 1) {
        const double square = high * high;
        low = fma(high + high, low, fma(high, high, -square));
        high = square;
        if (n & bit) {
            high = square * x;
            low = fma(low, x, fma(square, x, -high));
        }
    }
    const double nearest = high + low;
    const double error = low - (nearest - high);
    const double size = fabs(nearest);
    return size > 0x1p-400 && size < 0x1p400 && fma(error, MARGIN, nearest) == nearest ? nearest
                                                                                       : pow(x, n);
}

double pdd_power(double x, double y) {
    return y >= 2 && y <= MAX_EXPONENT && y == (int)y && HAS_FMA ? whole_power(x, (int)y)
                                                                 : pow(x, y);
}
