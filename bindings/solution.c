#include "solution.h"

#include <lauxlib.h>
#include <stdlib.h>

#include "kernel.h"
#include "run.h"

static int push_failure(lua_State *L, pdd_status status) {
    lua_pushnil(L);
    lua_pushstring(L, pdd_status_name(status));
    return 2;
}

/* Into the table at `table`, which has the room already: this cannot raise an error. */
static void fill_array(lua_State *L, int table, const double *values, size_t count) {
    for (size_t i = 0; i < count; i++) {
        lua_pushnumber(L, values[i]);
        lua_rawseti(L, table, (lua_Integer)i + 1);
    }
}

static int push_array(lua_State *L, pdd_status status, const double *values, size_t count) {
    if (status != PDD_OK) {
        return push_failure(L, status);
    }
    lua_createtable(L, (int)count, 0);
    fill_array(L, lua_gettop(L), values, count);
    return 1;
}

static int read_at(lua_State *L, size_t count,
                   pdd_status (*read)(pdd_solution *solution, double t, double *values)) {
    const double t = luaL_checknumber(L, 2);
    double *values = lua_newuserdatauv(L, count * sizeof *values, 0);
    run *self = run_check(L, 1);
    run_enter(L, self, 1);
    const pdd_status status = read(self->solution, t, values);
    run_leave(L, self);
    return push_array(L, status, values, count);
}

int solution_state(lua_State *L) {
    return read_at(L, run_check(L, 1)->state_count, pdd_solution_state);
}

int solution_delays(lua_State *L) {
    return read_at(L, run_check(L, 1)->delay_count, pdd_solution_delays);
}

int solution_moments(lua_State *L) {
    const size_t delay = (size_t)luaL_checkinteger(L, 2) - 1;
    const double t = luaL_checknumber(L, 3);
    const pdd_kernel *kernel = polydde_to_kernel(L, 4);
    const int degree = kernel ? pdd_kernel_degree(kernel) : -1;
    if (degree < 0) {
        return push_failure(L, PDD_UNSUPPORTED);
    }
    const size_t count = (size_t)degree + 1;
    double *moments = lua_newuserdatauv(L, count * sizeof *moments, 0);
    run *self = run_check(L, 1);
    run_enter(L, self, 1);
    const pdd_status status = pdd_solution_moments(self->solution, delay, t, count, moments);
    run_leave(L, self);
    return push_array(L, status, moments, count);
}

/* The arguments of sample, and the table that it builds. */
enum { SAMPLE_RUN = 1, SAMPLE_NAMES, SAMPLE_TIMES, SAMPLE_FROM, SAMPLE_TO, SAMPLE_COLUMNS };

typedef struct grid {
    size_t count; /* 0 when the times are listed. */
    double from;
    double to;
} grid;

static size_t count_reached(const grid *even, double end) {
    size_t count = even->count;
    while (count > 0 && run_grid_time(even->from, even->to, count - 1, even->count) > end) {
        count--;
    }
    return count;
}

static void read_times(lua_State *L, const grid *even, size_t count, double *times) {
    for (size_t k = 0; k < count; k++) {
        if (even->count) {
            times[k] = run_grid_time(even->from, even->to, k, even->count);
        } else {
            lua_rawgeti(L, SAMPLE_TIMES, (lua_Integer)k + 1);
            times[k] = lua_tonumber(L, -1);
            lua_pop(L, 1);
        }
    }
}

static void push_empty_columns(lua_State *L, size_t column_count, size_t length) {
    lua_createtable(L, 0, (int)column_count);
    for (size_t i = 0; i < column_count; i++) {
        lua_rawgeti(L, SAMPLE_NAMES, (lua_Integer)i + 1);
        lua_createtable(L, (int)length, 0);
        lua_rawset(L, SAMPLE_COLUMNS);
    }
}

static void fill_columns(lua_State *L, const double *values, size_t column_count, size_t length) {
    for (size_t i = 0; i < column_count; i++) {
        lua_rawgeti(L, SAMPLE_NAMES, (lua_Integer)i + 1);
        lua_rawget(L, SAMPLE_COLUMNS);
        fill_array(L, lua_gettop(L), values + i * length, length);
        lua_pop(L, 1);
    }
}

int solution_sample(lua_State *L) {
    run *self = run_check(L, SAMPLE_RUN);
    luaL_checktype(L, SAMPLE_NAMES, LUA_TTABLE);
    lua_settop(L, SAMPLE_TO);
    const grid even = {(size_t)lua_tointeger(L, SAMPLE_TIMES), lua_tonumber(L, SAMPLE_FROM),
                       lua_tonumber(L, SAMPLE_TO)};
    const size_t length = even.count ? count_reached(&even, pdd_solution_end(self->solution))
                                     : (size_t)lua_rawlen(L, SAMPLE_TIMES);
    const size_t column_count = self->state_count + 1;
    /* The tables come first, so that no error can be raised while the buffer is held. */
    push_empty_columns(L, column_count, length);
    run_check(L, SAMPLE_RUN);
    if (length == 0) {
        return 1;
    }
    double *values = malloc(column_count * length * sizeof *values);
    if (!values) {
        return push_failure(L, PDD_NO_MEMORY);
    }
    read_times(L, &even, length, values);
    run_enter(L, self, SAMPLE_RUN);
    const pdd_status status = pdd_solution_sample(self->solution, values, length, values + length);
    if (status == PDD_OK) {
        fill_columns(L, values, column_count, length);
    }
    free(values);
    run_leave(L, self);
    return status == PDD_OK ? 1 : push_failure(L, status);
}
