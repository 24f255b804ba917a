/* Orbits and diagrams as Lua values. */
#ifndef POLYDDE_BINDINGS_ORBIT_H
#define POLYDDE_BINDINGS_ORBIT_H

#include <lua.h>

#include "polydde/internal/diagram.h"

/* A userdata that owns a diagram. Orbits that belong to none are kept in one as its samples. */
pdd_diagram *orbit_push_owner(lua_State *L);
pdd_diagram *orbit_check_owner(lua_State *L, int index);

/* A table: value, period, min, max, unstable, spectrum, bound, uncertainty, and a handle that keeps
 * the owner at that index alive. */
void orbit_push(lua_State *L, int owner, const pdd_orbit *orbit);

/* read(handle, phase): y, and z if it was kept. */
int orbit_read(lua_State *L);

/* mesh(handle): the phases at which its intervals end. */
int orbit_mesh(lua_State *L);

#endif
