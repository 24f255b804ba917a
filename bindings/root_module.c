/* polydde.native.root: the core's search for a zero, on a Lua function. */
#include <lauxlib.h>

#include "polydde/root.h"

int luaopen_polydde_native_root(lua_State *L);

enum { RESIDUAL = 1, SEARCH, FIRST_END };

/* An error stays on top of the stack until the core has returned. */
static pdd_status call_residual(void *context, double x, double *value) {
    lua_State *L = context;
    lua_pushvalue(L, RESIDUAL);
    lua_pushnumber(L, x);
    if (lua_pcall(L, 1, 1, 0) != LUA_OK) {
        return PDD_CALLBACK_FAILED;
    }
    *value = lua_tonumber(L, -1);
    lua_pop(L, 1);
    return PDD_OK;
}

/* narrow(f, search, a, f(a), b, f(b)): the last four for the narrowest bracket, and the number of
 * calls of f, which must give numbers. */
static int narrow(lua_State *L) {
    static const char *const searches[] = {
        [PDD_SEARCH_BISECTION] = "bisection", [PDD_SEARCH_BRENT] = "brent", NULL};
    luaL_checktype(L, RESIDUAL, LUA_TFUNCTION);
    const pdd_search search = (pdd_search)luaL_checkoption(L, SEARCH, NULL, searches);
    pdd_bracket bracket = {0};
    for (int end = 0; end < 2; end++) {
        bracket.x[end] = luaL_checknumber(L, FIRST_END + 2 * end);
        bracket.value[end] = luaL_checknumber(L, FIRST_END + 2 * end + 1);
    }
    const pdd_status status =
        pdd_root_narrow((pdd_residual){call_residual, L}, search, 0, &bracket);
    if (status == PDD_CALLBACK_FAILED) {
        return lua_error(L);
    }
    if (status != PDD_OK) {
        return luaL_error(L, "the search for a zero failed: %s", pdd_status_name(status));
    }
    for (int end = 0; end < 2; end++) {
        lua_pushnumber(L, bracket.x[end]);
        lua_pushnumber(L, bracket.value[end]);
    }
    lua_pushinteger(L, (lua_Integer)bracket.iterations);
    return 5;
}

int luaopen_polydde_native_root(lua_State *L) {
    static const luaL_Reg functions[] = {{"narrow", narrow}, {NULL, NULL}};
    luaL_newlib(L, functions);
    return 1;
}
