#include "trace.h"

#include <lauxlib.h>

#define TRACE_TYPE "polydde.trace"

static int trace_close(lua_State *L) {
    pdd_trace **self = (pdd_trace **)luaL_checkudata(L, 1, TRACE_TYPE);
    pdd_trace_free(*self);
    *self = NULL;
    return 0;
}

/* Registered only once it is complete: running out of memory must not leave it without __gc. */
static void push_metatable(lua_State *L) {
    static const luaL_Reg methods[] = {
        {"__gc", trace_close}, {"__close", trace_close}, {NULL, NULL}};
    if (luaL_getmetatable(L, TRACE_TYPE) != LUA_TTABLE) {
        lua_pop(L, 1);
        luaL_newlib(L, methods);
        lua_pushvalue(L, -1);
        lua_setfield(L, LUA_REGISTRYINDEX, TRACE_TYPE);
    }
}

int trace_new(lua_State *L) {
    const size_t state_count = (size_t)luaL_checkinteger(L, 1);
    const double start = luaL_checknumber(L, 2);
    const double accuracy = luaL_checknumber(L, 3);
    pdd_trace **self = (pdd_trace **)lua_newuserdatauv(L, sizeof(pdd_trace *), 0);
    *self = NULL;
    push_metatable(L);
    lua_setmetatable(L, -2);
    *self = pdd_trace_create(state_count, start, accuracy);
    if (!*self) {
        lua_pushliteral(L, "not enough memory");
        lua_error(L);
    }
    return 1;
}

pdd_trace *trace_in_field(lua_State *L, int table, const char *field) {
    lua_getfield(L, table, field);
    pdd_trace **self = (pdd_trace **)luaL_testudata(L, -1, TRACE_TYPE);
    lua_pop(L, 1);
    return self ? *self : NULL;
}
