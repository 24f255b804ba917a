/* A bound function as the core sees it. */
#include <lauxlib.h>
#include <string.h>

#include "program_bound.h"

/* Protected. Takes the address of a bound function. */
static int reload(lua_State *L) {
    bound *self = lua_touserdata(L, 1);
    lua_getfield(L, LUA_REGISTRYINDEX, BOUND_INDEX);
    if (lua_rawgetp(L, -1, self) != LUA_TUSERDATA) {
        return 0;
    }
    lua_replace(L, 1);
    lua_getiuservalue(L, 1, BOUND_PROGRAM);
    lua_replace(L, 2);
    bound_load(L);
    if (!self->loaded) {
        lua_settop(L, 1);
        lua_getiuservalue(L, 1, BOUND_RELOAD);
        lua_pushvalue(L, 1);
        lua_call(L, 1, 1);
        self->refused = !lua_isnil(L, -1);
        lua_setiuservalue(L, 1, BOUND_REFUSAL);
    }
    return 0;
}

/* After an error, such as a lack of memory, Lua is called until the next epoch. */
static void refresh(bound *self) {
    lua_State *L = self->host->L;
    bool failed = true;
    self->epoch = self->host->epoch;
    self->loaded = false;
    if (!self->refused && lua_checkstack(L, 2)) {
        lua_pushcfunction(L, reload);
        lua_pushlightuserdata(L, self);
        failed = lua_pcall(L, 1, 0, 0) != LUA_OK;
        lua_pop(L, failed ? 1 : 0);
    }
    if (failed || self->refused) {
        self->loaded = false;
    }
}

static bool is_ready(bound *self) {
    if (self->epoch != self->host->epoch) {
        refresh(self);
    }
    return self->loaded;
}

/* Not inlined, so that `evaluate` needs no stack frame. */
__attribute__((noinline)) static pdd_status evaluate_afresh(bound *self, double t, const double *y,
                                                            const double *z, double *out) {
    const pdd_function lua = self->machine.otherwise;
    if (!is_ready(self)) {
        return lua.call(lua.context, t, y, z, out);
    }
    return self->machine.is_held ? pdd_machine_run_held(&self->machine, t, y, z, out)
                                 : pdd_machine_run(&self->machine, t, y, z, out);
}

static pdd_status evaluate(void *context, double t, const double *y, const double *z, double *out) {
    bound *self = context;
    return self->loaded && self->epoch == self->host->epoch && !self->machine.is_held
               ? pdd_machine_run(&self->machine, t, y, z, out)
               : evaluate_afresh(self, t, y, z, out);
}

pdd_status program_parameter_tangent(void *context, double t, const double *y, const double *z,
                                     const double *dy, const double *dz, const double *dp,
                                     double *out) {
    bound *self = context;
    return is_ready(self) && bound_slopes(self, t, y, z, dy, dz, dp, out) ? PDD_OK : PDD_NOT_FINITE;
}

void program_depends(void *context, const uint64_t *y, const uint64_t *z, uint64_t *out) {
    bound *self = context;
    if (is_ready(self)) {
        pdd_machine_depends(&self->machine, y, z, out);
    } else {
        memset(out, 0xFF, self->output_count * sizeof *out);
    }
}

static pdd_status differentiate(void *context, double t, const double *y, const double *z,
                                const double *dy, const double *dz, double *out) {
    return program_parameter_tangent(context, t, y, z, dy, dz, NULL, out);
}

/* A function that is compiled again during a solve may get other switches than it has declared.
 * They then choose freely. */
static bool has_its_switches(bound *self, const double *z) {
    if (!is_ready(self) || (!z && self->size.delayed > 0)) {
        return false;
    }
    const pdd_boundaries now = pdd_program_boundaries(self->machine.program);
    const bool are_same = now.count == self->switches.count &&
                          (now.flags == self->switches.flags ||
                           memcmp(now.flags, self->switches.flags, now.count) == 0);
    self->switches.complete &= are_same;
    return are_same;
}

static void take(void *context, const bool *followed, double t, const double *y, const double *z) {
    bound *self = context;
    if (has_its_switches(self, z)) {
        pdd_machine_take(&self->machine, followed, t, y, z);
    }
}

static void measure(void *context, double t, const double *y, const double *z, double *excess) {
    bound *self = context;
    if (has_its_switches(self, z)) {
        pdd_machine_measure(&self->machine, t, y, z, excess);
        return;
    }
    for (size_t i = 0; i < self->switches.count; i++) {
        excess[i] = -1;
    }
}

static void hold(void *context, bool on) {
    bound *self = context;
    pdd_machine_hold(&self->machine, on);
}

const pdd_switches *program_switches(pdd_function function) {
    if (function.call != evaluate) {
        return NULL;
    }
    const bound *self = function.context;
    return &self->switches;
}

void program_lend_workers(pdd_function function, pdd_workers *workers) {
    if (function.call == evaluate) {
        bound *self = function.context;
        self->machine.workers = workers;
    }
}

pdd_function program_function(lua_State *L, int index, program_host *host, pdd_function fallback) {
    bound *self = luaL_checkudata(L, index, BOUND_TYPE);
    lua_pushvalue(L, index);
    lua_getfield(L, LUA_REGISTRYINDEX, BOUND_INDEX);
    lua_insert(L, -2);
    lua_rawsetp(L, -2, self);
    lua_pop(L, 1);
    self->host = host;
    self->output_count = self->size.outputs;
    lua_getiuservalue(L, index, BOUND_PROGRAM);
    lua_setiuservalue(L, index, BOUND_FIRST_PROGRAM);
    const pdd_boundaries boundaries = pdd_program_boundaries(self->machine.program);
    self->switches = (pdd_switches){.count = boundaries.count,
                                    .flags = boundaries.flags,
                                    .complete = boundaries.complete,
                                    .context = self,
                                    .take = take,
                                    .measure = measure,
                                    .hold = hold};
    self->epoch = host->epoch - 1; /* Lua code may have run since it was bound. */
    self->machine.otherwise = fallback;
    return (pdd_function){evaluate, self};
}

pdd_tangent program_tangent(pdd_function function) {
    return (pdd_tangent){.call = differentiate, .context = function.context};
}

static pdd_status evaluate_without_lua(void *context, double t, const double *y, const double *z,
                                       double *out) {
    bound *self = context;
    const pdd_function lua = self->machine.otherwise;
    self->machine.otherwise.call = NULL;
    const pdd_status status = self->machine.is_held
                                  ? pdd_machine_run_held(&self->machine, t, y, z, out)
                                  : pdd_machine_run(&self->machine, t, y, z, out);
    self->machine.otherwise = lua;
    return status;
}

bool program_narrow(pdd_function function, pdd_narrow *narrow) {
    bound *self = function.context;
    if (!is_ready(self)) {
        return false;
    }
    *narrow = (pdd_narrow){self->states, self->state_count, {evaluate_without_lua, self}};
    return narrow->states != NULL;
}

bool program_runs_without_z(pdd_function function) {
    bound *self = function.context;
    return !is_ready(self) || self->size.delayed == 0;
}
