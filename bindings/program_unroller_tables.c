/* The unroller's tables and upvalues. It guards the entries of arrays itself, and more strictly
 * than compiler/outside.lua: a float has to stay a float, and an integer that same integer. */
#include <limits.h>

#include "program_unroller.h"

/* Keys that are no values. */
enum { KEY_LENGTH = KIND_UNREAD, KEY_UPVALUE = KIND_OPAQUE, KEY_LIVENESS = KIND_REGISTER };

/* The entry for a container and a key. Its value is UNREAD unless it is remembered. */
static traced_read *recall(unroller *self, traced container, int key_kind, lua_Integer key) {
    const uint64_t tag =
        (uint64_t)container.id << 16 | (uint64_t)container.kind << 8 | (uint8_t)key_kind;
    const uint64_t odd = 0x9E3779B97F4A7C15;
    traced_read *entry = &self->reads[((tag * odd >> 32) + (uint64_t)key) % UNROLLER_READS];
    if (entry->container != tag || entry->key != key) {
        *entry = (traced_read){tag, key, {.kind = KIND_UNREAD}};
    }
    return entry;
}

static bool fits_guard(lua_Integer integer) {
    return integer > INT_MIN && integer < INT_MAX;
}

/* Whether the source on top of the stack is without a metatable, as the program then requires. */
static bool is_plain(const unroller *self, traced source) {
    if (lua_getmetatable(self->L, -1)) {
        lua_pop(self->L, 1);
        return false;
    }
    const program_guard guard = {FETCH_METATABLE, EXPECT_SAME, (int)source.id, 0, 0};
    program_add_guard(self->L, self->recording, guard);
    return true;
}

/* Guards what is on top of the stack, which was read from the table below it. Pops both. */
static traced admit(unroller *self, traced source, program_guard guard) {
    lua_State *L = self->L;
    const int top = lua_gettop(L);
    traced value = {.kind = KIND_UNREAD};
    if (lua_isinteger(L, top) && fits_guard(lua_tointeger(L, top))) {
        value = traced_integer(lua_tointeger(L, top));
        guard.expect = EXPECT_INTEGER;
        guard.expected = (int)value.integer;
    } else if (lua_type(L, top) == LUA_TNUMBER && !lua_isinteger(L, top)) {
        value = traced_node(pdd_graph_input(self->graph, lua_tonumber(L, top)), PDD_FALSE);
        guard.expect = EXPECT_FLOATS;
        guard.expected = 1;
    } else if (lua_istable(L, top)) {
        value.kind = KIND_SOURCE;
        guard.expect = EXPECT_TABLE;
    } else if (lua_isnil(L, top)) {
        lua_pop(L, 1);
        value.kind = is_plain(self, source) ? KIND_NIL : KIND_OPAQUE;
        guard.expect = EXPECT_SAME;
    }
    const int slot = traced_is_usable(value) ? program_add_guard(L, self->recording, guard) : 0;
    if (slot > 0) {
        value.id = (uint32_t)slot;
        lua_rawseti(L, STACK_REALS, slot);
    }
    lua_settop(L, top - 2);
    return value;
}

static bool has_name(const unroller *self, traced source) {
    const bool is_known = lua_rawgeti(self->L, STACK_SOURCES, source.id) != LUA_TNIL;
    lua_pop(self->L, 1);
    return is_known;
}

/* A named field of a table that the compiler knows is read by the compiler, so that a parameter
 * stays one input, whatever its type. */
static traced read_outside(unroller *self, traced container, traced key) {
    lua_State *L = self->L;
    const bool is_index = key.kind == KIND_INTEGER;
    traced value = {.kind = KIND_UNREAD};
    if (container.kind == KIND_SOURCE &&
        (is_index ? fits_guard(key.integer) : !has_name(self, container))) {
        lua_rawgeti(L, STACK_REALS, container.id);
        unroller_push(self, key);
        lua_rawget(L, -2);
        const program_guard guard = {.fetch = is_index ? FETCH_INDEX : FETCH_FIELD,
                                     .source = (int)container.id,
                                     .key = is_index ? (int)key.integer
                                                     : (int)self->objects[key.id].detail};
        value = admit(self, container, guard);
    }
    if (value.kind == KIND_UNREAD) {
        unroller_push_helper(self, "read", container);
        unroller_push(self, key);
        lua_call(L, 2, 1);
        value = unroller_pop(self);
    }
    return value;
}

bool unroller_index(unroller *self, traced container, traced key, traced *result) {
    key = unroller_pin(self, key);
    if (key.kind != KIND_INTEGER && key.kind != KIND_STRING) {
        return false;
    }
    if (container.kind == KIND_VIEW && key.kind == KIND_INTEGER && key.integer >= 1 &&
        key.integer <= self->objects[container.id].count) {
        *result =
            traced_node(self->objects[container.id].detail + (pdd_value)key.integer - 1, PDD_FALSE);
    } else if (container.kind == KIND_LOCAL) {
        lua_rawgeti(self->L, STACK_ITEMS, container.id);
        unroller_push(self, key);
        lua_rawget(self->L, -2);
        *result = unroller_pop(self);
        lua_pop(self->L, 1);
    } else if (container.kind == KIND_VIEW || container.kind == KIND_SOURCE) {
        traced_read *entry =
            recall(self, container, (int)key.kind, key.kind == KIND_STRING ? key.id : key.integer);
        if (entry->value.kind == KIND_UNREAD) {
            entry->value = read_outside(self, container, key);
        }
        *result = entry->value;
    } else {
        return false;
    }
    return traced_is_usable(*result);
}

/* As in compiler/tables.lua, for the table on top of the stack. */
static void extend_border(lua_State *L, lua_Integer position) {
    lua_getfield(L, -1, "border");
    const lua_Integer border = lua_tointeger(L, -1);
    lua_pop(L, 1);
    if (position > border) {
        lua_pushinteger(L, position);
        lua_setfield(L, -2, "border");
        if (position - 1 > border) {
            lua_pushboolean(L, true);
            lua_setfield(L, -2, "ragged");
        }
    }
}

/* A float is stored as a light userdata, which takes no memory of its own. */
bool unroller_assign(unroller *self, traced container, traced key, traced value) {
    lua_State *L = self->L;
    key = unroller_pin(self, key);
    if (container.kind != KIND_LOCAL || self->objects[container.id].detail != self->path ||
        (key.kind != KIND_INTEGER && key.kind != KIND_STRING) || value.kind <= KIND_NIL) {
        return false;
    }
    lua_rawgeti(L, STACK_ITEMS, container.id);
    unroller_push(self, key);
    if (value.kind == KIND_NODE && value.whole == PDD_FALSE) {
        lua_pushlightuserdata(L,
                              (void *)(uintptr_t)value.id); /* NOLINT(performance-no-int-to-ptr) */
    } else {
        unroller_push(self, value);
    }
    lua_rawset(L, -3);
    unroller_push(self, container);
    lua_pushnil(L);
    lua_setfield(L, -2, "lookup");
    if (key.kind == KIND_INTEGER) {
        extend_border(L, key.integer);
    }
    lua_pop(L, 2);
    return true;
}

static traced source_length(const unroller *self, traced source) {
    lua_rawgeti(self->L, STACK_REALS, source.id);
    const lua_Integer length = (lua_Integer)lua_rawlen(self->L, -1);
    const bool is_sure = fits_guard(length) && is_plain(self, source);
    lua_pop(self->L, 1);
    if (!is_sure) {
        return (traced){.kind = KIND_UNREAD};
    }
    const program_guard guard = {FETCH_LENGTH, EXPECT_INTEGER, (int)source.id, 0, (int)length};
    program_add_guard(self->L, self->recording, guard);
    return traced_integer(length);
}

static traced ask_length(unroller *self, traced container) {
    unroller_push_helper(self, "length", container);
    lua_call(self->L, 1, 1);
    return unroller_pop(self);
}

bool unroller_length(unroller *self, traced container, traced *result) {
    if (container.kind == KIND_LOCAL) {
        *result = ask_length(self, container);
    } else if (container.kind == KIND_VIEW || container.kind == KIND_SOURCE) {
        traced *length = &recall(self, container, KEY_LENGTH, 0)->value;
        if (length->kind == KIND_UNREAD && container.kind == KIND_SOURCE) {
            *length = source_length(self, container);
        }
        *result = *length = length->kind == KIND_UNREAD ? ask_length(self, container) : *length;
    } else {
        return false;
    }
    return traced_is_usable(*result);
}

bool unroller_upvalue(unroller *self, traced closure, int index, traced *result) {
    lua_State *L = self->L;
    const lua_Integer visit = self->objects[closure.id].detail ? self->visit : 0;
    traced_read *entry = recall(self, closure, KEY_UPVALUE, visit * UNROLLER_REGISTERS + index);
    if (entry->value.kind == KIND_UNREAD) {
        unroller_push_helper(self, "upvalue", closure);
        lua_pushinteger(L, index);
        lua_call(L, 2, 2);
        const traced place = unroller_pop(self);
        entry->value = unroller_pop(self);
        if (place.kind == KIND_INTEGER) {
            entry->value = (traced){.kind = KIND_REGISTER, .id = (uint32_t)place.integer};
        }
    }
    *result = entry->value;
    return result->kind >= KIND_REGISTER;
}

bool unroller_is_live(unroller *self, traced closure, int pc, int index) {
    traced *is_live =
        &recall(self, closure, KEY_LIVENESS, (lua_Integer)pc * UNROLLER_REGISTERS + index)->value;
    if (is_live->kind == KIND_UNREAD) {
        unroller_push_helper(self, "is_live", closure);
        lua_pushinteger(self->L, pc + 1);
        lua_pushinteger(self->L, index);
        lua_call(self->L, 3, 1);
        *is_live = unroller_pop(self);
    }
    return is_live->kind == KIND_TRUE;
}
