#include "singles.h"

#include <lauxlib.h>
#include <math.h>
#include <stdint.h>

#include "tables.h"

/* Places on the stack. The keys lie there because looking up a C string for each of a million
 * delays would cost as much as all the rest. */
typedef struct singles_stack {
    int declared;
    int index;
    int of;
    int lag;
} singles_stack;

/* For the declared delays and the states' index on top of the stack. Pushes two keys. */
static singles_stack push_single_keys(lua_State *L) {
    const int top = lua_gettop(L);
    lua_pushliteral(L, "of");
    lua_pushliteral(L, "lag");
    return (singles_stack){top - 1, top, top + 1, top + 2};
}

/* Pushes the declared delay at `key`. False unless it has a state and a valid constant lag. */
static bool push_single(lua_State *L, singles_stack stack, size_t key, pdd_delay *delay) {
    if (lua_rawgeti(L, stack.declared, (lua_Integer)key) != LUA_TTABLE) {
        return false;
    }
    lua_pushvalue(L, stack.of);
    lua_rawget(L, -2);
    const bool has_state = lua_rawget(L, stack.index) == LUA_TNUMBER;
    lua_pushvalue(L, stack.lag);
    const bool has_lag = lua_rawget(L, -3) == LUA_TNUMBER;
    *delay = (pdd_delay){.state = (size_t)lua_tointeger(L, -2) - 1, .lag = lua_tonumber(L, -1)};
    lua_pop(L, 2);
    return has_state && has_lag && delay->lag >= 0 && isfinite(delay->lag);
}

/* SIZE_MAX for a table with a metatable, which may hold more than it shows. */
static size_t count_fields(lua_State *L, int table) {
    if (lua_getmetatable(L, table)) {
        lua_pop(L, 1);
        return SIZE_MAX;
    }
    return tables_count(L, table);
}

int singles_count(lua_State *L) {
    luaL_checktype(L, 1, LUA_TTABLE);
    luaL_checktype(L, 2, LUA_TTABLE);
    lua_settop(L, 2);
    const singles_stack stack = push_single_keys(L);
    size_t count = 0;
    pdd_delay delay;
    while (push_single(L, stack, count + 1, &delay) && count_fields(L, stack.lag + 1) == 2) {
        lua_pop(L, 1);
        count++;
    }
    lua_pushinteger(L, (lua_Integer)count);
    lua_pushboolean(L, count_fields(L, stack.declared) > count);
    return 2;
}

void singles_read(lua_State *L, size_t count, pdd_delay *delays) {
    lua_getfield(L, -1, "declared");
    lua_getfield(L, -2, "states");
    lua_getfield(L, -1, "index");
    lua_remove(L, -2);
    const singles_stack stack = push_single_keys(L);
    for (size_t i = 0; i < count; i++) {
        if (!push_single(L, stack, i + 1, delays + i)) {
            lua_pushliteral(L, "delays: the table was changed while the solve was being set up");
            lua_error(L);
        }
        lua_pop(L, 1);
    }
    lua_settop(L, stack.declared - 1);
}
