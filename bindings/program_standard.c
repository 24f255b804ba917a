/* Lua's own library functions. A script may have replaced math.exp before polydde was loaded, so
 * they are taken from a new state: a C function without upvalues is the same value in every one. */
#include <lauxlib.h>
#include <lualib.h>
#include <string.h>

#include "program_parts.h"

enum { MAX_FUNCTIONS = 160, MAX_NAME = 24 };

typedef struct standard_list {
    struct {
        const char *prefix;
        char name[MAX_NAME];
        lua_CFunction function;
    } items[MAX_FUNCTIONS];
    size_t count;
} standard_list;

static void list_library(lua_State *L, standard_list *list, const luaL_Reg *library) {
    lua_pushcfunction(L, library->func);
    lua_call(L, 0, 1);
    const int table = lua_gettop(L);
    for (lua_pushnil(L); lua_next(L, table); lua_settop(L, table + 1)) {
        size_t length = 0;
        const char *name = lua_tolstring(L, -2, &length);
        const lua_CFunction function = lua_tocfunction(L, -1);
        if (function && !lua_getupvalue(L, -1, 1) && length < MAX_NAME &&
            list->count < MAX_FUNCTIONS) {
            list->items[list->count].prefix = library->name;
            memcpy(list->items[list->count].name, name, length + 1);
            list->items[list->count++].function = function;
        }
    }
}

static int list_libraries(lua_State *L) {
    static const luaL_Reg libraries[] = {{"", luaopen_base},
                                         {"math.", luaopen_math},
                                         {"string.", luaopen_string},
                                         {"table.", luaopen_table}};
    for (size_t i = 0; i < sizeof libraries / sizeof *libraries; i++) {
        list_library(L, lua_touserdata(L, 1), &libraries[i]);
    }
    return 0;
}

static bool fill(standard_list *list) {
    lua_State *fresh = luaL_newstate();
    if (!fresh) {
        return false;
    }
    lua_pushcfunction(fresh, list_libraries);
    lua_pushlightuserdata(fresh, list);
    const int status = lua_pcall(fresh, 1, 0, 0);
    lua_close(fresh);
    return status == LUA_OK;
}

int program_standard_functions(lua_State *L) {
    standard_list list = {.count = 0};
    if (!fill(&list)) {
        return luaL_error(L, "not enough memory");
    }
    lua_createtable(L, 0, (int)list.count);
    for (size_t i = 0; i < list.count; i++) {
        lua_pushfstring(L, "%s%s", list.items[i].prefix, list.items[i].name);
        lua_pushcfunction(L, list.items[i].function);
        lua_rawset(L, -3);
    }
    return 1;
}
