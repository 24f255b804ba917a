/* Checks that all a program took for granted still holds, and reads its inputs on the way.
 * Every access is raw, so no Lua code runs. */
#include <lauxlib.h>
#include <string.h>

#include "program_parts.h"

void program_name_guards(lua_State *L) {
#define SET_FETCH(name) lua_pushinteger(L, FETCH_##name), lua_setfield(L, -2, #name);
#define SET_EXPECT(name) lua_pushinteger(L, EXPECT_##name), lua_setfield(L, -2, #name);
    lua_newtable(L);
    PROGRAM_FETCHES(SET_FETCH)
    lua_setfield(L, -2, "fetch");
    lua_newtable(L);
    PROGRAM_EXPECTATIONS(SET_EXPECT)
    lua_setfield(L, -2, "expect");
}

static int read_field(lua_State *L, int list, lua_Integer *position) {
    lua_rawgeti(L, list, ++*position);
    const int field = (int)lua_tointeger(L, -1);
    lua_pop(L, 1);
    return field;
}

void program_read_guards(lua_State *L, int index, program_object *object) {
    lua_Integer position = 0;
    for (size_t i = 0; i < object->guard_count; i++) {
        program_guard *guard = &object->guards[i];
        guard->fetch = read_field(L, index, &position);
        guard->source = read_field(L, index, &position);
        guard->expect = read_field(L, index, &position);
        guard->key = read_field(L, index, &position);
        guard->expected = read_field(L, index, &position);
        object->input_count += guard->expect == EXPECT_NUMBER ? 2 : 0;
    }
}

/* The key after the one on top. A guard on the key before has shown that this one exists. */
static void replace_by_next_key(lua_State *L, int table) {
    if (lua_next(L, table)) {
        lua_pop(L, 1);
    } else {
        lua_pushnil(L);
    }
}

/* Pushes one value. */
static void fetch(lua_State *L, const program_guard *guard, int constants) {
    const int source = constants + guard->source;
    switch (guard->fetch) {
    case FETCH_FIELD:
        lua_rawgeti(L, constants, guard->key);
        lua_rawget(L, source);
        break;
    case FETCH_UPVALUE:
        if (!lua_getupvalue(L, source, guard->key)) {
            lua_pushnil(L);
        }
        break;
    case FETCH_METATABLE:
        if (!lua_getmetatable(L, source)) {
            lua_pushnil(L);
        }
        break;
    case FETCH_LENGTH:
        lua_pushinteger(L, (lua_Integer)lua_rawlen(L, source));
        break;
    case FETCH_NEXT:
        lua_rawgeti(L, constants, guard->key);
        replace_by_next_key(L, source);
        break;
    case FETCH_BY_TABLE:
        lua_pushvalue(L, constants + guard->key);
        lua_rawget(L, source);
        break;
    case FETCH_EQUALITY:
        lua_pushboolean(L, lua_rawequal(L, source, constants + guard->key));
        break;
    default:
        lua_pushvalue(L, source);
    }
}

/* Pops a number into two inputs: its value, and whether it is an integer. */
static bool take_number(lua_State *L, double *input) {
    const bool is_number = lua_type(L, -1) == LUA_TNUMBER;
    const bool is_integer = lua_isinteger(L, -1);
    input[0] = lua_tonumber(L, -1);
    input[1] = is_integer;
    lua_pop(L, 1);
    return is_number && (!is_integer || (input[0] > -0x1p53 && input[0] < 0x1p53));
}

static bool take_same(lua_State *L, int constants, int expected) {
    lua_rawgeti(L, constants, expected);
    const bool same = lua_rawequal(L, -1, -2) && lua_isinteger(L, -1) == lua_isinteger(L, -2);
    lua_pop(L, 2);
    return same;
}

typedef struct comparison {
    const char *rest;
    size_t size;
} comparison;

static int compare_chunk(lua_State *L, const void *chunk, size_t size, void *context) {
    (void)L;
    comparison *expected = context;
    if (size > expected->size || (size > 0 && memcmp(chunk, expected->rest, size) != 0)) {
        return 1;
    }
    expected->rest += size;
    expected->size -= size;
    return 0;
}

/* Whether the top is the expected function, or another closure of the same bytecode. */
static bool has_code(lua_State *L, int constants, int expected) {
    lua_pushvalue(L, -1);
    if (take_same(L, constants, expected)) {
        return true;
    }
    comparison code = {0};
    lua_rawgeti(L, constants, expected + 1);
    code.rest = lua_tolstring(L, -1, &code.size);
    lua_pop(L, 1);
    return lua_dump(L, compare_chunk, &code, 0) == 0 && code.size == 0;
}

bool program_check_guards(lua_State *L, const program_object *object, int root_count,
                          double *inputs) {
    const int constants = lua_gettop(L) - root_count;
    bool holds = lua_checkstack(L, 4);
    for (size_t i = 0; holds && i < object->guard_count; i++) {
        const program_guard *guard = &object->guards[i];
        fetch(L, guard, constants);
        switch (guard->expect) {
        case EXPECT_NUMBER:
            holds = take_number(L, inputs);
            inputs += 2;
            break;
        case EXPECT_TABLE:
            holds = lua_istable(L, -1) && lua_checkstack(L, 4);
            break;
        case EXPECT_CODE:
            holds = has_code(L, constants, guard->expected) && lua_checkstack(L, 4);
            break;
        default:
            holds = take_same(L, constants, guard->expected);
        }
    }
    return holds;
}

void program_find_parameters(lua_State *L, const program_object *object, int constants, int p,
                             int names, uint32_t *positions) {
    memset(positions, 0, object->input_count * sizeof *positions);
    for (size_t i = 0; i < object->guard_count; i++) {
        const program_guard *guard = &object->guards[i];
        if (guard->expect != EXPECT_NUMBER) {
            continue;
        }
        if (guard->fetch == FETCH_FIELD && lua_rawequal(L, constants + guard->source, p)) {
            lua_rawgeti(L, constants, guard->key);
            lua_rawget(L, names);
            *positions = (uint32_t)lua_tointeger(L, -1);
            lua_pop(L, 1);
        }
        positions += 2;
    }
}
