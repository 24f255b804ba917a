/* What the modules of the analyses share. Their functions take a plan as their first argument. */
#ifndef POLYDDE_BINDINGS_ANALYSIS_H
#define POLYDDE_BINDINGS_ANALYSIS_H

#include "run.h"

/* Leaves `arguments` values on the stack, and pushes the run and its anchor above them. */
run *analysis_push_run(lua_State *L, int arguments, pdd_problem *problem, pdd_options *options);

/* Pushes nil, and a table with the `code`, `detail`, `t`, `value`, `state`, `delay` and `event`
 * that are known. Returns 2. */
int analysis_push_failure(lua_State *L, const pdd_error *error);

/* These set a field of the table on top of the stack. */
void analysis_set_number(lua_State *L, const char *field, double value); /* NaN leaves it nil. */
void analysis_set_flag(lua_State *L, const char *field, bool value);
void analysis_set_string(lua_State *L, const char *field, const char *text);
void analysis_set_position(lua_State *L, const char *field, size_t index);
void analysis_set_list(lua_State *L, const char *field, const double *values, size_t count);

#endif
