#include "values.h"

#include <limits.h>

double *values_push_room(lua_State *L, size_t count) {
    return lua_newuserdatauv(L, count * sizeof(double), 0);
}

void values_read_list(lua_State *L, int list, size_t count, double *numbers) {
    for (size_t i = 0; i < count; i++) {
        lua_rawgeti(L, list, (lua_Integer)i + 1);
        numbers[i] = lua_tonumber(L, -1);
        lua_pop(L, 1);
    }
}

double *values_push_copy(lua_State *L, int list, size_t count) {
    double *numbers = values_push_room(L, count);
    values_read_list(L, list, count, numbers);
    return numbers;
}

void values_push_list(lua_State *L, const double *numbers, size_t count) {
    lua_createtable(L, (int)count, 0);
    for (size_t i = 0; i < count; i++) {
        lua_pushnumber(L, numbers[i]);
        lua_rawseti(L, -2, (lua_Integer)i + 1);
    }
}

void values_charge_collector(lua_State *L, size_t bytes) {
    const size_t kilobytes = bytes / 1024;
    if (kilobytes > 0 && lua_gc(L, LUA_GCISRUNNING) == 1) {
        lua_gc(L, LUA_GCSTEP, kilobytes < INT_MAX ? (int)kilobytes : INT_MAX);
    }
}
