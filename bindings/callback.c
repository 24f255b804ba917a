#include "callback.h"

#include <lauxlib.h>

#include "views.h"

/* Each function has three slots in the anchor. */
enum { SLOT_CALL, SLOT_P, SLOT_ENTRY, SLOT_COUNT };

/* The stack of evaluate(). */
enum { STACK_CALLBACK = 1, STACK_ANCHOR, STACK_RESULTS };

typedef struct callback {
    run *owner;
    callback_role role;
    int slot;
    pdd_function program;  /* Unset unless it is compiled. */
    pdd_function function; /* What the core is given. */
    /* The evaluation under way. */
    double t;
    const double *y;
    const double *z;
    double *out;
    pdd_status status;
} callback;

static bool needs_past_p(const callback *self, double t) {
    return self->role == CALLBACK_SIGNAL && t < self->owner->changed_at;
}

static void push_p(lua_State *L, const callback *self) {
    if (needs_past_p(self, self->t)) {
        run_push_method(L, STACK_ANCHOR, "p_at");
        lua_pushnumber(L, self->t);
        lua_call(L, 2, 1);
    } else {
        lua_rawgeti(L, STACK_ANCHOR, self->slot + SLOT_P);
    }
}

/* Returns how many it pushed. */
static int push_arguments(lua_State *L, const callback *self) {
    lua_pushnumber(L, self->t);
    if (self->role == CALLBACK_PROGRESS) {
        return 1;
    }
    const bool takes_y = self->role != CALLBACK_HISTORY;
    const bool takes_z = self->role == CALLBACK_RHS || self->role == CALLBACK_WHEN;
    if (takes_y) {
        views_push_y(L, self->owner, STACK_ANCHOR, self->y);
    }
    if (takes_z) {
        views_push_z(L, self->owner, STACK_ANCHOR, self->z);
    }
    push_p(L, self);
    const bool ends_with_z = self->role == CALLBACK_SIGNAL && self->z;
    if (ends_with_z) {
        views_push_z(L, self->owner, STACK_ANCHOR, self->z);
    }
    return 2 + takes_y + takes_z + ends_with_z;
}

/* Reads the stack from `first` to its top, if that is exactly `count` numbers. */
static bool read_numbers(lua_State *L, int first, size_t count, double *out) {
    if (lua_gettop(L) + 1 - first != (int)count) {
        return false;
    }
    for (int i = 0; i < (int)count; i++) {
        if (lua_type(L, first + i) != LUA_TNUMBER) {
            return false;
        }
        out[i] = lua_tonumber(L, first + i);
    }
    return true;
}

/* Results in any other form go to Lua, which gives them as plain numbers or says what is wrong. */
static void repair_results(lua_State *L, const callback *self) {
    const int count = lua_gettop(L) - STACK_ANCHOR;
    luaL_checkstack(L, LUA_MINSTACK, "too many results");
    run_push_method(L, STACK_ANCHOR, "repair");
    lua_rawgeti(L, STACK_ANCHOR, self->slot + SLOT_ENTRY);
    lua_pushnumber(L, self->t);
    lua_rotate(L, STACK_RESULTS, 4);
    lua_call(L, count + 3, 1);
}

static void read_state(lua_State *L, const callback *self) {
    const run *owner = self->owner;
    if (read_numbers(L, STACK_RESULTS, owner->state_count, self->out)) {
        return;
    }
    if (lua_gettop(L) != STACK_RESULTS ||
        !views_read_state(L, owner, STACK_ANCHOR, STACK_RESULTS, self->out)) {
        repair_results(L, self);
        views_read_state(L, owner, STACK_ANCHOR, STACK_RESULTS, self->out);
    }
}

static void read_results(lua_State *L, callback *self) {
    switch (self->role) {
    case CALLBACK_RHS:
    case CALLBACK_HISTORY:
        read_state(L, self);
        break;
    case CALLBACK_WHEN:
    case CALLBACK_SIGNAL:
        if (!read_numbers(L, STACK_RESULTS, 1, self->out)) {
            repair_results(L, self);
            read_numbers(L, STACK_RESULTS, 1, self->out);
        }
        break;
    case CALLBACK_APPLY:
        if (lua_toboolean(L, STACK_RESULTS + 1)) {
            self->owner->changed_at = self->t;
        }
        lua_settop(L, STACK_RESULTS);
        read_state(L, self);
        break;
    case CALLBACK_PROGRESS:
        self->status = lua_toboolean(L, STACK_RESULTS) ? PDD_CANCELLED : PDD_OK;
        break;
    }
}

/* Everything that can raise an error happens in here, under lua_pcall. */
static int evaluate(lua_State *L) {
    callback *self = lua_touserdata(L, STACK_CALLBACK);
    if (!self->owner->has_views) {
        views_create(L, self->owner, STACK_ANCHOR);
    }
    lua_rawgeti(L, STACK_ANCHOR, self->slot + SLOT_CALL);
    lua_call(L, push_arguments(L, self), LUA_MULTRET);
    read_results(L, self);
    return 0;
}

/* The same for results that are already on the stack. */
static int evaluate_results(lua_State *L) {
    read_results(L, lua_touserdata(L, STACK_CALLBACK));
    return 0;
}

/* Calls one of those two with the `results` on top of the stack, and returns Lua's status. */
static int protect(lua_State *L, callback *self, lua_CFunction function, int results) {
    lua_pushcfunction(L, function);
    lua_pushlightuserdata(L, self);
    lua_pushvalue(L, self->owner->anchor);
    if (results > 0) {
        lua_rotate(L, -(results + 3), 3);
    }
    return lua_pcall(L, results + 2, 0, 0);
}

static void push_numbers(lua_State *L, const double *numbers, size_t count) {
    for (size_t i = 0; i < count; i++) {
        lua_pushnumber(L, numbers[i]);
    }
}

/* The short way to a right-hand side, which needs room on the stack for all its numbers. */
static int call_direct(lua_State *L, callback *self) {
    const run *owner = self->owner;
    const int top = lua_gettop(L);
    lua_rawgeti(L, owner->anchor, ANCHOR_DIRECT);
    lua_pushnumber(L, self->t);
    push_numbers(L, self->y, owner->state_count);
    push_numbers(L, self->z, owner->delay_count);
    const int status =
        lua_pcall(L, (int)(1 + owner->state_count + owner->delay_count), LUA_MULTRET, 0);
    if (status != LUA_OK) {
        return status;
    }
    if (read_numbers(L, top + 1, owner->state_count, self->out)) {
        lua_settop(L, top);
        return LUA_OK;
    }
    if (!lua_checkstack(L, 3)) { /* So many results are wrong, and the long way says so. */
        lua_settop(L, top);
        return protect(L, self, evaluate, 0);
    }
    return protect(L, self, evaluate_results, lua_gettop(L) - top);
}

/* Notes the arguments. False once any callback of the run has failed. */
static bool begin(callback *self, double t, const double *y, const double *z, double *out) {
    self->t = t;
    self->y = y;
    self->z = z;
    self->out = out;
    return !self->owner->failed;
}

/* Takes Lua's status, and keeps the error on top of the stack if there is one. */
static pdd_status finish(const callback *self, int status) {
    run *owner = self->owner;
    owner->host.epoch++;
    if (status != LUA_OK) {
        owner->failed = true;
        lua_rawseti(owner->host.L, owner->anchor, ANCHOR_FAILURE);
        return PDD_CALLBACK_FAILED;
    }
    return self->status;
}

static pdd_status call_lua(void *context, double t, const double *y, const double *z, double *out) {
    callback *self = context;
    return begin(self, t, y, z, out) ? finish(self, protect(self->owner->host.L, self, evaluate, 0))
                                     : PDD_CALLBACK_FAILED;
}

static pdd_status call_rhs(void *context, double t, const double *y, const double *z, double *out) {
    callback *self = context;
    const run *owner = self->owner;
    lua_State *L = owner->host.L;
    if (!owner->has_direct ||
        !lua_checkstack(L, (int)(2 + owner->state_count + owner->delay_count))) {
        return call_lua(context, t, y, z, out);
    }
    return begin(self, t, y, z, out) ? finish(self, call_direct(L, self)) : PDD_CALLBACK_FAILED;
}

/* A program reads the present p, so times before an event changed it are left to Lua. So is
 * a lag that reads a z which it was not given. */
static pdd_status call_program_or_lua(void *context, double t, const double *y, const double *z,
                                      double *out) {
    const callback *self = context;
    return needs_past_p(self, t) || (!z && !program_runs_without_z(self->program))
               ? call_lua(context, t, y, z, out)
               : self->program.call(self->program.context, t, y, z, out);
}

/* For the entry on top of the stack, which keeps the callback alive. */
static callback *create(lua_State *L, run *owner, int anchor, callback_role role) {
    callback *self = lua_newuserdatauv(L, sizeof *self, 0);
    *self = (callback){.owner = owner, .role = role, .slot = owner->next_slot};
    self->function = (pdd_function){role == CALLBACK_RHS ? call_rhs : call_lua, self};
    owner->next_slot += SLOT_COUNT;
    lua_setfield(L, -2, "callback");
    lua_getfield(L, -1, "call");
    lua_rawseti(L, anchor, self->slot + SLOT_CALL);
    lua_getfield(L, -1, "p");
    lua_rawseti(L, anchor, self->slot + SLOT_P);
    lua_pushvalue(L, -1);
    lua_rawseti(L, anchor, self->slot + SLOT_ENTRY);
    if (lua_getfield(L, -1, "program") == LUA_TUSERDATA) {
        self->program = program_function(L, lua_gettop(L), &owner->host, self->function);
        self->function =
            role == CALLBACK_SIGNAL ? (pdd_function){call_program_or_lua, self} : self->program;
    }
    lua_pop(L, 1);
    return self;
}

pdd_function callback_pop(lua_State *L, run *owner, int anchor, callback_role role,
                          pdd_tangent *tangent) {
    lua_getfield(L, -1, "callback");
    const callback *self = lua_touserdata(L, -1);
    lua_pop(L, 1);
    if (!self) {
        self = create(L, owner, anchor, role);
    }
    lua_pop(L, 1);
    if (tangent && self->program.call) {
        *tangent = program_tangent(self->program);
    }
    return self->function;
}

const pdd_switches *callback_switches(pdd_function function) {
    const callback *self = function.context;
    return program_switches(function.call == call_program_or_lua ? self->program : function);
}

bool callback_narrow(pdd_function function, double t, pdd_narrow *narrow) {
    const callback *self = function.context;
    return function.call == call_program_or_lua && !needs_past_p(self, t) &&
           program_narrow(self->program, narrow);
}

static pdd_status call_progress(void *context, double t) {
    return call_lua(context, t, NULL, NULL, NULL);
}

pdd_progress callback_progress(pdd_function function) {
    return (pdd_progress){call_progress, function.context};
}
