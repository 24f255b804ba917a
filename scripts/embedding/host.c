/* A program that embeds Lua with polydde, without the io, os and debug libraries. It watches a
 * solve, and cancels it at a time of its own choosing.
 *
 *     cc host.c $(pkg-config --cflags --libs lua5.4) */
#include <lauxlib.h>
#include <lualib.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>

static const char *const script =
    "local progress = ...\n"
    "local model = require('polydde').model {\n"
    "  states = { 'x' },\n"
    "  history = { x = 0.5 },\n"
    "  delays = { past = { of = 'x', lag = 1 } },\n"
    "  rhs = function(t, y, z) return 2 * y.x * (1 - z.past) end,\n"
    "  tspan = { 0, 1e6 },\n"
    "}\n"
    "local _, failure = pcall(model.solve, model, { progress = progress })\n"
    "if failure.code ~= 'cancelled' then error(tostring(failure), 0) end\n"
    "local part <close> = failure.solution\n"
    "return failure.t, part(100).x\n";

/* Returning false cancels. A real host would ask its user interface here. */
static int progress(lua_State *L) {
    lua_pushboolean(L, luaL_checknumber(L, 1) < 100);
    return 1;
}

static int run_script(lua_State *L) {
    static const luaL_Reg libraries[] = {{LUA_GNAME, luaopen_base},
                                         {LUA_LOADLIBNAME, luaopen_package},
                                         {LUA_STRLIBNAME, luaopen_string},
                                         {LUA_TABLIBNAME, luaopen_table},
                                         {LUA_MATHLIBNAME, luaopen_math}};
    for (size_t i = 0; i < sizeof libraries / sizeof *libraries; i++) {
        luaL_requiref(L, libraries[i].name, libraries[i].func, true);
        lua_pop(L, 1);
    }
    if (luaL_loadstring(L, script) != LUA_OK) {
        return lua_error(L);
    }
    lua_pushcfunction(L, progress);
    lua_call(L, 1, 2);
    (void)printf("cancelled at t = %g; x(100) = %g\n", lua_tonumber(L, -2), lua_tonumber(L, -1));
    return 0;
}

int main(void) {
    lua_State *L = luaL_newstate();
    if (!L) {
        return EXIT_FAILURE;
    }
    lua_pushcfunction(L, run_script);
    const bool succeeded = lua_pcall(L, 0, 0, 0) == LUA_OK;
    if (!succeeded) {
        (void)fprintf(stderr, "%s\n", lua_tostring(L, -1));
    }
    lua_close(L);
    return succeeded ? EXIT_SUCCESS : EXIT_FAILURE;
}
