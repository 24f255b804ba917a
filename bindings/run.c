#include "run.h"

#include <lauxlib.h>
#include <math.h>
#include <time.h>

#define RUN_TYPE "polydde.run"

static int run_collect(lua_State *L) {
    run *self = luaL_checkudata(L, 1, RUN_TYPE);
    if (self->solution) {
        pdd_solution_free(self->solution);
        self->solution = NULL;
    }
    return 0;
}

/* Registered only once it is complete: running out of memory must not leave it without __gc. */
static void push_metatable(lua_State *L) {
    if (luaL_getmetatable(L, RUN_TYPE) == LUA_TTABLE) {
        return;
    }
    lua_pop(L, 1);
    lua_createtable(L, 0, 1);
    lua_pushcfunction(L, run_collect);
    lua_setfield(L, -2, "__gc");
    lua_pushvalue(L, -1);
    lua_setfield(L, LUA_REGISTRYINDEX, RUN_TYPE);
}

void run_push_method(lua_State *L, int anchor, const char *name) {
    lua_rawgeti(L, anchor, ANCHOR_PLAN);
    lua_getfield(L, -1, name);
    lua_insert(L, -2);
}

run *run_push(lua_State *L, int plan) {
    run *self = lua_newuserdatauv(L, sizeof *self, 1);
    *self = (run){.host = {.L = L}, .next_slot = ANCHOR_CALLBACKS, .changed_at = -INFINITY};
    push_metatable(L);
    lua_setmetatable(L, -2);
    /* The slot for a failure is filled now, so that recording one never needs memory. */
    lua_createtable(L, 2 * ANCHOR_CALLBACKS, 0);
    lua_pushvalue(L, plan);
    lua_rawseti(L, -2, ANCHOR_PLAN);
    lua_pushboolean(L, false);
    lua_rawseti(L, -2, ANCHOR_FAILURE);
    lua_pushvalue(L, -1);
    lua_setiuservalue(L, -3, 1);
    return self;
}

static run *check_idle(lua_State *L, int index) {
    run *self = luaL_checkudata(L, index, RUN_TYPE);
    if (self->anchor || (self->origin && self->origin->anchor)) {
        lua_pushliteral(L, "a solution cannot be used from inside its own model's functions");
        lua_error(L);
    }
    return self;
}

run *run_check(lua_State *L, int index) {
    run *self = check_idle(L, index);
    if (!self->solution || self->closed) {
        lua_pushliteral(L, "the solution is closed");
        lua_error(L);
    }
    return self;
}

int run_close(lua_State *L) {
    run *self = check_idle(L, 1);
    self->closed = true;
    return self->lent ? 0 : run_collect(L);
}

pdd_solution *run_continue(lua_State *L, run *self, int anchor, int previous) {
    run *earlier = check_idle(L, previous);
    if (!earlier->solution || earlier->closed) {
        lua_pushliteral(L, "history: the solution is closed");
        lua_error(L);
    }
    earlier->lent = true;
    if (earlier->has_history) {
        lua_pushvalue(L, previous);
        lua_rawseti(L, anchor, ANCHOR_ORIGIN);
        self->origin = earlier;
    } else if (earlier->origin) {
        lua_getiuservalue(L, previous, 1);
        lua_rawgeti(L, -1, ANCHOR_ORIGIN);
        lua_rawseti(L, anchor, ANCHOR_ORIGIN);
        lua_pop(L, 1);
        self->origin = earlier->origin;
    }
    return earlier->solution;
}

static void enter(lua_State *L, run *self, int index) {
    lua_getiuservalue(L, index, 1);
    self->anchor = lua_gettop(L);
    self->host.L = L;
    self->host.epoch++;
}

void run_enter(lua_State *L, run *self, int index) {
    enter(L, self, index);
    if (self->origin) {
        lua_rawgeti(L, self->anchor, ANCHOR_ORIGIN);
        enter(L, self->origin, -1);
        lua_remove(L, -2);
        self->origin->anchor--;
    }
}

/* Gives the place of its anchor if a callback has failed, and otherwise 0. */
static int leave(run *self) {
    const int failed = self->failed ? self->anchor : 0;
    self->anchor = 0;
    self->failed = false;
    return failed;
}

void run_leave(lua_State *L, run *self) {
    const int anchor = self->anchor;
    const int origin_failed = self->origin ? leave(self->origin) : 0;
    const int failed = leave(self);
    if (failed || origin_failed) {
        lua_rawgeti(L, failed ? failed : origin_failed, ANCHOR_FAILURE);
        lua_error(L);
    }
    if (self->origin) {
        lua_remove(L, anchor + 1);
    }
    lua_remove(L, anchor);
}

double run_clock(void) {
    struct timespec time = {0};
    (void)timespec_get(&time, TIME_UTC);
    return (double)time.tv_sec + 1e-9 * (double)time.tv_nsec;
}

/* The same numbers as run_grid_time, in a loop that vectorises. */
void run_grid_times(double from, double to, size_t count, size_t wanted, double *times) {
    const double intervals = count > 1 ? (double)(count - 1) : 1;
    for (int k = 0; k < (int)wanted; k++) {
        times[k] = from + (to - from) * k / intervals;
    }
    if (wanted == count) {
        times[count - 1] = to;
    }
}
