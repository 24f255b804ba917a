#include "family.h"

#include <lauxlib.h>

#include "plan.h"

typedef struct request {
    family *owner;
    double value;
    pdd_member *member;
    pdd_status status;
} request;

/* The stack of build(). */
enum { REQUEST = 1, PLAN, PERIOD, RUN, ANCHOR };

/* Protected. Takes the request and the maker, and gives the run and what keeps its arrays alive. */
static int build(lua_State *L) {
    request *asked = lua_touserdata(L, REQUEST);
    const size_t *branches = asked->owner->branches;
    lua_pushnumber(L, asked->value);
    lua_pushinteger(L, branches ? (lua_Integer)*branches : 0);
    lua_call(L, 2, 2);
    if (!lua_istable(L, PLAN)) {
        asked->status = lua_isnil(L, PLAN) ? PDD_OUT_OF_RANGE : PDD_CANCELLED;
        return 0;
    }
    run *made = run_push(L, PLAN);
    plan_read(L, made, PLAN, ANCHOR, &asked->member->problem, &asked->member->options);
    asked->member->forcing_period = lua_tonumber(L, PERIOD);
    asked->owner->member = made;
    return lua_gettop(L) - PERIOD;
}

static pdd_status member_at(void *context, double value, pdd_member *member) {
    family *self = context;
    lua_State *L = self->L;
    if (self->failed || (self->member && self->member->failed)) {
        return PDD_CALLBACK_FAILED;
    }
    if (self->member) {
        run_leave(L, self->member);
        self->member = NULL;
    }
    request asked = {self, value, member, PDD_OK};
    lua_settop(L, self->base);
    lua_pushcfunction(L, build);
    lua_pushlightuserdata(L, &asked);
    lua_pushvalue(L, self->maker);
    self->failed = lua_pcall(L, 2, ANCHOR + 1 - PERIOD, 0) != LUA_OK;
    if (self->member) {
        run_enter(L, self->member, self->base + 1);
    }
    return self->failed ? PDD_CALLBACK_FAILED : asked.status;
}

pdd_problem_family family_open(lua_State *L, family *self, int maker) {
    luaL_checktype(L, maker, LUA_TFUNCTION);
    luaL_checkstack(L, 2 * LUA_MINSTACK, NULL);
    *self = (family){.L = L, .maker = maker, .base = lua_gettop(L)};
    return (pdd_problem_family){member_at, self};
}

void family_close(family *self) {
    if (self->failed) {
        lua_error(self->L);
    }
    if (self->member) {
        run_leave(self->L, self->member);
    }
    lua_settop(self->L, self->base);
}
