/* Every operation of a program, with its value and its derivative. The values are those of Lua 5.4
 * to the last bit, so nothing here may be rearranged or contracted. */
#ifndef POLYDDE_OPERATIONS_H
#define POLYDDE_OPERATIONS_H

#include <math.h>
#include <stdbool.h>
#include <stddef.h>

#include "program/power.h"

/* X(name, value, slope). A, B and C are the operands, DA, DB and DC their slopes, V the value.
 * Truth is 1 or 0. TABLE is the registers from B to C, and DTABLE their slopes. An operation may
 * clear `holds`. */
/* clang-format off */
#define PDD_OPERATIONS(X)                                                                          \
    X(add,         A + B,                       DA + DB)                                           \
    X(sub,         A - B,                       DA - DB)                                           \
    X(mul,         A * B,                       DA * B + A * DB)                                   \
    X(div,         A / B,                       (DA - V * DB) / B)                                 \
    X(neg,         -A,                          -DA)                                               \
    X(mul_add,     A * B + C,                   DA * B + A * DB + DC)                              \
    X(mul_sub,     A * B - C,                   DA * B + A * DB - DC)                              \
    X(sub_mul,     C - A * B,                   DC - (DA * B + A * DB))                            \
    X(mul_mul,     A * B * C,                   (DA * B + A * DB) * C + A * B * DC)                \
    X(mod,         floored_remainder(A, B),     DA - DB * round((A - V) / B))                      \
    X(fmod,        fmod(A, B),                  DA - DB * round((A - V) / B))                      \
    X(power,       square_or_power(A, B),       power_slope(A, B, V, DA, DB))                      \
    X(pow,         pdd_power(A, B),             power_slope(A, B, V, DA, DB))                      \
    X(sqrt,        sqrt(A),                     DA / (2 * V))                                      \
    X(exp,         exp(A),                      DA * V)                                            \
    X(log,         log(A),                      DA / A)                                            \
    X(log_base,    log_base(A, B),              (DA / A - V * DB / B) / log(B))                    \
    X(sin,         sin(A),                      DA * cos(A))                                       \
    X(cos,         cos(A),                      -DA * sin(A))                                      \
    X(tan,         tan(A),                      DA * (1 + V * V))                                  \
    X(asin,        asin(A),                     DA / sqrt(1 - A * A))                              \
    X(acos,        acos(A),                     -DA / sqrt(1 - A * A))                             \
    X(atan,        atan2(A, B),                 (DA * B - A * DB) / (A * A + B * B))               \
    X(sinh,        sinh(A),                     DA * cosh(A))                                      \
    X(cosh,        cosh(A),                     DA * sinh(A))                                      \
    X(tanh,        tanh(A),                     DA * (1 - V * V))                                  \
    X(abs,         fabs(A),                     A < 0 ? -DA : DA)                                  \
    X(floor,       floor(A),                    0)                                                 \
    X(ceil,        ceil(A),                     0)                                                 \
    X(min,         B < A ? B : A,               B < A ? DB : DA)                                   \
    X(max,         A < B ? B : A,               A < B ? DB : DA)                                   \
    X(less,        A < B,                       0)                                                 \
    X(at_most,     A <= B,                      0)                                                 \
    X(equal,       A == B,                      0)                                                 \
    X(negate,      1 - A,                       0)                                                 \
    X(both,        A * B,                       0)                                                 \
    X(either,      A < B ? B : A,               0)                                                 \
    X(select,      A != 0 ? B : C,              A != 0 ? DB : DC)                                  \
    X(whole,       whole(A, B != 0, &holds),    DA)                                                \
    X(cell,        A,                           DA)                                                \
    X(element,     element(A, TABLE),           element(A, DTABLE))                                \
    X(locate,      locate(A, TABLE),            0)                                                 \
    X(pin,         demand(same(A, B), &holds),  demand(DA == 0, &holds))                                         \
    X(escape,      demand(A == 0, &holds),      0)
/* clang-format on */

#define PDD_ENUMERATE(name, value, slope) OP_##name,
typedef enum pdd_operation {
    OP_constant,
    OP_input,
    OP_time,
    OP_state,
    OP_delayed,
    PDD_OPERATIONS(PDD_ENUMERATE) OP_output,
    OP_stop
} pdd_operation;
#undef PDD_ENUMERATE

static inline double floored_remainder(double a, double b) {
    const double rest = fmod(a, b);
    return (rest > 0 && b < 0) || (rest < 0 && b > 0) ? rest + b : rest;
}

static inline double square_or_power(double x, double y) {
    return y == 2 ? x * x : pdd_power(x, y);
}

static inline double log_base(double x, double base) {
    if (base == 2) {
        return log2(x);
    }
    return base == 10 ? log10(x) : log(x) / log(base);
}

/* A term is left out where it is 0, since its other factor may be infinite or NaN. */
static inline double power_slope(double a, double b, double value, double da, double db) {
    const double by_base = da == 0 || b == 0 ? 0 : da * b * pdd_power(a, b - 1);
    return db == 0 || value == 0 ? by_base : by_base + db * value * log(a);
}

static inline double demand(bool condition, bool *holds) {
    *holds = *holds && condition;
    return 0;
}

/* A double stands for a Lua integer only below 2^53, and an integer is never -0. */
static inline double whole(double x, bool is_integer, bool *holds) {
    if (!is_integer) {
        return x;
    }
    return x + demand(fabs(x) < 0x1p53, holds);
}

static inline bool same(double a, double b) {
    return isnan(a) ? isnan(b) : a == b && !signbit(a) == !signbit(b);
}

/* Counts from 0. Both sides of a branch are computed, so the index may be anything. */
static inline double element(double index, const double *first, const double *last) {
    return index >= 0 && index <= (double)(last - first) ? first[(ptrdiff_t)index] : *first;
}

/* The index of the last entry that is at most x, or 0, in an ascending table. */
static inline double locate(double x, const double *first, const double *last) {
    const double *low = first;
    for (ptrdiff_t count = last - first + 1; count > 1; count -= count / 2) {
        low = low[count / 2] <= x ? low + count / 2 : low;
    }
    return (double)(low - first);
}

#endif
