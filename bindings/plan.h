/* Turns a plan, which Lua has checked, into the core's problem and options. */
#ifndef POLYDDE_BINDINGS_PLAN_H
#define POLYDDE_BINDINGS_PLAN_H

#include "run.h"

/* Pushes one table, which keeps their arrays alive. */
void plan_read(lua_State *L, run *owner, int plan, int anchor, pdd_problem *problem,
               pdd_options *options);

#endif
