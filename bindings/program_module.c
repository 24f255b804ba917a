/* polydde.native.program: what the compiler needs from C. */
#include <lauxlib.h>

#include "program_parts.h"

typedef struct dump_buffer {
    luaL_Buffer buffer;
    bool started; /* lua_dump needs the function on top when it begins. */
} dump_buffer;

static int append_chunk(lua_State *L, const void *chunk, size_t size, void *context) {
    dump_buffer *dump = context;
    if (!dump->started) {
        dump->started = true;
        luaL_buffinit(L, &dump->buffer);
    }
    luaL_addlstring(&dump->buffer, chunk, size);
    return 0;
}

/* dump(fn): its bytecode, or nothing for a C function. */
static int dump_function(lua_State *L) {
    luaL_checktype(L, 1, LUA_TFUNCTION);
    lua_settop(L, 1);
    dump_buffer dump;
    dump.started = false;
    if (lua_dump(L, append_chunk, &dump, 0) != 0) {
        return 0;
    }
    luaL_pushresult(&dump.buffer);
    return 1;
}

/* upvalue(fn, n) */
static int get_upvalue(lua_State *L) {
    luaL_checktype(L, 1, LUA_TFUNCTION);
    return lua_getupvalue(L, 1, (int)luaL_checkinteger(L, 2)) ? 1 : 0;
}

/* metatable(value): the real one, whatever __metatable says. */
static int get_metatable(lua_State *L) {
    luaL_checkany(L, 1);
    return lua_getmetatable(L, 1);
}

int luaopen_polydde_native_program(lua_State *L);
int luaopen_polydde_native_program(lua_State *L) {
    static const luaL_Reg functions[] = {
        {"dump", dump_function},      {"upvalue", get_upvalue},
        {"metatable", get_metatable}, {"standard", program_standard_functions},

        {"bind", program_bind},       {NULL, NULL}};
    program_register_bound(L);
    luaL_newlib(L, functions);
    program_register_recording(L);
    program_register_unroller(L);
    program_name_guards(L);
    return 1;
}
