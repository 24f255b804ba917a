/* Reading a run's solution from Lua. Each function takes the run first, and gives its result, or
 * nil and the name of the core's status. */
#ifndef POLYDDE_BINDINGS_SOLUTION_H
#define POLYDDE_BINDINGS_SOLUTION_H

#include <lua.h>

/* state(run, t) and delays(run, t): an array. */
int solution_state(lua_State *L);
int solution_delays(lua_State *L);

/* moments(run, delay, t, kernel): an array. */
int solution_moments(lua_State *L);

/* extremes(run, from, to): an array of each state's least value, followed by the greatest. */
int solution_extremes(lua_State *L);

/* mesh(run, from, to): an array of those two times and the ends of the steps between them. */
int solution_mesh(lua_State *L);

/* sample(run, times or count, from, to, spare, chosen): a block of columns, the times first, and
 * their length. Even times past the end of the solution are left out. `spare` is a block that is no
 * longer needed, or nil. `chosen` lists the positions of some states, or is nil for all. */
int solution_sample(lua_State *L);

/* outputs(run, times or count, start, to, entries, reads_z): the same for the plan's entries of
 * some outputs, with a list that says which of them read z. */
int solution_outputs(lua_State *L);

/* column(block, length, position): one of them as an array; column_values: as separate values. */
int solution_column(lua_State *L);
int solution_column_values(lua_State *L);

#endif
