#include "tables.h"

#include <lauxlib.h>
#include <limits.h>
#include <math.h>
#include <stdbool.h>

size_t tables_count(lua_State *L, int table) {
    size_t count = 0;
    for (lua_pushnil(L); lua_next(L, table); lua_pop(L, 1)) {
        count++;
    }
    return count;
}

int tables_copy_fields(lua_State *L) {
    enum { ORIGINAL = 1, COPY };
    luaL_checktype(L, ORIGINAL, LUA_TTABLE);
    lua_settop(L, ORIGINAL);
    lua_createtable(L, 0, (int)tables_count(L, ORIGINAL));
    bool has_tables = false;
    for (lua_pushnil(L); lua_next(L, ORIGINAL);) {
        has_tables = has_tables || lua_istable(L, -1);
        lua_pushvalue(L, -2);
        lua_insert(L, -2);
        lua_rawset(L, COPY);
    }
    lua_pushboolean(L, has_tables);
    return 2;
}

static bool equals_copy(lua_State *L, int original, int copy) {
    size_t count = 0;
    for (lua_pushnil(L); lua_next(L, original); lua_pop(L, 2)) {
        lua_pushvalue(L, -2);
        lua_rawget(L, copy);
        if (!lua_rawequal(L, -1, -2)) {
            return false;
        }
        count++;
    }
    return count == tables_count(L, copy) && !lua_getmetatable(L, original);
}

int tables_same_fields(lua_State *L) {
    enum { LIST = 1, ORIGINAL, COPY };
    luaL_checktype(L, LIST, LUA_TTABLE);
    bool same = true;
    for (lua_Integer i = 1; same; i += 2) {
        lua_settop(L, LIST);
        if (lua_rawgeti(L, LIST, i) != LUA_TTABLE || lua_rawgeti(L, LIST, i + 1) != LUA_TTABLE) {
            break;
        }
        same = equals_copy(L, ORIGINAL, COPY);
    }
    lua_pushboolean(L, same);
    return 1;
}

int tables_copy_numbers(lua_State *L) {
    enum { ORIGINAL = 1, COPY };
    luaL_checktype(L, ORIGINAL, LUA_TTABLE);
    lua_settop(L, ORIGINAL);
    const size_t length = (size_t)lua_rawlen(L, ORIGINAL);
    if (length > INT_MAX || tables_count(L, ORIGINAL) != length) {
        return 0;
    }
    lua_createtable(L, (int)length, 0);
    for (lua_Integer i = 1; i <= (lua_Integer)length; i++) {
        if (lua_rawgeti(L, ORIGINAL, i) != LUA_TNUMBER || !isfinite(lua_tonumber(L, -1))) {
            return 0;
        }
        lua_rawseti(L, COPY, i);
    }
    return 1;
}

int tables_is_ascending(lua_State *L) {
    luaL_checktype(L, 1, LUA_TTABLE);
    const lua_Integer length = (lua_Integer)lua_rawlen(L, 1);
    double previous = -INFINITY;
    bool ascending = true;
    for (lua_Integer i = 1; i <= length && ascending; i++) {
        ascending = lua_rawgeti(L, 1, i) == LUA_TNUMBER && lua_tonumber(L, -1) > previous;
        previous = lua_tonumber(L, -1);
        lua_pop(L, 1);
    }
    lua_pushboolean(L, ascending);
    return 1;
}
