#include "solution.h"

#include <lauxlib.h>
#include <math.h>
#include <string.h>

#include "callback.h"
#include "kernel.h"
#include "polydde/internal/mesh.h"
#include "run.h"
#include "values.h"

static int push_failure(lua_State *L, pdd_status status) {
    lua_pushnil(L);
    lua_pushstring(L, pdd_status_name(status));
    return 2;
}

static int push_result(lua_State *L, pdd_status status, const double *values, size_t count) {
    if (status != PDD_OK) {
        return push_failure(L, status);
    }
    values_push_list(L, values, count);
    return 1;
}

static int read_at(lua_State *L, size_t count,
                   pdd_status (*read)(pdd_solution *solution, double t, double *values)) {
    const double t = luaL_checknumber(L, 2);
    double *values = values_push_room(L, count);
    run *self = run_check(L, 1);
    run_enter(L, self, 1);
    const pdd_status status = read(self->solution, t, values);
    run_leave(L, self);
    return push_result(L, status, values, count);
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
    double *moments = values_push_room(L, count);
    run *self = run_check(L, 1);
    run_enter(L, self, 1);
    const pdd_status status = pdd_solution_moments(self->solution, delay, t, count, moments);
    run_leave(L, self);
    return push_result(L, status, moments, count);
}

int solution_extremes(lua_State *L) {
    const double from = luaL_checknumber(L, 2);
    const double to = luaL_checknumber(L, 3);
    const size_t count = run_check(L, 1)->state_count;
    double *least = values_push_room(L, 2 * count);
    double *greatest = least + count;
    run *self = run_check(L, 1);
    run_enter(L, self, 1);
    const pdd_status status = pdd_solution_extremes(self->solution, from, to, least, greatest);
    run_leave(L, self);
    return push_result(L, status, least, 2 * count);
}

int solution_mesh(lua_State *L) {
    const double from = luaL_checknumber(L, 2);
    const double to = luaL_checknumber(L, 3);
    const size_t inside = pdd_solution_mesh(run_check(L, 1)->solution, from, to, NULL);
    double *times = values_push_room(L, inside + 2);
    times[0] = from;
    pdd_solution_mesh(run_check(L, 1)->solution, from, to, times + 1);
    times[inside + 1] = to;
    return push_result(L, PDD_OK, times, inside + 2);
}

enum { SAMPLE_RUN = 1, SAMPLE_TIMES, SAMPLE_FROM, SAMPLE_TO, SAMPLE_SPARE, SAMPLE_CHOSEN };
enum { OUTPUT_ENTRIES = SAMPLE_SPARE, OUTPUT_READS_Z };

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

/* Gives the number of times that were asked for. */
static size_t read_grid(lua_State *L, const run *self, grid *even) {
    *even = (grid){(size_t)lua_tointeger(L, SAMPLE_TIMES), lua_tonumber(L, SAMPLE_FROM),
                   lua_tonumber(L, SAMPLE_TO)};
    return even->count ? count_reached(even, pdd_solution_end(self->solution))
                       : (size_t)lua_rawlen(L, SAMPLE_TIMES);
}

static void read_times(lua_State *L, const grid *even, size_t count, double *times) {
    if (even->count) {
        run_grid_times(even->from, even->to, even->count, count, times);
    } else {
        values_read_list(L, SAMPLE_TIMES, count, times);
    }
}

/* Pushes the spare block if it is large enough, and otherwise a new one. */
static double *push_block(lua_State *L, size_t bytes) {
    if (lua_type(L, SAMPLE_SPARE) != LUA_TUSERDATA || lua_rawlen(L, SAMPLE_SPARE) < bytes) {
        return lua_newuserdatauv(L, bytes, 0);
    }
    lua_pushvalue(L, SAMPLE_SPARE);
    return lua_touserdata(L, -1);
}

/* As pdd_solution_sample, for the states at `positions`, which count from 1. */
static pdd_status sample_chosen(pdd_solution *solution, const double *times, size_t length,
                                const double *positions, size_t count, double *y, double *columns) {
    pdd_status status = PDD_OK;
    for (size_t k = 0; k < length && count > 0 && status == PDD_OK; k++) {
        status = pdd_solution_state(solution, times[k], y);
        for (size_t i = 0; i < count && status == PDD_OK; i++) {
            columns[i * length + k] = y[(size_t)positions[i] - 1];
        }
    }
    return status;
}

int solution_sample(lua_State *L) {
    run *self = run_check(L, SAMPLE_RUN);
    const bool all = !lua_istable(L, SAMPLE_CHOSEN);
    const size_t count = all ? self->state_count : (size_t)lua_rawlen(L, SAMPLE_CHOSEN);
    const double *positions = all ? NULL : values_push_copy(L, SAMPLE_CHOSEN, count);
    double *y = all ? NULL : values_push_room(L, self->state_count);
    grid even;
    const size_t length = read_grid(L, run_check(L, SAMPLE_RUN), &even);
    double *block = push_block(L, (count + 1) * length * sizeof *block);
    read_times(L, &even, length, block);
    /* Checked again, as the allocation may have run a finaliser that closed it. */
    run_enter(L, run_check(L, SAMPLE_RUN), SAMPLE_RUN);
    const pdd_status status =
        all ? pdd_solution_sample(self->solution, block, length, block + length)
            : sample_chosen(self->solution, block, length, positions, count, y, block + length);
    run_leave(L, self);
    if (status != PDD_OK) {
        return push_failure(L, status);
    }
    lua_pushinteger(L, (lua_Integer)length);
    return 2;
}

typedef struct output {
    pdd_function function;
    bool reads_z;
} output;

typedef struct outputs {
    output *list;
    size_t count;
    bool reads_z;
    double start;
    double *y;
    double *z;
} outputs;

/* Pushes the memory that it takes. */
static outputs read_outputs(lua_State *L, run *self) {
    outputs all = {.count = (size_t)lua_rawlen(L, OUTPUT_ENTRIES),
                   .start = lua_tonumber(L, SAMPLE_FROM)};
    all.list = lua_newuserdatauv(L, all.count * sizeof *all.list, 0);
    all.y = values_push_room(L, self->state_count + self->delay_count);
    all.z = all.y + self->state_count;
    memset(all.z, 0, self->delay_count * sizeof *all.z);
    lua_getiuservalue(L, SAMPLE_RUN, 1);
    const int anchor = lua_gettop(L);
    for (size_t i = 0; i < all.count; i++) {
        lua_rawgeti(L, OUTPUT_READS_Z, (lua_Integer)i + 1);
        all.list[i].reads_z = lua_toboolean(L, -1) && self->delay_count > 0;
        all.reads_z = all.reads_z || all.list[i].reads_z;
        lua_rawgeti(L, OUTPUT_ENTRIES, (lua_Integer)i + 1);
        all.list[i].function = callback_pop(L, self, anchor, CALLBACK_WHEN, NULL);
        lua_pop(L, 1);
    }
    return all;
}

/* Output i goes to row[i * stride]. Before the start there is no z, and one that reads it is NaN.
 */
static pdd_status evaluate_outputs(pdd_solution *solution, const outputs *all, double t,
                                   size_t stride, double *row) {
    const bool has_z = t >= all->start;
    pdd_status status = pdd_solution_state(solution, t, all->y);
    if (status == PDD_OK && all->reads_z && has_z) {
        status = pdd_solution_delays(solution, t, all->z);
    }
    for (size_t i = 0; i < all->count && status == PDD_OK; i++) {
        const pdd_function function = all->list[i].function;
        row[i * stride] = NAN;
        if (has_z || !all->list[i].reads_z) {
            status = function.call(function.context, t, all->y, all->z, row + i * stride);
        }
    }
    return status;
}

int solution_outputs(lua_State *L) {
    run *self = run_check(L, SAMPLE_RUN);
    grid even;
    const size_t length = read_grid(L, self, &even);
    const outputs all = read_outputs(L, self);
    double *block = values_push_room(L, (all.count + 1) * length);
    read_times(L, &even, length, block);
    run_enter(L, run_check(L, SAMPLE_RUN), SAMPLE_RUN);
    pdd_status status = PDD_OK;
    for (size_t k = 0; k < length && status == PDD_OK; k++) {
        status = evaluate_outputs(self->solution, &all, block[k], length, block + length + k);
    }
    run_leave(L, self);
    if (status != PDD_OK) {
        return push_failure(L, status);
    }
    lua_pushinteger(L, (lua_Integer)length);
    return 2;
}

static const double *check_column(lua_State *L, size_t *length) {
    luaL_checktype(L, 1, LUA_TUSERDATA);
    const double *block = lua_touserdata(L, 1);
    *length = (size_t)luaL_checkinteger(L, 2);
    const size_t position = (size_t)luaL_checkinteger(L, 3);
    luaL_argcheck(L, position > 0 && position * *length * sizeof *block <= lua_rawlen(L, 1), 3,
                  "no such column");
    return block + (position - 1) * *length;
}

int solution_column(lua_State *L) {
    size_t length = 0;
    const double *values = check_column(L, &length);
    return push_result(L, PDD_OK, values, length);
}

int solution_column_values(lua_State *L) {
    size_t length = 0;
    const double *values = check_column(L, &length);
    if (!lua_checkstack(L, (int)length)) {
        lua_pushliteral(L, "not enough memory");
        lua_error(L);
    }
#pragma GCC unroll 4
    for (size_t k = 0; k < length; k++) {
        lua_pushnumber(L, values[k]);
    }
    return (int)length;
}
