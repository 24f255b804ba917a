/* A Lua function bound by polydde.compiler, as a function of the core. */
#ifndef POLYDDE_BINDINGS_PROGRAM_H
#define POLYDDE_BINDINGS_PROGRAM_H

#include <lua.h>

#include "polydde/problem.h"

/* What the compiled functions of one solve share. It stays at one address while they are used. */
typedef struct program_host {
    lua_State *L; /* The thread that is calling into the core. */
    /* Add 1 whenever Lua code may have run: on entering the core, and after every callback. Each
     * function then reads its parameters and upvalues afresh, and is compiled again if need be. */
    size_t epoch;
} program_host;

/* The bound function at `index`, which the caller keeps alive. `fallback` calls the same function
 * in Lua: it takes over any evaluation that the program cannot finish, so errors are Lua's own.
 * May raise a Lua error; the function that it returns never does. */
pdd_function program_function(lua_State *L, int index, program_host *host, pdd_function fallback);

/* The directional derivative of a result of program_function. It gives PDD_NOT_FINITE
 * wherever there is no exact one, and the core then takes differences. */
pdd_tangent program_tangent(pdd_function function);

#endif
