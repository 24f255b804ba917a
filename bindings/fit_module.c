/* The linear algebra of fitting: cminpack's Levenberg-Marquardt and LAPACK's singular values.
 * A matrix is a list of columns. Work space is userdata, so an error leaks nothing. */
#include <limits.h>
#include <stdbool.h>

#include <cminpack.h>
#include <lapacke.h>
#include <lauxlib.h>
#include <lua.h>

#include "values.h"

int luaopen_polydde_native_fit(lua_State *L);

enum { RESIDUALS = 1, JACOBIAN, START, RESIDUAL_COUNT, SETTINGS };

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

typedef struct request {
    lua_State *L;
    bool failed; /* The error is then on top of the stack. */
    bool wants_jacobian;
    int rows;
    int columns;
    const double *x;
    double *out;
} request;

/* (request, function): returns whether the function gave a result. */
static int answer(lua_State *L) {
    const request *asked = lua_touserdata(L, 1);
    push_list(L, asked->x, asked->columns, 1);
    lua_call(L, 1, 1);
    const bool given = !lua_isnil(L, -1);
    if (given && asked->wants_jacobian) {
        read_columns(L, -1, asked->out, asked->rows, asked->columns);
    } else if (given) {
        read_list(L, -1, asked->out, asked->rows);
    }
    lua_pushboolean(L, given);
    return 1;
}

/* A negative result makes lmder return, so no error unwinds through it. */
static int evaluate(void *context, int rows, int columns, const double *x, double *residuals,
                    double *jacobian, int stride, int flag) {
    request *asked = context;
    lua_State *L = asked->L;
    (void)stride;
    *asked =
        (request){.L = L, .wants_jacobian = flag == 2, .rows = rows, .columns = columns, .x = x};
    asked->out = asked->wants_jacobian ? jacobian : residuals;
    lua_pushcfunction(L, answer);
    lua_pushlightuserdata(L, asked);
    lua_pushvalue(L, asked->wants_jacobian ? JACOBIAN : RESIDUALS);
    if (lua_pcall(L, 2, 1, 0) != LUA_OK) {
        asked->failed = true;
        return -1;
    }
    const bool given = lua_toboolean(L, -1);
    lua_pop(L, 1);
    return given ? 0 : -1;
}

static double setting(lua_State *L, const char *name) {
    lua_getfield(L, SETTINGS, name);
    const double value = luaL_checknumber(L, -1);
    lua_pop(L, 1);
    return value;
}

/* minimise(residuals, jacobian, start, residual count, { ftol, xtol, factor }) -> x
 * Either function stops the search by returning nil. The variables are taken as scaled already. */
static int minimise(lua_State *L) {
    check_shape(L, luaL_checkinteger(L, RESIDUAL_COUNT), luaL_len(L, START));
    const int m = (int)lua_tointeger(L, RESIDUAL_COUNT);
    const int n = (int)luaL_len(L, START);
    const size_t rows = (size_t)m;
    const size_t columns = (size_t)n;
    int *pivots = lua_newuserdatauv(L, columns * sizeof(int), 0);
    double *x = values_push_room(L, 6 * columns);
    double *scales = x + columns;
    double *work = scales + columns;
    double *residuals = values_push_room(L, 2 * rows);
    double *jacobian = values_push_room(L, rows * columns);
    read_list(L, START, x, n);
    for (int j = 0; j < n; j++) {
        scales[j] = 1;
    }

    enum { OWN_SCALES = 2 };
    request asked = {.L = L};
    int evaluations = 0;
    int jacobians = 0;
    lmder(evaluate, &asked, m, n, x, residuals, jacobian, m, setting(L, "ftol"), setting(L, "xtol"),
          0, INT_MAX, scales, OWN_SCALES, setting(L, "factor"), 0, &evaluations, &jacobians, pivots,
          work, work + columns, work + 2 * columns, work + 3 * columns, residuals + rows);
    if (asked.failed) {
        return lua_error(L);
    }
    push_list(L, x, n, 1);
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
        {"minimise", minimise},
        {"singular_values", singular_values},
        {NULL, NULL},
    };
    luaL_newlib(L, functions);
    return 1;
}
