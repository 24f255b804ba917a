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

/* The key after the one on top. A guard on the key before has shown that this one exists. */
static void replace_by_next_key(lua_State *L, int table) {
    if (lua_next(L, table)) {
        lua_pop(L, 1);
    } else {
        lua_pushnil(L);
    }
}

/* Above the constants, the stack has the table of sources and the present guard's source. */
enum { SOURCES = 1, SOURCE };

/* Pushes one value. */
static void fetch(lua_State *L, const program_guard *guard, int constants) {
    const int source = constants + SOURCE;
    switch (guard->fetch) {
    case FETCH_INDEX:
        lua_rawgeti(L, source, guard->key);
        break;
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
        lua_rawgeti(L, constants + SOURCES, guard->key);
        lua_rawget(L, source);
        break;
    case FETCH_EQUALITY:
        lua_rawgeti(L, constants + SOURCES, guard->key);
        lua_pushboolean(L, lua_rawequal(L, source, -1));
        lua_remove(L, -2);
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

/* Pops the first, and reads the rest of the run. */
static bool take_floats(lua_State *L, const program_guard *guard, int source, double *inputs) {
    bool are_floats = true;
    for (int i = 0; are_floats && i < guard->expected; i++) {
        const int type = i == 0 ? lua_type(L, -1) : lua_rawgeti(L, source, guard->key + i);
        are_floats = type == LUA_TNUMBER && !lua_isinteger(L, -1);
        inputs[i] = lua_tonumber(L, -1);
        lua_pop(L, 1);
    }
    return are_floats;
}

static bool take_integer(lua_State *L, int expected) {
    const bool same = lua_isinteger(L, -1) && lua_tointeger(L, -1) == expected;
    lua_pop(L, 1);
    return same;
}

static size_t input_count(const program_guard *guard) {
    return guard->expect == EXPECT_NUMBER   ? 2
           : guard->expect == EXPECT_FLOATS ? (size_t)guard->expected
                                            : 0;
}

bool program_check_guards(lua_State *L, const program_guards *guards, double *inputs) {
    const int constants = lua_gettop(L) - SOURCES;
    lua_Integer slot = (lua_Integer)lua_rawlen(L, constants + SOURCES);
    int source = 0;
    bool holds = true;
    for (size_t i = 0; holds && i < guards->count; i++) {
        const program_guard *guard = &guards->items[i];
        if (guard->source != source) {
            source = guard->source;
            lua_settop(L, constants + SOURCES);
            lua_rawgeti(L, constants + SOURCES, source);
        }
        fetch(L, guard, constants);
        switch (guard->expect) {
        case EXPECT_NUMBER:
            holds = take_number(L, inputs);
            break;
        case EXPECT_FLOATS:
            holds = take_floats(L, guard, constants + SOURCE, inputs);
            break;
        case EXPECT_INTEGER:
            holds = take_integer(L, guard->expected);
            break;
        case EXPECT_SAME:
            holds = take_same(L, constants, guard->expected);
            break;
        default:
            holds = guard->expect == EXPECT_TABLE ? lua_istable(L, -1)
                                                  : has_code(L, constants, guard->expected);
            lua_rawseti(L, constants + SOURCES, ++slot);
        }
        inputs += input_count(guard);
    }
    lua_settop(L, constants + SOURCES);
    return holds;
}

void program_find_parameters(lua_State *L, const program_guards *guards, int p, int names,
                             uint32_t *positions) {
    const int constants = lua_gettop(L) - SOURCES;
    for (size_t i = 0; i < guards->count; i++) {
        const program_guard *guard = &guards->items[i];
        lua_rawgeti(L, constants + SOURCES, guard->source);
        if (input_count(guard) > 0 && guard->fetch == FETCH_FIELD && lua_rawequal(L, -1, p)) {
            lua_rawgeti(L, constants, guard->key);
            lua_rawget(L, names);
            *positions = (uint32_t)lua_tointeger(L, -1);
        }
        lua_settop(L, constants + SOURCES);
        positions += input_count(guard);
    }
}
