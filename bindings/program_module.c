/* polydde.native.program: what the compiler needs from C. */
#include <lauxlib.h>

#include "program_parts.h"

enum { GUARD_FIELDS = 5 };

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

/* apply(operation, a, b, c) */
static int apply(lua_State *L) {
    const uint32_t operation = (uint32_t)luaL_checkinteger(L, 1) - 1;
    lua_pushnumber(L, pdd_operation_apply(operation, luaL_checknumber(L, 2), luaL_checknumber(L, 3),
                                          luaL_checknumber(L, 4)));
    return 1;
}

static double number_at(lua_State *L, int list, size_t offset) {
    lua_rawgeti(L, list, (lua_Integer)offset + 1);
    const double number = lua_tonumber(L, -1);
    lua_pop(L, 1);
    return number;
}

/* Lua counts nodes and entries from 1. */
static uint32_t index_at(lua_State *L, int list, size_t offset) {
    const double position = number_at(L, list, offset);
    return position >= 1 && position <= UINT32_MAX ? (uint32_t)position - 1 : UINT32_MAX;
}

/* The arguments of assemble. The first five are columns, with a row for each node. */
enum { OPERATIONS = 1, OPERANDS, KNOWN = OPERANDS + 3, OUTPUTS, GUARDS, CONSTANTS };

/* The graph's memory is left on the stack. */
static pdd_graph read_graph(lua_State *L) {
    const size_t node_count = lua_rawlen(L, OPERATIONS);
    const size_t output_count = lua_rawlen(L, OUTPUTS);
    pdd_node *nodes = lua_newuserdatauv(L, node_count * sizeof *nodes, 0);
    uint32_t *outputs = lua_newuserdatauv(L, output_count * sizeof *outputs, 0);
    for (size_t i = 0; i < node_count; i++) {
        nodes[i].operation = index_at(L, OPERATIONS, i);
        for (int k = 0; k < 3; k++) {
            nodes[i].operand[k] = index_at(L, OPERANDS + k, i);
        }
        nodes[i].constant = number_at(L, KNOWN, i);
    }
    for (size_t i = 0; i < output_count; i++) {
        outputs[i] = index_at(L, OUTPUTS, i);
    }
    return (pdd_graph){nodes, node_count, outputs, output_count};
}

/* assemble(operations, a, b, c, known, outputs, guards, constants): a program, and its length. */
static int assemble(lua_State *L) {
    for (int argument = OPERATIONS; argument <= CONSTANTS; argument++) {
        luaL_checktype(L, argument, LUA_TTABLE);
    }
    const pdd_graph graph = read_graph(L);
    const size_t guard_count = lua_rawlen(L, GUARDS) / GUARD_FIELDS;
    program_object *object =
        lua_newuserdatauv(L, sizeof *object + guard_count * sizeof *object->guards, 1);
    *object = (program_object){.guard_count = guard_count};
    luaL_setmetatable(L, PROGRAM_TYPE);
    lua_pushvalue(L, CONSTANTS);
    lua_setiuservalue(L, -2, 1);
    program_read_guards(L, GUARDS, object);
    const pdd_status status = pdd_program_create(&graph, &object->code);
    if (status != PDD_OK) {
        return luaL_error(L, status == PDD_NO_MEMORY ? "not enough memory" : "malformed program");
    }
    lua_pushinteger(L, (lua_Integer)pdd_program_measure(object->code).instructions);
    return 2;
}

static int collect(lua_State *L) {
    program_object *object = luaL_checkudata(L, 1, PROGRAM_TYPE);
    pdd_program_free(object->code);
    object->code = NULL;
    return 0;
}

static void push_operations(lua_State *L) {
    lua_newtable(L);
    for (uint32_t operation = 0; pdd_operation_name(operation); operation++) {
        lua_pushinteger(L, (lua_Integer)operation + 1);
        lua_setfield(L, -2, pdd_operation_name(operation));
    }
}

int luaopen_polydde_native_program(lua_State *L);
int luaopen_polydde_native_program(lua_State *L) {
    static const luaL_Reg functions[] = {{"dump", dump_function},
                                         {"upvalue", get_upvalue},
                                         {"metatable", get_metatable},
                                         {"standard", program_standard_functions},
                                         {"apply", apply},
                                         {"assemble", assemble},
                                         {"bind", program_bind},
                                         {NULL, NULL}};
    luaL_newmetatable(L, PROGRAM_TYPE);
    lua_pushcfunction(L, collect);
    lua_setfield(L, -2, "__gc");
    program_register_bound(L);
    luaL_newlib(L, functions);
    push_operations(L);
    lua_setfield(L, -2, "operations");
    program_name_guards(L);
    return 1;
}
