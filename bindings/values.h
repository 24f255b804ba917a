/* What the modules share: lists of numbers between Lua and C, and the collector's accounts.
 * All of these may raise an error. */
#ifndef POLYDDE_BINDINGS_VALUES_H
#define POLYDDE_BINDINGS_VALUES_H

#include <lua.h>
#include <stddef.h>

/* Room for `count` numbers, in a userdata that stays on the stack. */
double *values_push_room(lua_State *L, size_t count);

/* Reads the first `count` entries of the table at `list`; what is not a number becomes 0. */
void values_read_list(lua_State *L, int list, size_t count, double *numbers);

/* The same into new room. `list` must be an absolute index. */
double *values_push_copy(lua_State *L, int list, size_t count);

void values_push_list(lua_State *L, const double *numbers, size_t count);

/* The collector cannot see the core's memory, so it is made to work as if Lua had taken it. */
void values_charge_collector(lua_State *L, size_t bytes);

#endif
