/* The numerics of a fit: the core's differences, cminpack's trust-region step and LAPACK's singular
 * values. A matrix is a list of columns. Work space is userdata, so an error leaks nothing. */
#include <limits.h>
#include <math.h>
#include <stdbool.h>

#include <cminpack.h>
#include <lapacke.h>
#include <lauxlib.h>
#include <lua.h>

#include "polydde/internal/linearisation.h"
#include "values.h"

int luaopen_polydde_native_fit(lua_State *L);

static void push_list(lua_State *L, const double *values, int count, int stride) {
    lua_createtable(L, count, 0);
    for (int i = 0; i < count; i++) {
        lua_pushnumber(L, values[(size_t)i * (size_t)stride]);
        lua_rawseti(L, -2, i + 1);
    }
}

static void read_list(lua_State *L, int index, double *values, int count) {
    luaL_checktype(L, index, LUA_TTABLE);
    for (int i = 0; i < count; i++) {
        lua_rawgeti(L, index, i + 1);
        values[i] = luaL_checknumber(L, -1);
        lua_pop(L, 1);
    }
}

static void read_columns(lua_State *L, int index, double *matrix, int rows, int columns) {
    luaL_checktype(L, index, LUA_TTABLE);
    for (int j = 0; j < columns; j++) {
        lua_rawgeti(L, index, j + 1);
        read_list(L, -1, matrix + (size_t)j * (size_t)rows, rows);
        lua_pop(L, 1);
    }
}

/* Both libraries index with int, and need at least as many rows as columns. */
static void check_shape(lua_State *L, lua_Integer rows, lua_Integer columns) {
    if (columns < 1 || rows < columns || rows > INT_MAX / 8 / columns) {
        luaL_error(L, "a matrix of %I by %I is out of range", rows, columns);
    }
}

/* LAPACK may end the process, or never return, on a NaN. */
static void check_finite(lua_State *L, const double *values, size_t count) {
    for (size_t i = 0; i < count; i++) {
        if (!isfinite(values[i])) {
            luaL_error(L, "fit: a derivative overflows; rescale the parameters or the data");
        }
    }
}

static double number_field(lua_State *L, int table, const char *name) {
    lua_getfield(L, table, name);
    const double value = luaL_checknumber(L, -1);
    lua_pop(L, 1);
    return value;
}

enum { EVALUATE = 1, VALUES, WEIGHTS, INPUT, EFFORT };
enum { FORWARD, CENTRAL, CHECKED };
static const char *const EFFORTS[] = {"forward", "central", "checked", NULL};

typedef struct request {
    lua_State *L;
    const double *weights;
    int count;
    double x;
    double *out;
} request;

/* (request, evaluate) */
static int answer(lua_State *L) {
    const request *asked = lua_touserdata(L, 1);
    lua_pushnumber(L, asked->x);
    lua_call(L, 1, 1);
    const bool given = lua_istable(L, -1);
    if (given) {
        values_read_list(L, lua_gettop(L), (size_t)asked->count, asked->out);
    }
    for (int i = 0; i < asked->count; i++) {
        asked->out[i] = given ? asked->weights[i] * asked->out[i] : NAN;
    }
    return 0;
}

/* An error is left on the stack, so that it does not unwind through the core. */
static pdd_status evaluate(void *context, const double *x, double *out) {
    request *asked = context;
    asked->x = *x;
    asked->out = out;
    lua_pushcfunction(asked->L, answer);
    lua_pushlightuserdata(asked->L, asked);
    lua_pushvalue(asked->L, EVALUATE);
    return lua_pcall(asked->L, 2, 0, 0) == LUA_OK ? PDD_OK : PDD_CANCELLED;
}

/* differentiate(evaluate, values, weights, { x, first, last, size, step, noise }, effort)
 *   -> the weighted derivative of `values`, the step that suited and, if checked, its error;
 *      or nothing if no nearby point can be evaluated.
 * evaluate(x) gives the values from `first` to `last`, which alone depend on x, or nil. */
static int differentiate(lua_State *L) {
    luaL_checktype(L, INPUT, LUA_TTABLE);
    const lua_Integer rows = luaL_len(L, VALUES);
    check_shape(L, rows, 1);
    const double first = number_field(L, INPUT, "first");
    const double last = number_field(L, INPUT, "last");
    luaL_argcheck(L, first >= 1 && first <= last && last <= (double)rows, INPUT, "no such rows");
    const size_t skipped = (size_t)first - 1;
    double x = number_field(L, INPUT, "x");
    pdd_noisy_input input = {.size = number_field(L, INPUT, "size"),
                             .step = number_field(L, INPUT, "step"),
                             .noise = number_field(L, INPUT, "noise")};
    const int effort = luaL_checkoption(L, EFFORT, NULL, EFFORTS);
    input.first_order = effort == FORWARD;
    double *values = values_push_room(L, 3 * (size_t)rows);
    double *weights = values + rows;
    double *column = weights + rows;
    read_list(L, VALUES, values, (int)rows);
    read_list(L, WEIGHTS, weights, (int)rows);
    for (lua_Integer i = 0; i < rows; i++) {
        values[i] *= weights[i];
        column[i] = 0;
    }

    request asked = {.L = L, .weights = weights + skipped, .count = (int)(last - first) + 1};
    const pdd_map map = {
        .call = evaluate, .context = &asked, .inputs = 1, .outputs = (size_t)asked.count};
    double error = 0;
    const pdd_status status = pdd_differentiate_noisy(
        map, &x, values + skipped, &input, column + skipped, effort == CHECKED ? &error : NULL);
    if (status == PDD_NO_MEMORY) {
        lua_pushliteral(L, "not enough memory");
    }
    if (status != PDD_OK) {
        return status == PDD_NOT_FINITE ? 0 : lua_error(L);
    }
    push_list(L, column, (int)rows, 1);
    lua_pushnumber(L, input.step);
    lua_pushnumber(L, error);
    return 3;
}

/* Replaces b by Q'b, from the Householder vectors that qrfac left, and puts R's diagonal back. */
static void apply_reflections(size_t rows, size_t columns, double *factors, const double *diagonal,
                              double *b) {
    for (size_t j = 0; j < columns; j++) {
        double *v = factors + j * rows;
        double sum = 0;
        for (size_t i = j; i < rows; i++) {
            sum += v[i] * b[i];
        }
        for (size_t i = j; i < rows && v[j] != 0; i++) {
            b[i] -= v[i] * (sum / v[j]);
        }
        v[j] = diagonal[j];
    }
}

/* |b|^2 - |b - R x|^2, without the cancellation. */
static double reduction(size_t rows, size_t columns, const double *r, const int *pivots,
                        const double *x, const double *b) {
    double sum = 0;
    for (size_t i = 0; i < columns; i++) {
        double change = 0;
        for (size_t j = i; j < columns; j++) {
            change += r[i + j * rows] * x[pivots[j] - 1];
        }
        sum += change * (2 * b[i] - change);
    }
    return sum;
}

/* step(columns, residuals, scales, radius) -> p, |r|^2 - |r + J p|^2, whether the radius binds
 * The p that makes |r + J p| least with |p / scales| <= radius, by More's method (The
 * Levenberg-Marquardt algorithm: implementation and theory, 1978). A scale of 0 holds p at 0. */
static int step(lua_State *L) {
    enum { COLUMNS = 1, RESIDUALS, SCALES, RADIUS };
    check_shape(L, luaL_len(L, RESIDUALS), luaL_len(L, COLUMNS));
    const int m = (int)luaL_len(L, RESIDUALS);
    const int n = (int)luaL_len(L, COLUMNS);
    const size_t rows = (size_t)m;
    const size_t columns = (size_t)n;
    const double radius = luaL_checknumber(L, RADIUS);
    int *pivots = lua_newuserdatauv(L, columns * sizeof(int), 0);
    double *matrix = values_push_room(L, rows * (columns + 1));
    double *b = matrix + rows * columns;
    double *scales = values_push_room(L, 6 * columns);
    double *ones = scales + columns;
    double *x = ones + columns;
    double *work = x + columns;
    read_columns(L, COLUMNS, matrix, m, n);
    read_list(L, RESIDUALS, b, m);
    read_list(L, SCALES, scales, n);
    for (size_t j = 0; j < columns; j++) {
        ones[j] = 1;
        for (size_t i = 0; i < rows; i++) {
            matrix[i + j * rows] *= scales[j];
        }
    }
    check_finite(L, matrix, rows * (columns + 1));

    qrfac(m, n, matrix, m, 1, pivots, n, work, work + columns, work + 2 * columns);
    apply_reflections(rows, columns, matrix, work, b);
    double damping = 0;
    lmpar(n, matrix, m, pivots, ones, b, radius, &damping, x, work, work + columns,
          work + 2 * columns);
    const double gain = reduction(rows, columns, matrix, pivots, x, b);
    for (size_t j = 0; j < columns; j++) {
        x[j] *= -scales[j];
    }
    push_list(L, x, n, 1);
    lua_pushnumber(L, gain);
    lua_pushboolean(L, damping > 0);
    return 3;
}

/* gather(column, places, values, offset, least, logarithms) -> whether all were above `least`
 * Sets values[offset + i] to column[places[i]] or its logarithm, and to false where that is not a
 * finite number above `least`. It runs after every solve. */
static int gather(lua_State *L) {
    enum { COLUMN = 1, PLACES, INTO, OFFSET, LEAST, LOGARITHMS };
    for (int table = COLUMN; table <= INTO; table++) {
        luaL_checktype(L, table, LUA_TTABLE);
    }
    const lua_Integer count = luaL_len(L, PLACES);
    const lua_Integer offset = luaL_checkinteger(L, OFFSET);
    const double least = luaL_checknumber(L, LEAST);
    const bool logarithms = lua_toboolean(L, LOGARITHMS);
    bool all = true;
    for (lua_Integer i = 1; i <= count; i++) {
        lua_rawgeti(L, PLACES, i);
        const bool is_number = lua_rawget(L, COLUMN) == LUA_TNUMBER;
        const double value = lua_tonumber(L, -1);
        if (!(is_number && value > least && value < INFINITY)) {
            lua_pop(L, 1);
            lua_pushboolean(L, all = false);
        } else if (logarithms) {
            lua_pop(L, 1);
            lua_pushnumber(L, log(value));
        }
        lua_rawseti(L, INTO, offset + i);
    }
    lua_pushboolean(L, all);
    return 1;
}

/* singular_values(columns) -> the values, descending, and the right vector of each */
static int singular_values(lua_State *L) {
    luaL_checktype(L, 1, LUA_TTABLE);
    lua_rawgeti(L, 1, 1);
    check_shape(L, luaL_len(L, -1), luaL_len(L, 1));
    const int m = (int)luaL_len(L, -1);
    const int n = (int)luaL_len(L, 1);
    const int work_size = m + 5 * n;
    double *matrix = values_push_room(L, (size_t)m * (size_t)n);
    double *values = values_push_room(L, (size_t)n);
    double *vectors = values_push_room(L, (size_t)n * (size_t)n);
    double *work = values_push_room(L, (size_t)work_size);
    read_columns(L, 1, matrix, m, n);
    check_finite(L, matrix, (size_t)m * (size_t)n);
    if (LAPACKE_dgesvd_work(LAPACK_COL_MAJOR, 'N', 'A', m, n, matrix, m, values, NULL, 1, vectors,
                            n, work, work_size) != 0) {
        return luaL_error(L, "fit: the singular values of the Jacobian did not converge");
    }
    push_list(L, values, n, 1);
    lua_createtable(L, n, 0);
    for (int k = 0; k < n; k++) {
        push_list(L, vectors + k, n, n);
        lua_rawseti(L, -2, k + 1);
    }
    return 2;
}

int luaopen_polydde_native_fit(lua_State *L) {
    static const luaL_Reg functions[] = {
        {"differentiate", differentiate},     {"gather", gather}, {"step", step},
        {"singular_values", singular_values}, {NULL, NULL},
    };
    luaL_newlib(L, functions);
    return 1;
}
