/* Shortest decimal digits, by exact integer arithmetic on the interval of reals that round to x
 * (the idea of Steele and White). printf depends on the locale and is several times slower. */
#include "format_number.h"

#include <math.h>
#include <stdbool.h>
#include <stdint.h>
#include <string.h>

enum {
    LIMB_BITS = 32,
    LIMBS = 32, /* The largest product is 2^56 * 5^325, of 811 bits. */
    FIVES_PER_LIMB = 13,
    MAX_DIGITS = 20,
    LEAST_PLAIN_POINT = -3, /* 0.0001 is written plainly, and so is 1000000000000000. */
    GREATEST_PLAIN_POINT = 16
};

static const uint32_t powers_of_five[FIVES_PER_LIMB + 1] = {
    1,     5,      25,      125,     625,      3125,      15625,
    78125, 390625, 1953125, 9765625, 48828125, 244140625, 1220703125};

/* A whole number, least significant limb first; `inexact` once a remainder has been dropped. */
typedef struct natural {
    uint32_t limb[LIMBS];
    int count;
    bool inexact;
} natural;

typedef struct decimal {
    uint64_t digits;
    int exponent;
} decimal;

static int lesser(int a, int b) {
    return a < b ? a : b;
}

static void multiply(natural *n, uint32_t factor) {
    uint64_t carry = 0;
    for (int i = 0; i < n->count; i++) {
        carry += (uint64_t)n->limb[i] * factor;
        n->limb[i] = (uint32_t)carry;
        carry >>= LIMB_BITS;
    }
    if (carry) {
        n->limb[n->count++] = (uint32_t)carry;
    }
}

static void divide(natural *n, uint32_t divisor) {
    uint64_t remainder = 0;
    for (int i = n->count - 1; i >= 0; i--) {
        remainder = remainder << LIMB_BITS | n->limb[i];
        n->limb[i] = (uint32_t)(remainder / divisor);
        remainder %= divisor;
    }
    n->inexact |= remainder != 0;
}

static uint64_t limb_at(const natural *n, int i) {
    return i < n->count ? n->limb[i] : 0;
}

/* n / 2^bits, which must fit in 64 bits. */
static uint64_t shift_down(natural *n, int bits) {
    const int first = bits / LIMB_BITS;
    const int offset = bits % LIMB_BITS;
    for (int i = 0; i < first; i++) {
        n->inexact |= limb_at(n, i) != 0;
    }
    const uint64_t low = limb_at(n, first);
    const uint64_t high = limb_at(n, first + 1) | limb_at(n, first + 2) << LIMB_BITS;
    n->inexact |= (low & ((UINT64_C(1) << offset) - 1)) != 0;
    return high << (LIMB_BITS - offset) | low >> offset;
}

static uint64_t scale_in_limbs(uint64_t m, int twos, int tens, bool *exact) {
    natural n;
    n.limb[0] = (uint32_t)m;
    n.limb[1] = (uint32_t)(m >> LIMB_BITS);
    n.count = 2;
    n.inexact = false;
    const int shift = twos + tens;
    for (int left = tens; left > 0; left -= FIVES_PER_LIMB) {
        multiply(&n, powers_of_five[lesser(left, FIVES_PER_LIMB)]);
    }
    for (int left = shift; left > 0; left -= LIMB_BITS - 1) {
        multiply(&n, UINT32_C(1) << lesser(left, LIMB_BITS - 1));
    }
    for (int left = -tens; left > 0; left -= FIVES_PER_LIMB) {
        divide(&n, powers_of_five[lesser(left, FIVES_PER_LIMB)]);
    }
    const uint64_t result = shift_down(&n, shift < 0 ? -shift : 0);
    *exact = !n.inexact;
    return result;
}

/* floor(m * 2^twos * 10^tens), and whether that is exact. */
static uint64_t scale(uint64_t m, int twos, int tens, bool *exact) {
#ifdef __SIZEOF_INT128__
    /* One product serves the usual sizes, from about 1e-9 to 1e15. */
    __extension__ typedef unsigned __int128 wide;
    const int shift = -(twos + tens);
    if (tens >= 0 && tens <= 2 * FIVES_PER_LIMB && shift >= 0) {
        const uint64_t fives = (uint64_t)powers_of_five[tens / 2] * powers_of_five[(tens + 1) / 2];
        const wide product = (wide)m * fives;
        *exact = product >> shift << shift == product;
        return (uint64_t)(product >> shift);
    }
#endif
    return scale_in_limbs(m, twos, tens, exact);
}

/* Of the whole numbers from low to high with the most trailing zeros, the nearest to twice / 2. */
static decimal roundest(uint64_t low, uint64_t high, uint64_t twice) {
    int zeros = 0;
    while ((low + 9) / 10 <= high / 10) {
        low = (low + 9) / 10;
        high /= 10;
        twice /= 10;
        zeros++;
    }
    const uint64_t nearest = (twice + 1) / 2;
    const uint64_t not_above = nearest > high ? high : nearest;
    return (decimal){not_above < low ? low : not_above, zeros};
}

/* For a finite x > 0, which is m * 2^e. */
static decimal shortest(double x) {
    const uint64_t hidden_bit = UINT64_C(1) << 52;
    uint64_t bits = 0;
    memcpy(&bits, &x, sizeof bits);
    const int biased = (int)(bits >> 52);
    const uint64_t m = biased ? (bits & (hidden_bit - 1)) | hidden_bit : bits;
    const int e = (biased ? biased : 1) - 1075;

    /* The spacing of doubles, scaled by 10^tens, lies in [10, 100). */
    const int tens = 1 - (int)floor(e * 0.30102999566398120);
    const bool owns_ends = m % 2 == 0; /* Ties are read to even. */
    const uint64_t gap_below = m == hidden_bit && biased > 1 ? 1 : 2;
    bool exact = false;
    uint64_t low = scale(4 * m - gap_below, e - 2, tens, &exact);
    low += !(exact && owns_ends);
    uint64_t high = scale(4 * m + 2, e - 2, tens, &exact);
    high -= exact && !owns_ends;

    decimal result = roundest(low, high, scale(2 * m, e, tens, &exact));
    result.exponent -= tens;
    return result;
}

/* Writes n so that it ends just before `end`, and returns where it starts. */
static char *digits_before(char *end, uint64_t n) {
    for (; n >= 100; n /= 100) {
        const unsigned pair = (unsigned)(n % 100);
        *--end = (char)('0' + pair % 10);
        *--end = (char)('0' + pair / 10);
    }
    *--end = (char)('0' + n % 10);
    if (n >= 10) {
        *--end = (char)('0' + n / 10);
    }
    return end;
}

static char *append(char *text, const char *piece, int length) {
    memcpy(text, piece, (size_t)length);
    return text + length;
}

/* The digits, with `point` of them before the decimal point. */
static char *append_plain(char *text, const char *digits, int count, int point) {
    if (point <= 0) {
        return append(append(text, "0.000", 2 - point), digits, count);
    }
    if (point >= count) {
        return append(append(text, digits, count), "0000000000000000", point - count);
    }
    text = append(append(text, digits, point), ".", 1);
    return append(text, digits + point, count - point);
}

static char *append_exponent(char *text, int exponent) {
    char buffer[MAX_DIGITS];
    char *const end = buffer + MAX_DIGITS;
    const int size = exponent < 0 ? -exponent : exponent;
    const char *digits = digits_before(end, (uint64_t)size);
    text = append(text, exponent < 0 ? "e-0" : "e+0", size < 10 ? 3 : 2);
    return append(text, digits, (int)(end - digits));
}

static char *append_decimal(char *text, decimal number) {
    char buffer[MAX_DIGITS];
    char *const end = buffer + MAX_DIGITS;
    const char *digits = digits_before(end, number.digits);
    const int count = (int)(end - digits);
    const int point = count + number.exponent;
    if (point >= LEAST_PLAIN_POINT && point <= GREATEST_PLAIN_POINT) {
        return append_plain(text, digits, count, point);
    }
    return append_exponent(append_plain(text, digits, count, 1), point - 1);
}

size_t format_number(double x, char *text) {
    char *end = signbit(x) && !isnan(x) ? append(text, "-", 1) : text;
    if (!isfinite(x)) {
        end = append(end, isnan(x) ? "nan" : "inf", 3);
    } else if (x == 0) {
        end = append(end, "0", 1);
    } else {
        end = append_decimal(end, shortest(fabs(x)));
    }
    return (size_t)(end - text);
}
