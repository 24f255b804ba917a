/* The tables y and z, which every callback of a run is given, refilled each time.
 * `anchor` is the anchor's place on the stack. All of these may raise an error. */
#ifndef POLYDDE_BINDINGS_VIEWS_H
#define POLYDDE_BINDINGS_VIEWS_H

#include "run.h"

/* Must come before the others. */
void views_create(lua_State *L, run *owner, int anchor);

void views_push_y(lua_State *L, const run *owner, int anchor, const double *y);
void views_push_z(lua_State *L, const run *owner, int anchor, const double *z);

/* Reads the value at `table` if it is a table of exactly one number per state, all by position or
 * all by name. */
bool views_read_state(lua_State *L, const run *owner, int anchor, int table, double *out);

#endif
