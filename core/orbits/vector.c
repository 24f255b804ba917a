#include "orbits/vector.h"

#include <math.h>
#include <stdint.h>

#include "base/wide.h"

enum { TWO_LANES = 2 * PDD_LANES };

PDD_WIDE double pdd_vector_dot(const double *a, const double *b, size_t count) {
    pdd_lanes even = {0};
    pdd_lanes odd = {0};
    size_t i = 0;
    for (; i + TWO_LANES <= count; i += TWO_LANES) {
        even += PDD_LANES_AT(a + i) * PDD_LANES_AT(b + i);
        odd += PDD_LANES_AT(a + i + PDD_LANES) * PDD_LANES_AT(b + i + PDD_LANES);
    }
    even += odd;
    double sum = (even[0] + even[2]) + (even[1] + even[3]);
    for (; i < count; i++) {
        sum += a[i] * b[i];
    }
    return sum;
}

PDD_WIDE void pdd_vector_add(double *restrict y, double factor, const double *restrict x,
                             size_t count) {
    for (size_t i = 0; i < count; i++) {
        y[i] += factor * x[i];
    }
}

void pdd_vector_scale(double *x, double factor, size_t count) {
    for (size_t i = 0; i < count; i++) {
        x[i] *= factor;
    }
}

double pdd_vector_normalise(double *x, size_t count) {
    const double length = sqrt(pdd_vector_dot(x, x, count));
    if (length > 0) {
        pdd_vector_scale(x, 1 / length, count);
    }
    return length;
}

/* The mixing function of SplitMix64 (Steele, Lea and Flood, 2014). */
double pdd_vector_noise(size_t index) {
    uint64_t bits = ((uint64_t)index + 1) * 0x9E3779B97F4A7C15U;
    bits = (bits ^ (bits >> 30)) * 0xBF58476D1CE4E5B9U;
    bits = (bits ^ (bits >> 27)) * 0x94D049BB133111EBU;
    return ((double)((bits ^ (bits >> 31)) >> 12) + 0.5) * 0x1p-51 - 1;
}
