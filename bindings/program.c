/* A bound function: a Lua function with its parameters, the program that holds for them now, and
 * registers of its own. */
#include "program.h"

#include <lauxlib.h>

#include "program_parts.h"
#include "values.h"

#define BOUND_TYPE "polydde.bound"
/* In the registry: each bound function by its address, held weakly. */
#define BOUND_INDEX "polydde.bound.index"

/* The user values. The first three are the guards' first sources. */
enum { FUNCTION = 1, PARAMS, LAYOUT, RELOAD, PROGRAM, REGISTERS, REFUSAL, VALUE_COUNT = REFUSAL };

typedef struct bound {
    pdd_machine machine; /* The inputs follow its registers. */
    bool loaded;         /* False while Lua has to be called. */
    bool refused;
    program_host *host;
    size_t epoch; /* When the inputs were read. */
} bound;

/* Gives the bound function at index 1 new registers, unless it has this program already. */
static void adopt(lua_State *L, bound *self, const program_object *object, int program) {
    lua_getiuservalue(L, 1, PROGRAM);
    if (!lua_rawequal(L, -1, program)) {
        const size_t count = pdd_program_measure(object->code).registers + object->input_count;
        double *registers = values_push_room(L, count);
        lua_setiuservalue(L, 1, REGISTERS);
        lua_pushvalue(L, program);
        lua_setiuservalue(L, 1, PROGRAM);
        pdd_machine_start(&self->machine, object->code, registers);
    }
}

/* bound:load(program): whether the program holds. If so, it is ready to run. */
static int bound_load(lua_State *L) {
    bound *self = luaL_checkudata(L, 1, BOUND_TYPE);
    const program_object *object = luaL_checkudata(L, 2, PROGRAM_TYPE);
    luaL_argcheck(L, object->code, 2, "the program has been collected");
    self->loaded = false;
    adopt(L, self, object, 2);
    lua_getiuservalue(L, 2, 1);
    for (int root = FUNCTION; root <= LAYOUT; root++) {
        lua_getiuservalue(L, 1, root);
    }
    lua_pushliteral(L, ""); /* It leads to the methods of strings. */
    double *inputs = self->machine.registers + pdd_program_measure(object->code).registers;
    self->loaded = program_check_guards(L, object, LAYOUT + 1, inputs) &&
                   pdd_machine_load(&self->machine, inputs);
    lua_pushboolean(L, self->loaded);
    return 1;
}

/* bound:refusal(): why it went back to Lua during a solve, or nil. */
static int bound_refusal(lua_State *L) {
    luaL_checkudata(L, 1, BOUND_TYPE);
    lua_getiuservalue(L, 1, REFUSAL);
    return 1;
}

/* bound:evaluate(t, y, z [, dy, dz]): the program's values or slopes at one point, for comparing
 * with Lua's. Nothing where the program leaves the point to Lua. */
static int bound_evaluate(lua_State *L) {
    const bound *self = luaL_checkudata(L, 1, BOUND_TYPE);
    luaL_argcheck(L, self->loaded, 1, "no program is loaded");
    const double t = luaL_checknumber(L, 2);
    const bool wants_slopes = lua_gettop(L) > 4;
    for (int list = 3; list <= (wants_slopes ? 6 : 4); list++) {
        luaL_checktype(L, list, LUA_TTABLE);
    }
    pdd_machine alone = self->machine;
    alone.otherwise.call = NULL;
    const pdd_program_size size = pdd_program_measure(alone.program);
    const double *y = values_push_copy(L, 3, size.states);
    const double *z = values_push_copy(L, 4, size.delayed);
    const double *dy = wants_slopes ? values_push_copy(L, 5, size.states) : NULL;
    const double *dz = wants_slopes ? values_push_copy(L, 6, size.delayed) : NULL;
    double *out = values_push_room(L, size.outputs);
    if (wants_slopes ? !pdd_machine_tangent(&alone, t, y, z, dy, dz, out)
                     : pdd_machine_run(&alone, t, y, z, out) != PDD_OK) {
        return 0;
    }
    values_push_list(L, out, size.outputs);
    return 1;
}

/* Protected. Takes the address of a bound function. */
static int reload(lua_State *L) {
    bound *self = lua_touserdata(L, 1);
    lua_getfield(L, LUA_REGISTRYINDEX, BOUND_INDEX);
    if (lua_rawgetp(L, -1, self) != LUA_TUSERDATA) {
        return 0;
    }
    lua_replace(L, 1);
    lua_getiuservalue(L, 1, PROGRAM);
    lua_replace(L, 2);
    bound_load(L);
    if (!self->loaded) {
        lua_settop(L, 1);
        lua_getiuservalue(L, 1, RELOAD);
        lua_pushvalue(L, 1);
        lua_call(L, 1, 1);
        self->refused = !lua_isnil(L, -1);
        lua_setiuservalue(L, 1, REFUSAL);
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
    return is_ready(self) ? pdd_machine_run(&self->machine, t, y, z, out)
                          : lua.call(lua.context, t, y, z, out);
}

static pdd_status evaluate(void *context, double t, const double *y, const double *z, double *out) {
    bound *self = context;
    return self->loaded && self->epoch == self->host->epoch
               ? pdd_machine_run(&self->machine, t, y, z, out)
               : evaluate_afresh(self, t, y, z, out);
}

static pdd_status differentiate(void *context, double t, const double *y, const double *z,
                                const double *dy, const double *dz, double *out) {
    bound *self = context;
    return is_ready(self) && pdd_machine_tangent(&self->machine, t, y, z, dy, dz, out)
               ? PDD_OK
               : PDD_NOT_FINITE;
}

pdd_function program_function(lua_State *L, int index, program_host *host, pdd_function fallback) {
    bound *self = luaL_checkudata(L, index, BOUND_TYPE);
    lua_pushvalue(L, index);
    lua_getfield(L, LUA_REGISTRYINDEX, BOUND_INDEX);
    lua_insert(L, -2);
    lua_rawsetp(L, -2, self);
    lua_pop(L, 1);
    self->host = host;
    self->epoch = host->epoch - 1; /* Lua code may have run since it was bound. */
    self->machine.otherwise = fallback;
    return (pdd_function){evaluate, self};
}

pdd_tangent program_tangent(pdd_function function) {
    return (pdd_tangent){differentiate, function.context};
}

int program_bind(lua_State *L) {
    luaL_checktype(L, FUNCTION, LUA_TFUNCTION);
    luaL_checktype(L, PARAMS, LUA_TTABLE);
    luaL_checktype(L, LAYOUT, LUA_TTABLE);
    luaL_checktype(L, RELOAD, LUA_TFUNCTION);
    *(bound *)lua_newuserdatauv(L, sizeof(bound), VALUE_COUNT) = (bound){0};
    luaL_setmetatable(L, BOUND_TYPE);
    for (int value = FUNCTION; value <= RELOAD; value++) {
        lua_pushvalue(L, value);
        lua_setiuservalue(L, -2, value);
    }
    return 1;
}

void program_register_bound(lua_State *L) {
    static const luaL_Reg methods[] = {{"load", bound_load},
                                       {"refusal", bound_refusal},
                                       {"evaluate", bound_evaluate},
                                       {NULL, NULL}};
    luaL_newmetatable(L, BOUND_TYPE);
    luaL_newlib(L, methods);
    lua_setfield(L, -2, "__index");
    luaL_getsubtable(L, LUA_REGISTRYINDEX, BOUND_INDEX);
    lua_createtable(L, 0, 1);
    lua_pushliteral(L, "v");
    lua_setfield(L, -2, "__mode");
    lua_setmetatable(L, -2);
    lua_pop(L, 2);
}
