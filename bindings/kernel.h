/* A kernel in Lua is a full userdata that owns a pdd_kernel. */
#ifndef POLYDDE_BINDINGS_KERNEL_H
#define POLYDDE_BINDINGS_KERNEL_H

#include <lua.h>

#include "polydde/kernel.h"

/* The kernel at `index`, or NULL for any other value. It lives as long as that value does, and
 * never calls Lua. */
const pdd_kernel *polydde_to_kernel(lua_State *L, int index);

#endif
