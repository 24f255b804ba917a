/* A kernel in Lua is a full userdata that owns a pdd_kernel. */
#ifndef POLYDDE_BINDINGS_KERNEL_H
#define POLYDDE_BINDINGS_KERNEL_H

#include <lua.h>

#include "polydde/kernel.h"

/* The name of its metatable. */
#define POLYDDE_KERNEL "polydde.kernel"

/* The kernel at `index`, or NULL for any other value. It lives as long as that value does, and
 * never calls Lua. */
const pdd_kernel *polydde_to_kernel(lua_State *L, int index);

/* Gives a new kernel, or nil, the reason, and the lag and density at fault (or NaN). Takes the
 * family's index, min, max, two parameters, shift, values or pdf, edges, and as_written. */
int polydde_kernel_create(lua_State *L);

#endif
