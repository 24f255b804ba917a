#include "analysis.h"

#include <lauxlib.h>
#include <math.h>

#include "plan.h"
#include "values.h"

run *analysis_push_run(lua_State *L, int arguments, pdd_problem *problem, pdd_options *options) {
    luaL_checktype(L, 1, LUA_TTABLE);
    lua_settop(L, arguments);
    run *self = run_push(L, 1);
    plan_read(L, self, 1, arguments + 2, problem, options);
    return self;
}

int analysis_push_failure(lua_State *L, const pdd_error *error) {
    lua_pushnil(L);
    lua_newtable(L);
    analysis_set_string(L, "code", pdd_status_name(error->status));
    analysis_set_string(L, "detail", error->detail);
    analysis_set_number(L, "t", error->t);
    analysis_set_number(L, "value", error->value);
    analysis_set_position(L, "state", error->state);
    analysis_set_position(L, "delay", error->delay);
    analysis_set_position(L, "event", error->event);
    return 2;
}

void analysis_set_number(lua_State *L, const char *field, double value) {
    if (!isnan(value)) {
        lua_pushnumber(L, value);
        lua_setfield(L, -2, field);
    }
}

void analysis_set_flag(lua_State *L, const char *field, bool value) {
    lua_pushboolean(L, value);
    lua_setfield(L, -2, field);
}

void analysis_set_string(lua_State *L, const char *field, const char *text) {
    lua_pushstring(L, text);
    lua_setfield(L, -2, field);
}

void analysis_set_position(lua_State *L, const char *field, size_t index) {
    if (index != PDD_NO_INDEX) {
        lua_pushinteger(L, (lua_Integer)index + 1);
        lua_setfield(L, -2, field);
    }
}

void analysis_set_list(lua_State *L, const char *field, const double *values, size_t count) {
    values_push_list(L, values, count);
    lua_setfield(L, -2, field);
}
