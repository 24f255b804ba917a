/* polydde.native.format: numbers and columns of numbers as text. */
#include "format_number.h"

#include <lauxlib.h>
#include <lua.h>
#include <math.h>

int luaopen_polydde_native_format(lua_State *L);

/* number(x): the fewest digits that read back as x. */
static int number(lua_State *L) {
    char text[FORMAT_NUMBER_SIZE];
    if (lua_isinteger(L, 1)) {
        lua_pushfstring(L, "%I", lua_tointeger(L, 1));
    } else {
        lua_pushlstring(L, text, format_number(luaL_checknumber(L, 1), text));
    }
    return 1;
}

/* NaN where the column holds no number. */
static double cell_at(lua_State *L, int column, lua_Integer row) {
    const double x = lua_rawgeti(L, column, row) == LUA_TNUMBER ? lua_tonumber(L, -1) : NAN;
    lua_pop(L, 1);
    return x;
}

/* Pushes every column of the list at index 1, and returns how many there are. */
static int push_columns(lua_State *L) {
    luaL_checktype(L, 1, LUA_TTABLE);
    int count = 0;
    while (lua_rawgeti(L, 1, count + 1) != LUA_TNIL) {
        luaL_argcheck(L, lua_istable(L, -1), 1, "expected a list of columns");
        luaL_checkstack(L, LUA_MINSTACK, "too many columns");
        count++;
    }
    lua_pop(L, 1);
    return count;
}

/* rows(columns, first, last, ending, missing): cells joined by commas, each row followed by
 * `ending`. `missing` stands for whatever is not a finite number. */
static int rows(lua_State *L) {
    const lua_Integer first = luaL_checkinteger(L, 2);
    const lua_Integer last = luaL_checkinteger(L, 3);
    size_t ending_length = 0;
    const char *ending = luaL_checklstring(L, 4, &ending_length);
    const char *missing = luaL_checkstring(L, 5);
    const int base = lua_gettop(L);
    const int count = push_columns(L);
    luaL_Buffer text;
    luaL_buffinit(L, &text);
    for (lua_Integer row = first; row <= last; row++) {
        for (int column = 1; column <= count; column++) {
            const double x = cell_at(L, base + column, row);
            if (isfinite(x)) {
                const size_t length =
                    format_number(x, luaL_prepbuffsize(&text, FORMAT_NUMBER_SIZE));
                luaL_addsize(&text, length);
            } else {
                luaL_addstring(&text, missing);
            }
            if (column < count) {
                luaL_addchar(&text, ',');
            }
        }
        luaL_addlstring(&text, ending, ending_length);
    }
    luaL_pushresult(&text);
    return 1;
}

int luaopen_polydde_native_format(lua_State *L) {
    static const luaL_Reg functions[] = {{"number", number}, {"rows", rows}, {NULL, NULL}};
    luaL_newlib(L, functions);
    return 1;
}
