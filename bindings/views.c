#include "views.h"

void views_create(lua_State *L, run *owner, int anchor) {
    run_push_method(L, anchor, "views");
    lua_call(L, 1, ANCHOR_DIRECT - ANCHOR_Y + 1);
    owner->z_keys = (size_t)lua_rawlen(L, -3);
    const bool has_direct = lua_isfunction(L, -1);
    for (int slot = ANCHOR_DIRECT; slot >= ANCHOR_Y; slot--) {
        lua_rawseti(L, anchor, slot);
    }
    owner->has_views = true;
    owner->has_direct = has_direct;
}

/* Into the table on top of the stack. */
static void fill_state(lua_State *L, const run *owner, int anchor, const double *values) {
    const lua_Integer count = (lua_Integer)owner->state_count;
    if (!owner->named) {
        for (lua_Integer i = 0; i < count; i++) {
            lua_pushnumber(L, values[i]);
            lua_rawseti(L, -2, i + 1);
        }
        return;
    }
    lua_rawgeti(L, anchor, ANCHOR_Y_KEYS);
    for (lua_Integer i = 0; i < count; i++) {
        lua_rawgeti(L, -1, i + 1);
        lua_pushnumber(L, values[i]);
        lua_rawset(L, -4);
    }
    lua_pop(L, 1);
}

void views_push_y(lua_State *L, const run *owner, int anchor, const double *y) {
    lua_rawgeti(L, anchor, ANCHOR_Y);
    fill_state(L, owner, anchor, y);
}

/* Pushes the value of key number `key`, and returns how many entries of z it took. */
static size_t push_delayed(lua_State *L, const run *owner, int anchor, lua_Integer key,
                           const double *z) {
    lua_rawgeti(L, anchor, ANCHOR_Z_PARTS);
    const bool whole = lua_rawgeti(L, -1, key) == LUA_TTABLE;
    lua_remove(L, -2);
    if (whole) {
        fill_state(L, owner, anchor, z);
        return owner->state_count;
    }
    lua_pop(L, 1);
    lua_pushnumber(L, *z);
    return 1;
}

void views_push_z(lua_State *L, const run *owner, int anchor, const double *z) {
    lua_rawgeti(L, anchor, ANCHOR_Z);
    const bool all_single = owner->z_keys == owner->delay_count && owner->state_count > 1;
    lua_rawgeti(L, anchor, ANCHOR_Z_KEYS);
    for (lua_Integer key = 1; key <= (lua_Integer)owner->z_keys; key++) {
        lua_rawgeti(L, -1, key);
        if (all_single) {
            lua_pushnumber(L, *z++);
        } else {
            z += push_delayed(L, owner, anchor, key, z);
        }
        lua_rawset(L, -4);
    }
    lua_pop(L, 1);
}

static size_t count_entries(lua_State *L, int table) {
    size_t count = 0;
    for (lua_pushnil(L); lua_next(L, table); lua_pop(L, 1)) {
        count++;
    }
    return count;
}

bool views_read_state(lua_State *L, const run *owner, int anchor, int table, double *out) {
    if (!lua_istable(L, table) || count_entries(L, table) != owner->state_count) {
        return false;
    }
    const bool by_position = lua_rawlen(L, table) > 0;
    bool numbers = true;
    lua_rawgeti(L, anchor, ANCHOR_Y_KEYS);
    for (size_t i = 0; i < owner->state_count && numbers; i++) {
        if (by_position) {
            numbers = lua_rawgeti(L, table, (lua_Integer)i + 1) == LUA_TNUMBER;
        } else {
            lua_rawgeti(L, -1, (lua_Integer)i + 1);
            numbers = lua_rawget(L, table) == LUA_TNUMBER;
        }
        out[i] = lua_tonumber(L, -1);
        lua_pop(L, 1);
    }
    lua_pop(L, 1);
    return numbers;
}
