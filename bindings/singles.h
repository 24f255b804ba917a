/* The delays at the keys 1, 2, ... that are each one state at a constant lag. A network has a
 * million, so they are checked and read here, straight from the user's table. */
#ifndef POLYDDE_BINDINGS_SINGLES_H
#define POLYDDE_BINDINGS_SINGLES_H

#include <lua.h>

#include "polydde/problem.h"

/* count_singles(delays, index): how many are valid and have only `of`, which is a key of the
 * states' index, and `lag`; and whether there are any other delays. */
int singles_count(lua_State *L);

/* Reads them from the polydde.Delays on top of the stack. May raise an error. */
void singles_read(lua_State *L, size_t count, pdd_delay *delays);

#endif
