/* A graph and its guards for Lua. A value of the graph is an integer there. */
#include <lauxlib.h>
#include <stdlib.h>

#include "program_parts.h"

#define RECORDING_TYPE "polydde.recording"

enum { FIRST_GUARDS = 16 };

program_recording *program_check_recording(lua_State *L, int index) {
    program_recording *self = luaL_checkudata(L, index, RECORDING_TYPE);
    luaL_argcheck(L, self->graph, index, "the graph has been assembled");
    return self;
}

static void raise_failure(lua_State *L, pdd_status status) {
    if (status != PDD_OK) {
        lua_pushstring(L, status == PDD_NO_MEMORY ? "not enough memory" : "malformed program");
        lua_error(L);
    }
}

void program_review_recording(lua_State *L, int index) {
    const program_recording *self = lua_touserdata(L, index);
    raise_failure(L, pdd_graph_status(self->graph));
    if (pdd_graph_size(self->graph) + self->guards.count > self->limit) {
        lua_getiuservalue(L, index, 1);
        lua_call(L, 0, 0);
    }
}

static bool continues(const program_guard *last, program_guard next) {
    return next.fetch == FETCH_INDEX && last->fetch == FETCH_INDEX &&
           next.expect == EXPECT_FLOATS && last->expect == EXPECT_FLOATS &&
           next.source == last->source && (lua_Integer)last->key + last->expected == next.key;
}

int program_add_guard(lua_State *L, program_recording *recording, program_guard guard) {
    program_guards *guards = &recording->guards;
    if (guards->count > 0 && continues(&guards->items[guards->count - 1], guard)) {
        guards->items[guards->count - 1].expected += guard.expected;
        return 0;
    }
    if (guards->count == recording->guard_capacity) {
        const size_t capacity = guards->count > 0 ? 2 * guards->count : FIRST_GUARDS;
        program_guard *items = realloc(guards->items, capacity * sizeof *items);
        if (!items) {
            raise_failure(L, PDD_NO_MEMORY);
            return 0;
        }
        guards->items = items;
        recording->guard_capacity = capacity;
    }
    guards->items[guards->count++] = guard;
    return guard.expect == EXPECT_TABLE || guard.expect == EXPECT_CODE ? ++guards->slot_count : 0;
}

static pdd_value value_at(lua_State *L, int index) {
    return (pdd_value)luaL_optinteger(L, index, PDD_FALSE);
}

static int give(lua_State *L, pdd_value value) {
    program_review_recording(L, 1);
    lua_pushinteger(L, value);
    return 1;
}

/* The values in the list at `index`, in memory that is left on the stack. */
static const pdd_value *read_values(lua_State *L, int index, size_t *count) {
    luaL_checktype(L, index, LUA_TTABLE);
    *count = lua_rawlen(L, index);
    pdd_value *values = lua_newuserdatauv(L, *count * sizeof *values, 0);
    for (size_t i = 0; i < *count; i++) {
        lua_rawgeti(L, index, (lua_Integer)i + 1);
        values[i] = (pdd_value)lua_tointeger(L, -1);
        lua_pop(L, 1);
    }
    return values;
}

/* new(roots, limit, overflow): the first `roots` slots are taken. `overflow` raises an error. */
static int create(lua_State *L) {
    const program_recording empty = {.guards.slot_count = (int)luaL_checkinteger(L, 1),
                                     .limit = (size_t)luaL_checkinteger(L, 2)};
    luaL_checktype(L, 3, LUA_TFUNCTION);
    program_recording *self = lua_newuserdatauv(L, sizeof *self, 1);
    *self = empty;
    luaL_setmetatable(L, RECORDING_TYPE);
    lua_pushvalue(L, 3);
    lua_setiuservalue(L, -2, 1);
    self->graph = pdd_graph_create();
    raise_failure(L, self->graph ? PDD_OK : PDD_NO_MEMORY);
    return 1;
}

static int constant(lua_State *L) {
    return give(L,
                pdd_graph_constant(program_check_recording(L, 1)->graph, luaL_checknumber(L, 2)));
}

static int input(lua_State *L) {
    return give(L, pdd_graph_input(program_check_recording(L, 1)->graph, luaL_checknumber(L, 2)));
}

/* graph:node(name, a, b, c). The upvalue has the operations by name. */
static int node(lua_State *L) {
    pdd_graph *graph = program_check_recording(L, 1)->graph;
    const pdd_value operands[] = {value_at(L, 3), value_at(L, 4), value_at(L, 5)};
    lua_pushvalue(L, 2);
    lua_rawget(L, lua_upvalueindex(1));
    const uint32_t operation = (uint32_t)luaL_checkinteger(L, -1);
    return give(L, pdd_graph_node(graph, operation, operands[0], operands[1], operands[2]));
}

/* graph:table(nodes): its first cell. */
static int table(lua_State *L) {
    pdd_graph *graph = program_check_recording(L, 1)->graph;
    size_t count = 0;
    const pdd_value *entries = read_values(L, 2, &count);
    return give(L, pdd_graph_table(graph, entries, count));
}

/* graph:known(node): its present value, unless it depends on t, y or z. */
static int known(lua_State *L) {
    const pdd_graph *graph = program_check_recording(L, 1)->graph;
    const pdd_value value = value_at(L, 2);
    if (pdd_value_is_known(value) && pdd_graph_has(graph, value)) {
        lua_pushnumber(L, pdd_graph_number(graph, value));
    } else {
        lua_pushnil(L);
    }
    return 1;
}

/* graph:parts(node): its operation and its first two operands; nil for a leaf. */
static int parts(lua_State *L) {
    const pdd_graph *graph = program_check_recording(L, 1)->graph;
    const pdd_value value = value_at(L, 2);
    const pdd_node *found = pdd_graph_has(graph, value) ? pdd_graph_find(graph, value) : NULL;
    if (!found) {
        lua_pushnil(L);
        return 1;
    }
    lua_pushinteger(L, found->operation);
    lua_pushinteger(L, found->operand[0]);
    lua_pushinteger(L, found->operand[1]);
    return 3;
}

/* graph:guard(fetch, expect, source, key, expected): the slot of what it finds, or 0. */
static int guard(lua_State *L) {
    program_recording *self = program_check_recording(L, 1);
    const program_guard added = {
        (unsigned char)luaL_checkinteger(L, 2), (unsigned char)luaL_checkinteger(L, 3),
        (int)luaL_checkinteger(L, 4), (int)luaL_checkinteger(L, 5), (int)luaL_checkinteger(L, 6)};
    return give(L, (pdd_value)program_add_guard(L, self, added));
}

static int release(lua_State *L) {
    program_recording *self = luaL_checkudata(L, 1, RECORDING_TYPE);
    pdd_graph_free(self->graph);
    free(self->guards.items);
    *self = (program_recording){0};
    return 0;
}

/* graph:assemble(outputs, constants, with_switches): a program, its length and how many loops it
 * has. This uses up the graph. */
static int assemble(lua_State *L) {
    program_recording *self = program_check_recording(L, 1);
    luaL_checktype(L, 3, LUA_TTABLE);
    const bool with_switches = lua_toboolean(L, 4);
    size_t count = 0;
    const pdd_value *outputs = read_values(L, 2, &count);
    program_object *object = lua_newuserdatauv(L, sizeof *object, 1);
    *object = (program_object){.guards = self->guards};
    self->guards.items = NULL;
    luaL_setmetatable(L, PROGRAM_TYPE);
    lua_pushvalue(L, 3);
    lua_setiuservalue(L, -2, 1);
    const pdd_status status =
        pdd_program_create(self->graph, outputs, count, with_switches, &object->code);
    release(L);
    raise_failure(L, status);
    const pdd_program_size size = pdd_program_measure(object->code);
    lua_pushinteger(L, (lua_Integer)size.instructions);
    lua_pushinteger(L, (lua_Integer)size.loops);
    return 3;
}

static int collect_program(lua_State *L) {
    program_object *object = luaL_checkudata(L, 1, PROGRAM_TYPE);
    pdd_program_free(object->code);
    free(object->guards.items);
    *object = (program_object){0};
    return 0;
}

static void set_integer(lua_State *L, const char *name, lua_Integer value) {
    lua_pushinteger(L, value);
    lua_setfield(L, -2, name);
}

void program_register_recording(lua_State *L) {
    static const luaL_Reg methods[] = {{"new", create},        {"constant", constant},
                                       {"input", input},       {"node", node},
                                       {"table", table},       {"known", known},
                                       {"parts", parts},       {"guard", guard},
                                       {"assemble", assemble}, {NULL, NULL}};
    luaL_newmetatable(L, PROGRAM_TYPE);
    lua_pushcfunction(L, collect_program);
    lua_setfield(L, -2, "__gc");
    lua_pop(L, 1);

    luaL_newlibtable(L, methods);
    set_integer(L, "FALSE", PDD_FALSE);
    set_integer(L, "TRUE", PDD_TRUE);
    set_integer(L, "TIME", pdd_value_make(PDD_VALUE_TIME, 0));
    set_integer(L, "FIRST_STATE", pdd_value_make(PDD_VALUE_STATE, 0));
    set_integer(L, "FIRST_DELAYED", pdd_value_make(PDD_VALUE_DELAYED, 0));
    lua_newtable(L);
    for (uint32_t operation = 0; pdd_operation_name(operation); operation++) {
        set_integer(L, pdd_operation_name(operation), operation);
    }
    lua_pushvalue(L, -1);
    lua_setfield(L, -3, "OPERATIONS");
    luaL_setfuncs(L, methods, 1);

    luaL_newmetatable(L, RECORDING_TYPE);
    lua_pushcfunction(L, release);
    lua_setfield(L, -2, "__gc");
    lua_pushvalue(L, -2);
    lua_setfield(L, -2, "__index");
    lua_pop(L, 1);
    lua_setfield(L, -2, "Graph");
}
