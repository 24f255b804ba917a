/* polydde.native.statistics: the special functions that likelihoods need, and sorting. */
#define _DEFAULT_SOURCE /* NOLINT: for lgamma_r, as lgamma writes to a global. */
#include <lauxlib.h>
#include <math.h>
#include <stdlib.h>

#include "values.h"

int luaopen_polydde_native_statistics(lua_State *L);

static const double LOG_SQRT_TWO_PI = 0.91893853320467274178;
static const double FAR_TAIL = -30; /* erfc underflows near -38. */

static double log_normal_density(double x) {
    return -0.5 * x * x - LOG_SQRT_TWO_PI;
}

/* The tail is the asymptotic series of Abramowitz and Stegun, 26.2.12. */
static double log_cdf(double x) {
    if (x > FAR_TAIL) {
        return x > 0 ? log1p(-0.5 * erfc(x * M_SQRT1_2)) : log(0.5 * erfc(-x * M_SQRT1_2));
    }
    const double u = 1 / (x * x);
    return log_normal_density(x) - log(-x) + log1p(-u * (1 - 3 * u * (1 - 5 * u * (1 - 7 * u))));
}

static int log_normal_cdf(lua_State *L) {
    lua_pushnumber(L, log_cdf(luaL_checknumber(L, 1)));
    return 1;
}

/* Newton's method on the log of the lower tail. That is concave, so it converges from below. */
static int normal_quantile(lua_State *L) {
    const double p = luaL_checknumber(L, 1);
    luaL_argcheck(L, p > 0 && p < 1, 1, "expected a probability");
    const double target = log(fmin(p, 1 - p));
    double x = -sqrt(-2 * target);
    double change = 1;
    while (change > 1e-9) { /* The error left is its square. */
        const double tail = log_cdf(x);
        change = (target - tail) * exp(tail - log_normal_density(x));
        x += change;
    }
    lua_pushnumber(L, p < 0.5 ? x : -x);
    return 1;
}

static int log_gamma(lua_State *L) {
    int sign = 0;
    lua_pushnumber(L, lgamma_r(luaL_checknumber(L, 1), &sign));
    return 1;
}

static int log_one_plus(lua_State *L) {
    lua_pushnumber(L, log1p(luaL_checknumber(L, 1)));
    return 1;
}

static int compare(const void *first, const void *second) {
    const double a = *(const double *)first;
    const double b = *(const double *)second;
    return isnan(a) || isnan(b) ? !isnan(b) - !isnan(a) : (a > b) - (a < b);
}

/* sorted(numbers) -> an ascending copy, with any NaN last */
static int sorted(lua_State *L) {
    luaL_checktype(L, 1, LUA_TTABLE);
    const size_t count = (size_t)lua_rawlen(L, 1);
    double *numbers = values_push_copy(L, 1, count);
    if (count > 0) {
        qsort(numbers, count, sizeof *numbers, compare);
    }
    values_push_list(L, numbers, count);
    return 1;
}

int luaopen_polydde_native_statistics(lua_State *L) {
    static const luaL_Reg functions[] = {
        {"log_gamma", log_gamma},
        {"log1p", log_one_plus},
        {"log_normal_cdf", log_normal_cdf},
        {"normal_quantile", normal_quantile},
        {"sorted", sorted},
        {NULL, NULL},
    };
    luaL_newlib(L, functions);
    return 1;
}
