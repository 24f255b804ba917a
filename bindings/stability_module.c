/* polydde.native.stability: equilibria and characteristic roots of a plan's problem.
 * A failure gives nil, then the status's name, the detail, the value, and the positions of the
 * state, the delay and the event at fault. */
#include <lauxlib.h>

#include "plan.h"
#include "polydde/stability.h"
#include "values.h"

int luaopen_polydde_native_stability(lua_State *L);

enum { PLAN = 1, STATE, EXTRA, RUN, ANCHOR };

static run *push_run(lua_State *L, pdd_problem *problem) {
    luaL_checktype(L, PLAN, LUA_TTABLE);
    luaL_checktype(L, STATE, LUA_TTABLE);
    lua_settop(L, EXTRA);
    run *self = run_push(L, PLAN);
    pdd_options unused;
    plan_read(L, self, PLAN, ANCHOR, problem, &unused);
    return self;
}

static int push_failure(lua_State *L, const pdd_error *error) {
    const size_t indices[] = {error->state, error->delay, error->event};
    lua_pushnil(L);
    lua_pushstring(L, pdd_status_name(error->status));
    lua_pushstring(L, error->detail);
    lua_pushnumber(L, error->value);
    for (size_t i = 0; i < sizeof indices / sizeof *indices; i++) {
        if (indices[i] == PDD_NO_INDEX) {
            lua_pushnil(L);
        } else {
            lua_pushinteger(L, (lua_Integer)indices[i] + 1);
        }
    }
    return 7;
}

/* equilibrium(plan, guess, by_history): the state, as an array. */
static int equilibrium(lua_State *L) {
    pdd_problem problem;
    run *self = push_run(L, &problem);
    double *state = values_push_copy(L, STATE, problem.state_count);
    const bool by_history = lua_toboolean(L, EXTRA);
    pdd_error error;
    run_enter(L, self, RUN);
    const pdd_status status = pdd_equilibrium(&problem, by_history, state, &error);
    run_leave(L, self);
    if (status != PDD_OK) {
        return push_failure(L, &error);
    }
    values_push_list(L, state, problem.state_count);
    return 1;
}

static void push_roots(lua_State *L, const pdd_root *roots, pdd_spectrum spectrum) {
    lua_createtable(L, (int)spectrum.count, 3);
    for (size_t i = 0; i < spectrum.count; i++) {
        lua_createtable(L, 0, 2);
        lua_pushnumber(L, roots[i].re);
        lua_setfield(L, -2, "re");
        lua_pushnumber(L, roots[i].im);
        lua_setfield(L, -2, "im");
        lua_rawseti(L, -2, (lua_Integer)i + 1);
    }
    lua_pushnumber(L, spectrum.bound);
    lua_setfield(L, -2, "bound");
    lua_pushinteger(L, (lua_Integer)spectrum.conserved);
    lua_setfield(L, -2, "conserved");
}

/* roots(plan, state, count): a list of { re =, im = }, with `bound` and `conserved`. */
static int roots(lua_State *L) {
    const lua_Integer count = luaL_checkinteger(L, EXTRA);
    luaL_argcheck(L, count >= 1 && count <= PDD_STABILITY_MAX_ROOTS, EXTRA, "out of range");
    pdd_problem problem;
    run *self = push_run(L, &problem);
    double *state = values_push_copy(L, STATE, problem.state_count);
    pdd_root *found = lua_newuserdatauv(L, (size_t)count * sizeof *found, 0);
    pdd_spectrum spectrum;
    pdd_error error;
    run_enter(L, self, RUN);
    const pdd_status status =
        pdd_characteristic_roots(&problem, state, (size_t)count, found, &spectrum, &error);
    run_leave(L, self);
    if (status != PDD_OK) {
        return push_failure(L, &error);
    }
    push_roots(L, found, spectrum);
    return 1;
}

int luaopen_polydde_native_stability(lua_State *L) {
    static const luaL_Reg functions[] = {
        {"equilibrium", equilibrium}, {"roots", roots}, {NULL, NULL}};
    luaL_newlib(L, functions);
    return 1;
}
