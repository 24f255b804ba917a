/* A bound function: a Lua function with its parameters, the program that holds for them now, and
 * registers of its own. */
#include "program.h"

#include <lauxlib.h>
#include <string.h>

#include "program_parts.h"
#include "values.h"

#define BOUND_TYPE "polydde.bound"
/* In the registry: each bound function by its address, held weakly. */
#define BOUND_INDEX "polydde.bound.index"

/* The user values. The first three are the guards' first sources. */
enum {
    FUNCTION = 1,
    PARAMS,
    LAYOUT,
    RELOAD,
    PROGRAM,
    REGISTERS,
    REFUSAL,
    VARIED, /* The position in dp of each parameter, by name. */
    SEEDS,
    VALUE_COUNT = SEEDS
};

typedef struct bound {
    pdd_machine machine; /* The inputs follow its registers. */
    bool loaded;         /* False while Lua has to be called. */
    bool refused;
    bool reads_z;
    program_host *host;
    size_t epoch; /* When the inputs were read. */
    size_t input_count;
    size_t output_count;
    /* After bound:vary, for each input: room for its slope, and its position in dp from 1, or 0. */
    double *input_slopes;
    uint32_t *parameter;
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
        self->input_count = object->input_count;
        self->reads_z = pdd_program_measure(object->code).delayed > 0;
    }
}

/* After the guards, whose sources are on the stack above `constants`. */
static void find_parameters(lua_State *L, bound *self, const program_object *object,
                            int constants) {
    if (lua_getiuservalue(L, 1, VARIED) == LUA_TTABLE) {
        const size_t count = object->input_count;
        self->input_slopes = lua_newuserdatauv(L, count * (sizeof(double) + sizeof(uint32_t)), 0);
        self->parameter = (uint32_t *)(self->input_slopes + count);
        lua_setiuservalue(L, 1, SEEDS);
        program_find_parameters(L, object, constants, constants + PARAMS, lua_gettop(L),
                                self->parameter);
    }
}

static double *inputs_of(const bound *self) {
    return self->machine.registers + pdd_program_measure(self->machine.program).registers;
}

/* bound:load(program): whether the program holds. If so, it is ready to run. */
static int bound_load(lua_State *L) {
    bound *self = luaL_checkudata(L, 1, BOUND_TYPE);
    const program_object *object = luaL_checkudata(L, 2, PROGRAM_TYPE);
    luaL_argcheck(L, object->code, 2, "the program has been collected");
    self->loaded = false;
    adopt(L, self, object, 2);
    lua_getiuservalue(L, 2, 1);
    const int constants = lua_gettop(L);
    for (int root = FUNCTION; root <= LAYOUT; root++) {
        lua_getiuservalue(L, 1, root);
    }
    lua_pushliteral(L, ""); /* It leads to the methods of strings. */
    if (program_check_guards(L, object, LAYOUT + 1, inputs_of(self)) &&
        pdd_machine_load(&self->machine, inputs_of(self))) {
        find_parameters(L, self, object, constants);
        self->loaded = true;
    }
    lua_pushboolean(L, self->loaded);
    return 1;
}

/* bound:vary{ name = position }: chooses the parameters of a direction dp. */
static int bound_vary(lua_State *L) {
    luaL_checkudata(L, 1, BOUND_TYPE);
    luaL_checktype(L, 2, LUA_TTABLE);
    lua_settop(L, 2);
    lua_setiuservalue(L, 1, VARIED);
    lua_getiuservalue(L, 1, PROGRAM);
    return bound_load(L);
}

/* `dp` may be NULL. */
static bool find_slopes(const bound *self, double t, const double *y, const double *z,
                        const double *dy, const double *dz, const double *dp, double *out) {
    const pdd_machine *machine = &self->machine;
    if (!dp) {
        return pdd_machine_tangent(machine, t, y, z, dy, dz, out);
    }
    if (!self->parameter) {
        return false;
    }
    for (size_t i = 0; i < self->input_count; i++) {
        self->input_slopes[i] = self->parameter[i] > 0 ? dp[self->parameter[i] - 1] : 0;
    }
    const bool exact = pdd_machine_move_inputs(machine, inputs_of(self), self->input_slopes) &&
                       pdd_machine_tangent(machine, t, y, z, dy, dz, out);
    pdd_machine_fix_inputs(machine);
    return exact;
}

/* As long as the largest position that was given to bound:vary. */
static size_t parameter_count(const bound *self) {
    size_t count = 0;
    for (size_t i = 0; self->parameter && i < self->input_count; i++) {
        count = self->parameter[i] > count ? self->parameter[i] : count;
    }
    return count;
}

/* bound:refusal(): why it went back to Lua during a solve, or nil. */
static int bound_refusal(lua_State *L) {
    luaL_checkudata(L, 1, BOUND_TYPE);
    lua_getiuservalue(L, 1, REFUSAL);
    return 1;
}

/* bound:evaluate(t, y, z [, dy, dz [, dp]]): the program's values or slopes at one point, for
 * comparing with Lua's. Nothing where the program leaves the point to Lua. */
static int bound_evaluate(lua_State *L) {
    const bound *self = luaL_checkudata(L, 1, BOUND_TYPE);
    luaL_argcheck(L, self->loaded, 1, "no program is loaded");
    const double t = luaL_checknumber(L, 2);
    const bool wants_slopes = lua_gettop(L) > 4;
    const bool has_dp = lua_gettop(L) > 6;
    for (int list = 3; list <= 4 + 2 * wants_slopes + has_dp; list++) {
        luaL_checktype(L, list, LUA_TTABLE);
    }
    pdd_machine alone = self->machine;
    alone.otherwise.call = NULL;
    const pdd_program_size size = pdd_program_measure(alone.program);
    const double *y = values_push_copy(L, 3, size.states);
    const double *z = values_push_copy(L, 4, size.delayed);
    const double *dy = wants_slopes ? values_push_copy(L, 5, size.states) : NULL;
    const double *dz = wants_slopes ? values_push_copy(L, 6, size.delayed) : NULL;
    const double *dp = has_dp ? values_push_copy(L, 7, parameter_count(self)) : NULL;
    double *out = values_push_room(L, size.outputs);
    if (wants_slopes ? !find_slopes(self, t, y, z, dy, dz, dp, out)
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

pdd_status program_parameter_tangent(void *context, double t, const double *y, const double *z,
                                     const double *dy, const double *dz, const double *dp,
                                     double *out) {
    bound *self = context;
    return is_ready(self) && find_slopes(self, t, y, z, dy, dz, dp, out) ? PDD_OK : PDD_NOT_FINITE;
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

pdd_function program_function(lua_State *L, int index, program_host *host, pdd_function fallback) {
    bound *self = luaL_checkudata(L, index, BOUND_TYPE);
    lua_pushvalue(L, index);
    lua_getfield(L, LUA_REGISTRYINDEX, BOUND_INDEX);
    lua_insert(L, -2);
    lua_rawsetp(L, -2, self);
    lua_pop(L, 1);
    self->host = host;
    self->output_count = pdd_program_measure(self->machine.program).outputs;
    self->epoch = host->epoch - 1; /* Lua code may have run since it was bound. */
    self->machine.otherwise = fallback;
    return (pdd_function){evaluate, self};
}

pdd_tangent program_tangent(pdd_function function) {
    return (pdd_tangent){.call = differentiate, .context = function.context};
}

bool program_runs_without_z(pdd_function function) {
    bound *self = function.context;
    return !is_ready(self) || !self->reads_z;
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
                                       {"vary", bound_vary},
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
