/* From Lua's arguments to a kernel. */
#include <lauxlib.h>
#include <limits.h>

#include "kernel.h"
#include "values.h"

enum { FAMILY = 1, MIN, MAX, FIRST, SECOND, SHIFT, VALUES, EDGES, AS_WRITTEN };

/* Calls the function at VALUES. After a failure, its error or its wrong result is on the stack. */
typedef struct pdf_call {
    lua_State *L;
    bool raised;
} pdf_call;

static pdd_status call_pdf(void *context, double tau, double *value) {
    pdf_call *call = context;
    lua_pushvalue(call->L, VALUES);
    lua_pushnumber(call->L, tau);
    call->raised = lua_pcall(call->L, 1, 1, 0) != LUA_OK;
    if (call->raised || lua_type(call->L, -1) != LUA_TNUMBER) {
        return PDD_CALLBACK_FAILED;
    }
    *value = lua_tonumber(call->L, -1);
    lua_pop(call->L, 1);
    return PDD_OK;
}

static pdd_kernel_recipe read_recipe(lua_State *L, pdf_call *call) {
    pdd_kernel_recipe recipe = {
        .family = (pdd_kernel_family)luaL_checkinteger(L, FAMILY),
        .min = lua_tonumber(L, MIN),
        .max = lua_tonumber(L, MAX),
        .parameters = {lua_tonumber(L, FIRST), lua_tonumber(L, SECOND)},
        .shift = lua_tonumber(L, SHIFT),
        .pdf = {call_pdf, call},
        .as_written = lua_toboolean(L, AS_WRITTEN),
    };
    if (lua_istable(L, VALUES)) {
        recipe.count = lua_rawlen(L, VALUES);
        luaL_argcheck(L, recipe.count < INT_MAX, VALUES, "too long");
        recipe.values = values_push_copy(L, VALUES, recipe.count);
    }
    if (lua_istable(L, EDGES)) {
        recipe.edges = values_push_copy(L, EDGES, recipe.count + 1);
    }
    return recipe;
}

static int push_refusal(lua_State *L, const pdd_error *error, const pdf_call *call) {
    if (call->raised) {
        return lua_error(L);
    }
    const int top = lua_gettop(L);
    lua_pushnil(L);
    if (error->status == PDD_CALLBACK_FAILED) {
        lua_pushfstring(L, "pdf must return a number, but returned %s%s",
                        lua_isnil(L, top) ? "" : "a ", luaL_typename(L, top));
    } else {
        lua_pushstring(L, error->detail ? error->detail : "not enough memory");
    }
    lua_pushnumber(L, error->t);
    lua_pushnumber(L, error->value);
    return 4;
}

int polydde_kernel_create(lua_State *L) {
    lua_settop(L, AS_WRITTEN);
    pdf_call call = {L, false};
    const pdd_kernel_recipe recipe = read_recipe(L, &call);
    pdd_kernel **box = lua_newuserdatauv(L, sizeof(pdd_kernel *), 0);
    *box = NULL;
    luaL_setmetatable(L, POLYDDE_KERNEL);
    pdd_error error;
    if (pdd_kernel_create(&recipe, box, &error) != PDD_OK) {
        return push_refusal(L, &error, &call);
    }
    values_charge_collector(L, pdd_kernel_bytes(*box));
    return 1;
}
