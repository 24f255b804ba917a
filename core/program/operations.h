/* Every operation of a program, with its value and its derivative. Those of a graph have the values
 * of Lua 5.4 to the last bit, so nothing here may be rearranged or contracted. */
#ifndef POLYDDE_OPERATIONS_H
#define POLYDDE_OPERATIONS_H

#include <math.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* X(name, operands, value, slope). A, B and C are the operands, DA, DB and DC their slopes, V the
 * value. Truth is 1 or 0. TABLE is the registers from B to C, which are not counted as operands,
 * and DTABLE their slopes. An operation clears `holds` to leave the evaluation to Lua. */
/* clang-format off */
#define PDD_GRAPH_OPERATIONS(X)                                                                    \
    X(add,          2, A + B,                          DA + DB)                                    \
    X(sub,          2, A - B,                          DA - DB)                                    \
    X(mul,          2, A * B,                          DA * B + A * DB)                            \
    X(div,          2, A / B,                          (DA - V * DB) / B)                          \
    X(neg,          1, -A,                             -DA)                                        \
    X(square,       1, A * A,                          2 * A * DA)                                 \
    X(mod,          2, floored_remainder(A, B),        DA - DB * round((A - V) / B))               \
    X(fmod,         2, fmod(A, B),                     DA - DB * round((A - V) / B))               \
    X(power,        2, B == 2 ? A * A : pow(A, B),     power_slope(A, B, V, DA, DB))               \
    X(pow,          2, pow(A, B),                      power_slope(A, B, V, DA, DB))               \
    X(sqrt,         1, sqrt(A),                        DA / (2 * V))                               \
    X(exp,          1, exp(A),                         DA * V)                                     \
    X(log,          1, log(A),                         DA / A)                                     \
    X(log_base,     2, log_base(A, B),                 (DA / A - V * DB / B) / log(B))             \
    X(sin,          1, sin(A),                         DA * cos(A))                                \
    X(cos,          1, cos(A),                         -DA * sin(A))                               \
    X(tan,          1, tan(A),                         DA * (1 + V * V))                           \
    X(asin,         1, asin(A),                        DA / sqrt(1 - A * A))                       \
    X(acos,         1, acos(A),                        -DA / sqrt(1 - A * A))                      \
    X(atan,         2, atan2(A, B),                    (DA * B - A * DB) / (A * A + B * B))        \
    X(sinh,         1, sinh(A),                        DA * cosh(A))                               \
    X(cosh,         1, cosh(A),                        DA * sinh(A))                               \
    X(tanh,         1, tanh(A),                        DA * (1 - V * V))                           \
    X(abs,          1, fabs(A),                        A < 0 ? -DA : DA)                           \
    X(floor,        1, floor(A),                       0)                                          \
    X(ceil,         1, ceil(A),                        0)                                          \
    X(min,          2, B < A ? B : A,                  B < A ? DB : DA)                            \
    X(max,          2, A < B ? B : A,                  A < B ? DB : DA)                            \
    X(less,         2, A < B ? 1.0 : 0.0,              0)                                          \
    X(at_most,      2, A <= B ? 1.0 : 0.0,             0)                                          \
    X(equal,        2, A == B ? 1.0 : 0.0,             0)                                          \
    X(negate,       1, 1 - A,                          0)                                          \
    X(both,         2, A * B,                          0)                                          \
    X(either,       2, A < B ? B : A,                  0)                                          \
    X(select,       3, A != 0 ? B : C,                 A != 0 ? DB : DC)                           \
    X(whole,        2, whole(A, B != 0, &holds),       DA)                                         \
    X(pin,          2, demand(same(A, B), &holds),     demand(DA == 0, &holds))                    \
    X(escape,       1, demand(A == 0, &holds),         0)                                          \
    X(piece,        1, A,                              0)                                          \
    X(element,      1, element(A, TABLE),              element(A, DTABLE))                         \
    X(locate,       1, locate(A, TABLE),               0)

/* Those that the core brings in. The C of a held switch is its branch, or NaN if it is free.
 * A watched function has no branches: its C is where its argument was last recorded. */
#define PDD_INNER_OPERATIONS(X)                                                                    \
    X(cell,         1, A,                              DA)                                         \
    X(mul_add,      3, A * B + C,                      DA * B + A * DB + DC)                       \
    X(mul_sub,      3, A * B - C,                      DA * B + A * DB - DC)                       \
    X(sub_mul,      3, C - A * B,                      DC - (DA * B + A * DB))                     \
    X(mul_mul,      3, A * B * C,                      (DA * B + A * DB) * C + A * B * DC)         \
    X(near_power,   2, near_power(A, B),               power_slope(A, B, V, DA, DB))               \
    X(held_less,    3, held(C, A < B),                 0)                                          \
    X(held_at_most, 3, held(C, A <= B),                0)                                          \
    X(held_floor,   3, held(C, floor(A)),              0)                                          \
    X(held_ceil,    3, held(C, ceil(A)),               0)                                          \
    X(held_piece,   3, held(C, A),                     0)                                          \
    X(held_abs,     3, held(C, copysign(1, A)) * A,    held(C, copysign(1, A)) * DA)               \
    X(held_min,     3, held(C, B < A) != 0 ? B : A,    held(C, B < A) != 0 ? DB : DA)              \
    X(held_max,     3, held(C, A < B) != 0 ? B : A,    held(C, A < B) != 0 ? DB : DA)              \
    X(held_mod,     3, held_remainder(A, B, C, true),  DA - DB * round((A - V) / B))               \
    X(held_fmod,    3, held_remainder(A, B, C, false), DA - DB * round((A - V) / B))               \
    X(watched_exp,  3, exp(A),                         DA * V)                                     \
    X(watched_cosh, 3, cosh(A),                        DA * sinh(A))                               \
    X(watched_tanh, 3, tanh(A),                        DA * (1 - V * V))
/* clang-format on */

#define PDD_OPERATIONS(X) PDD_GRAPH_OPERATIONS(X) PDD_INNER_OPERATIONS(X)

#define PDD_ENUMERATE(name, operands, value, slope) OP_##name,
typedef enum pdd_operation {
    PDD_OPERATIONS(PDD_ENUMERATE) OP_constant,
    /* The rest are instructions, and never in a graph. */
    OP_state,   /* target = y[a] */
    OP_delayed, /* target = z[a] */
    OP_output,  /* out[target] = a */
    OP_outputs, /* All of them, from the program's list. */
    OP_clear,   /* Starts `a` sums, from the target on. */
    OP_loop,    /* Loop number a. */
    OP_stop
} pdd_operation;
#undef PDD_ENUMERATE

static inline size_t pdd_operand_count(uint32_t operation) {
#define PDD_COUNT(name, operands, value, slope) operands,
    static const uint8_t counts[OP_stop + 1] = {PDD_OPERATIONS(PDD_COUNT)};
#undef PDD_COUNT
    return counts[operation];
}

static inline bool pdd_reads_table(uint32_t operation) {
    return operation == OP_element || operation == OP_locate;
}

/* Its value is piecewise constant. */
static inline bool pdd_is_discrete(uint32_t operation) {
    return operation == OP_floor || operation == OP_ceil || operation == OP_less ||
           operation == OP_at_most || operation == OP_equal || operation == OP_locate ||
           (operation >= OP_held_less && operation <= OP_held_piece);
}

static inline bool pdd_runs_in_loops(uint32_t operation) {
    return operation < OP_element || (operation >= OP_mul_add && operation <= OP_near_power);
}

static inline bool pdd_is_watched(uint32_t operation) {
    return operation >= OP_watched_exp && operation <= OP_watched_tanh;
}

/* The ends of a held switch's branch. */
static inline size_t pdd_boundary_count(uint32_t held) {
    return held == OP_held_floor || held == OP_held_ceil || held == OP_held_piece ||
                   held == OP_held_mod || held == OP_held_fmod || pdd_is_watched(held)
               ? 2
               : 1;
}

/* A check matters even if its value does not. */
static inline bool pdd_is_check(uint32_t operation) {
    return operation == OP_pin || operation == OP_escape || operation == OP_whole;
}

static inline double floored_remainder(double a, double b) {
    const double rest = fmod(a, b);
    return (rest > 0 && b < 0) || (rest < 0 && b > 0) ? rest + b : rest;
}

static inline double held(double branch, double free_choice) {
    return isnan(branch) ? free_choice : branch;
}

/* The fused product is exact, so on its own branch this is the remainder to the last bit. */
static inline double held_remainder(double a, double b, double quotient, bool floored) {
    if (isnan(quotient)) {
        return floored ? floored_remainder(a, b) : fmod(a, b);
    }
    return fma(-quotient, b, a);
}

/* x^n by products is off by n / 2 units in the last place at most. */
enum { PDD_GREATEST_SMALL_POWER = 16 };

static inline bool is_small_power(double y) {
    return y >= 1 && y <= PDD_GREATEST_SMALL_POWER && y == (int)y;
}

/* By repeated squaring. A constant n leaves only the products. */
static inline double small_power(double x, int n) {
    const double square = x * x;
    const double fourth = square * square;
    const double eighth = fourth * fourth;
    return n == PDD_GREATEST_SMALL_POWER ? eighth * eighth
                                         : (n & 1 ? x : 1) * (n & 2 ? square : 1) *
                                               (n & 4 ? fourth : 1) * (n & 8 ? eighth : 1);
}

/* x^y within rounding. */
static inline double near_power(double x, double y) {
#define PDD_POWER(n)                                                                               \
    case n:                                                                                        \
        return small_power(x, n);
    switch (is_small_power(y) ? (int)y : 0) {
        /* clang-format off */
        PDD_POWER(1) PDD_POWER(2) PDD_POWER(3) PDD_POWER(4) PDD_POWER(5) PDD_POWER(6)
        PDD_POWER(7) PDD_POWER(8) PDD_POWER(9) PDD_POWER(10) PDD_POWER(11) PDD_POWER(12)
        PDD_POWER(13) PDD_POWER(14) PDD_POWER(15) PDD_POWER(16)
    default:
            /* clang-format on */
            return pow(x, y);
    }
#undef PDD_POWER
}

static inline double log_base(double x, double base) {
    if (base == 2) {
        return log2(x);
    }
    return base == 10 ? log10(x) : log(x) / log(base);
}

/* A term is left out where it is 0, since its other factor may be infinite or NaN. */
static inline double power_slope(double a, double b, double value, double da, double db) {
    const double by_base = da == 0 || b == 0 ? 0 : da * b * near_power(a, b - 1);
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
