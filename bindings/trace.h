/* A pdd_trace in Lua: a userdata that frees it when it is closed or collected. */
#ifndef POLYDDE_BINDINGS_TRACE_H
#define POLYDDE_BINDINGS_TRACE_H

#include <lua.h>

#include "polydde/internal/trace.h"

/* trace(state_count, start, accuracy): an empty one. */
int trace_new(lua_State *L);

/* The trace in a field of the table at `table`, or NULL. */
pdd_trace *trace_in_field(lua_State *L, int table, const char *field);

#endif
