/* A bound function's methods in Lua. */
#include "program_bound.h"

#include <lauxlib.h>
#include <string.h>

#include "values.h"

/* Gives the bound function at index 1 new registers, unless it has this program already. */
static void adopt(lua_State *L, bound *self, const program_object *object, int program) {
    lua_getiuservalue(L, 1, BOUND_PROGRAM);
    if (!lua_rawequal(L, -1, program)) {
        const pdd_program_size size = pdd_program_measure(object->code);
        double *registers = values_push_room(L, size.registers);
        lua_setiuservalue(L, 1, BOUND_REGISTERS);
        lua_pushvalue(L, program);
        lua_setiuservalue(L, 1, BOUND_PROGRAM);
        pdd_machine_start(&self->machine, object->code, registers);
        self->size = size;
        self->states = pdd_program_states(object->code, &self->state_count);
    }
    lua_pop(L, 1);
}

/* After the guards, on their stack. */
static void find_parameters(lua_State *L, bound *self, const program_object *object, int p,
                            int names) {
    const size_t count = self->size.inputs;
    const size_t size = count * (sizeof *self->input_slopes + sizeof *self->parameter);
    self->input_slopes = memset(lua_newuserdatauv(L, size, 0), 0, size);
    self->parameter = (uint32_t *)(self->input_slopes + count);
    lua_setiuservalue(L, 1, BOUND_SEEDS);
    program_find_parameters(L, &object->guards, p, names, self->parameter);
}

int bound_load(lua_State *L) {
    enum { GIVEN = 2, P, NAMES };
    bound *self = luaL_checkudata(L, 1, BOUND_TYPE);
    const program_object *object = luaL_checkudata(L, GIVEN, PROGRAM_TYPE);
    luaL_argcheck(L, object->code, GIVEN, "the program has been collected");
    lua_settop(L, GIVEN);
    self->loaded = false;
    adopt(L, self, object, GIVEN);
    lua_getiuservalue(L, 1, BOUND_PARAMS);
    lua_getiuservalue(L, 1, BOUND_VARIED);
    lua_getiuservalue(L, GIVEN, 1);
    lua_createtable(L, object->guards.slot_count, 0);
    for (int root = BOUND_FUNCTION; root <= BOUND_LAYOUT; root++) {
        lua_getiuservalue(L, 1, root);
        lua_rawseti(L, -2, root);
    }
    lua_pushliteral(L, ""); /* It leads to the methods of strings. */
    lua_rawseti(L, -2, BOUND_LAYOUT + 1);
    const bool holds = program_check_guards(L, &object->guards, self->machine.inputs) &&
                       pdd_machine_load(&self->machine);
    if (holds && lua_istable(L, NAMES)) {
        find_parameters(L, self, object, P, NAMES);
    }
    self->loaded = holds;
    lua_pushboolean(L, holds);
    return 1;
}

/* bound:vary{ name = position }: chooses the parameters of a direction dp. */
static int bound_vary(lua_State *L) {
    luaL_checkudata(L, 1, BOUND_TYPE);
    luaL_checktype(L, 2, LUA_TTABLE);
    lua_settop(L, 2);
    lua_setiuservalue(L, 1, BOUND_VARIED);
    lua_getiuservalue(L, 1, BOUND_PROGRAM);
    return bound_load(L);
}

bool bound_slopes(const bound *self, double t, const double *y, const double *z, const double *dy,
                  const double *dz, const double *dp, double *out) {
    const pdd_machine *machine = &self->machine;
    if (!dp) {
        return pdd_machine_tangent(machine, t, y, z, dy, dz, out);
    }
    if (!self->parameter) {
        return false;
    }
    for (size_t i = 0; i < self->size.inputs; i++) {
        self->input_slopes[i] = self->parameter[i] > 0 ? dp[self->parameter[i] - 1] : 0;
    }
    const bool exact = pdd_machine_move_inputs(machine, self->input_slopes) &&
                       pdd_machine_tangent(machine, t, y, z, dy, dz, out);
    pdd_machine_fix_inputs(machine);
    return exact;
}

/* As long as the largest position that was given to bound:vary. */
static size_t parameter_count(const bound *self) {
    size_t count = 0;
    for (size_t i = 0; self->parameter && i < self->size.inputs; i++) {
        count = self->parameter[i] > count ? self->parameter[i] : count;
    }
    return count;
}

/* bound:refusal(): why it went back to Lua during a solve, or nil. */
static int bound_refusal(lua_State *L) {
    luaL_checkudata(L, 1, BOUND_TYPE);
    lua_getiuservalue(L, 1, BOUND_REFUSAL);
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
    if (wants_slopes ? !bound_slopes(self, t, y, z, dy, dz, dp, out)
                     : pdd_machine_run(&alone, t, y, z, out) != PDD_OK) {
        return 0;
    }
    values_push_list(L, out, size.outputs);
    return 1;
}

int program_bind(lua_State *L) {
    luaL_checktype(L, BOUND_FUNCTION, LUA_TFUNCTION);
    luaL_checktype(L, BOUND_PARAMS, LUA_TTABLE);
    luaL_checktype(L, BOUND_LAYOUT, LUA_TTABLE);
    luaL_checktype(L, BOUND_RELOAD, LUA_TFUNCTION);
    *(bound *)lua_newuserdatauv(L, sizeof(bound), BOUND_VALUES) = (bound){0};
    luaL_setmetatable(L, BOUND_TYPE);
    for (int value = BOUND_FUNCTION; value <= BOUND_RELOAD; value++) {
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
