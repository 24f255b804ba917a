/* The unroller as a Lua object, and its exchange of values with the compiler. */
#include <lauxlib.h>
#include <string.h>

#include "program_opcodes.h"
#include "program_unroller.h"

enum { FIRST_OBJECTS = 32 };

static lua_Integer integer_field(lua_State *L, int table, const char *name) {
    lua_getfield(L, table, name);
    const lua_Integer integer = lua_tointeger(L, -1);
    lua_pop(L, 1);
    return integer;
}

void unroller_push_helper(const unroller *self, const char *name, traced value) {
    lua_getfield(self->L, STACK_HELPERS, name);
    unroller_push(self, value);
}

/* For the prototype on top of the stack, which keeps it. */
static traced_code *code_of(lua_State *L) {
    if (lua_getfield(L, -1, "unrolled") != LUA_TUSERDATA) {
        lua_pop(L, 1);
        const size_t size =
            sizeof(traced_code) + (size_t)integer_field(L, -1, "constant_count") * sizeof(traced);
        traced_code *code = memset(lua_newuserdatauv(L, size, 0), 0, size);
        code->parameter_count = (int)integer_field(L, -2, "parameter_count");
        code->register_count = (int)integer_field(L, -2, "register_count");
        lua_getfield(L, -2, "words");
        code->words = lua_tolstring(L, -1, &code->length);
        code->length /= sizeof(uint32_t);
        lua_pop(L, 1);
        lua_pushvalue(L, -1);
        lua_setfield(L, -3, "unrolled");
    }
    traced_code *code = lua_touserdata(L, -1);
    lua_pop(L, 1);
    return code;
}

static void make_room(unroller *self) {
    const size_t capacity = self->object_count > 0 ? 2 * self->object_count : FIRST_OBJECTS;
    traced_object *objects = lua_newuserdatauv(self->L, capacity * sizeof *objects, 0);
    if (self->object_count > 0) {
        memcpy(objects, self->objects, self->object_count * sizeof *objects);
    }
    lua_setiuservalue(self->L, STACK_SELF, STACK_ROOM - STACK_REGISTERS);
    self->objects = objects;
    self->object_capacity = capacity;
}

/* Asks what the value on top of the stack is. The answer is a kind, a detail, a count, the table
 * for STACK_ITEMS, and a prototype. */
static traced describe(unroller *self) {
    lua_State *L = self->L;
    const int object = lua_gettop(L);
    lua_getfield(L, STACK_HELPERS, "describe");
    lua_pushvalue(L, object);
    lua_call(L, 1, 5);
    traced_object made = {.value = {.kind = (traced_kind)lua_tointeger(L, object + 1)},
                          .detail = (uint32_t)lua_tointeger(L, object + 2),
                          .count = lua_tointeger(L, object + 3),
                          .code = lua_istable(L, -1) ? code_of(L) : NULL};
    made.value.id = made.value.kind < KIND_STRING ? made.detail : (uint32_t)self->object_count;
    if (made.value.kind >= KIND_STRING) {
        if (self->object_count == self->object_capacity) {
            make_room(self);
        }
        self->objects[self->object_count++] = made;
        lua_pop(L, 1);
        lua_rawseti(L, STACK_ITEMS, made.value.id);
        lua_pushvalue(L, object);
        lua_rawseti(L, STACK_OBJECTS, made.value.id);
        lua_pushvalue(L, object);
        lua_pushinteger(L, made.value.id);
        lua_rawset(L, STACK_OBJECTS);
    }
    lua_settop(L, object);
    return made.value;
}

/* Whether an input is an integer is settled at once, so that a float is seen to be one. */
static traced read_node(unroller *self) {
    lua_State *L = self->L;
    pdd_value whole = (pdd_value)integer_field(L, -1, "whole");
    if (whole > PDD_TRUE && pdd_value_is_known(whole)) {
        whole = unroller_pin_value(self, whole) == 1 ? PDD_TRUE : PDD_FALSE;
    }
    return traced_node((pdd_value)integer_field(L, -1, "node"), whole);
}

static traced read_object(unroller *self) {
    lua_State *L = self->L;
    lua_pushvalue(L, -1);
    const bool is_known = lua_rawget(L, STACK_OBJECTS) == LUA_TNUMBER;
    const lua_Integer id = lua_tointeger(L, -1);
    lua_pop(L, 1);
    if (is_known) {
        return self->objects[id].value;
    }
    bool is_node = false;
    if (lua_istable(L, -1)) {
        is_node = lua_getfield(L, -1, "node") == LUA_TNUMBER;
        lua_pop(L, 1);
    }
    return is_node ? read_node(self) : describe(self);
}

traced unroller_pop(unroller *self) {
    lua_State *L = self->L;
    traced value = {.kind = KIND_NIL};
    switch (lua_type(L, -1)) {
    case LUA_TNIL:
        break;
    case LUA_TBOOLEAN:
        value = traced_boolean(lua_toboolean(L, -1));
        break;
    case LUA_TNUMBER:
        value = lua_isinteger(L, -1) ? traced_integer(lua_tointeger(L, -1))
                                     : traced_float(lua_tonumber(L, -1));
        break;
    case LUA_TLIGHTUSERDATA:
        value = traced_node((pdd_value)(uintptr_t)lua_touserdata(L, -1), PDD_FALSE);
        break;
    default:
        value = read_object(self);
    }
    lua_pop(L, 1);
    return value;
}

static void push_node(lua_State *L, traced value) {
    lua_createtable(L, 0, 3);
    lua_pushliteral(L, "number");
    lua_setfield(L, -2, "kind");
    lua_pushinteger(L, value.id);
    lua_setfield(L, -2, "node");
    lua_pushinteger(L, value.whole);
    lua_setfield(L, -2, "whole");
}

void unroller_push(const unroller *self, traced value) {
    lua_State *L = self->L;
    switch (value.kind) {
    case KIND_NIL:
        lua_pushnil(L);
        break;
    case KIND_FALSE:
    case KIND_TRUE:
        lua_pushboolean(L, value.kind == KIND_TRUE);
        break;
    case KIND_INTEGER:
        lua_pushinteger(L, value.integer);
        break;
    case KIND_FLOAT:
        lua_pushnumber(L, value.number);
        break;
    case KIND_NODE:
        push_node(L, value);
        break;
    case KIND_SOURCE:
        unroller_push_helper(self, "source", traced_integer(value.id));
        lua_call(L, 1, 1);
        break;
    default:
        lua_rawgeti(L, STACK_OBJECTS, value.id);
    }
}

traced unroller_register(unroller *self, int index) {
    if (self->registers[index].kind == KIND_UNREAD) {
        lua_rawgeti(self->L, STACK_REGISTERS, index);
        self->registers[index] = unroller_pop(self);
    }
    return self->registers[index];
}

/* unroller(graph, helpers, reals, sources, operations) */
static int create(lua_State *L) {
    enum { GIVEN = STACK_OBJECTS - STACK_RECORDING, OPERATIONS };
    program_recording *recording = program_check_recording(L, 1);
    unroller *self = lua_newuserdatauv(L, sizeof *self, STACK_ROOM - STACK_REGISTERS);
    memset(self, 0, sizeof *self);
    self->recording = recording;
    luaL_setmetatable(L, UNROLLER_TYPE);
#define READ_OPERATION(name)                                                                       \
    self->operations[RECORD_##name] = (uint32_t)integer_field(L, OPERATIONS, #name);
    luaL_checktype(L, OPERATIONS, LUA_TTABLE);
    UNROLLER_OPERATIONS(READ_OPERATION)
    for (int value = 1; value < STACK_ROOM - STACK_REGISTERS; value++) {
        if (value <= GIVEN) {
            lua_pushvalue(L, value);
        } else {
            lua_newtable(L);
        }
        lua_setiuservalue(L, -2, value);
    }
    return 1;
}

/* unpack(item): the node of a float that the unroller has put in a table. */
static int unpack(lua_State *L) {
    lua_pushinteger(L, (pdd_value)(uintptr_t)lua_touserdata(L, 1));
    return 1;
}

void program_register_unroller(lua_State *L) {
    static const luaL_Reg functions[] = {{"unroller", create}, {"unpack", unpack}, {NULL, NULL}};
    luaL_setfuncs(L, functions, 0);
    luaL_newmetatable(L, UNROLLER_TYPE);
    lua_pushcfunction(L, unroller_run);
    lua_setfield(L, -2, "__call");
    lua_pop(L, 1);
#define SET_KIND(name) lua_pushinteger(L, KIND_##name), lua_setfield(L, -2, #name);
    lua_newtable(L);
    UNROLLER_KINDS(SET_KIND)
    lua_setfield(L, -2, "kinds");
#define ADD_OPCODE(name) lua_pushliteral(L, #name), lua_rawseti(L, -2, CODE_##name);
    lua_newtable(L);
    LUA_OPCODES(ADD_OPCODE)
    lua_setfield(L, -2, "opcodes");
}
