/* polydde.native.kernel: what polydde.kernel is built on. A refusal is nil and the reason. */
#include <lauxlib.h>

#include "kernel.h"
#include "values.h"

const pdd_kernel *polydde_to_kernel(lua_State *L, int index) {
    pdd_kernel *const *box = luaL_testudata(L, index, POLYDDE_KERNEL);
    return box ? *box : NULL;
}

static const pdd_kernel *check_kernel(lua_State *L) {
    const pdd_kernel *kernel = polydde_to_kernel(L, 1);
    if (!kernel) {
        luaL_typeerror(L, 1, POLYDDE_KERNEL);
    }
    return kernel;
}

static int refuse(lua_State *L, const char *reason) {
    lua_pushnil(L);
    lua_pushstring(L, reason ? reason : "not enough memory");
    return 2;
}

static int kernel_collect(lua_State *L) {
    pdd_kernel **box = luaL_checkudata(L, 1, POLYDDE_KERNEL);
    pdd_kernel_free(*box);
    *box = NULL;
    return 0;
}

static int kernel_is(lua_State *L) {
    lua_pushboolean(L, polydde_to_kernel(L, 1) != NULL);
    return 1;
}

static int kernel_pdf(lua_State *L) {
    lua_pushnumber(L, pdd_kernel_pdf(check_kernel(L), luaL_checknumber(L, 2)));
    return 1;
}

static int kernel_mean(lua_State *L) {
    lua_pushnumber(L, pdd_kernel_mean(check_kernel(L)));
    return 1;
}

static int kernel_mass(lua_State *L) {
    lua_pushnumber(L, pdd_kernel_mass(check_kernel(L)));
    return 1;
}

static int kernel_support(lua_State *L) {
    const pdd_kernel *kernel = check_kernel(L);
    lua_pushnumber(L, pdd_kernel_min(kernel));
    lua_pushnumber(L, pdd_kernel_max(kernel));
    return 2;
}

static int kernel_gauss(lua_State *L) {
    const pdd_kernel *kernel = check_kernel(L);
    const lua_Integer count = luaL_checkinteger(L, 2);
    luaL_argcheck(L, count >= 1 && count <= PDD_KERNEL_MAX_NODES, 2, "out of range");
    double *rule = values_push_room(L, 2 * (size_t)count);
    pdd_error error;
    if (pdd_kernel_gauss(kernel, (size_t)count, rule, rule + count, &error) != PDD_OK) {
        return refuse(L, error.detail);
    }
    values_push_list(L, rule, (size_t)count);
    values_push_list(L, rule + count, (size_t)count);
    return 2;
}

static int kernel_coefficients(lua_State *L) {
    const pdd_kernel *kernel = check_kernel(L);
    const int count = pdd_kernel_degree(kernel) + 1;
    if (count == 0) {
        return refuse(L, "the kernel is not one polynomial; uniform, polynomial, and beta with "
                         "whole exponents are");
    }
    double *coefficients = values_push_room(L, (size_t)count);
    if (pdd_kernel_coefficients(kernel, coefficients) != PDD_OK) {
        return refuse(L, "they are too large for floating-point numbers");
    }
    values_push_list(L, coefficients, (size_t)count);
    return 1;
}

static void push_families(lua_State *L) {
    lua_newtable(L);
    for (int family = 0; pdd_kernel_family_name((pdd_kernel_family)family); family++) {
        lua_pushinteger(L, family);
        lua_setfield(L, -2, pdd_kernel_family_name((pdd_kernel_family)family));
    }
}

int luaopen_polydde_native_kernel(lua_State *L);

int luaopen_polydde_native_kernel(lua_State *L) {
    static const luaL_Reg functions[] = {
        {"create", polydde_kernel_create},
        {"is", kernel_is},
        {"pdf", kernel_pdf},
        {"mean", kernel_mean},
        {"mass", kernel_mass},
        {"support", kernel_support},
        {"gauss", kernel_gauss},
        {"coefficients", kernel_coefficients},
        {NULL, NULL},
    };
    luaL_newlib(L, functions);
    push_families(L);
    lua_setfield(L, -2, "families");
    luaL_newmetatable(L, POLYDDE_KERNEL);
    lua_pushcfunction(L, kernel_collect);
    lua_setfield(L, -2, "__gc");
    lua_pushliteral(L, POLYDDE_KERNEL); /* Hides the finaliser from a model. */
    lua_setfield(L, -2, "__metatable");
    lua_setfield(L, -2, "metatable");
    return 1;
}
