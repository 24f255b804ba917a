/* A model's Lua functions as functions of the core. */
#ifndef POLYDDE_BINDINGS_CALLBACK_H
#define POLYDDE_BINDINGS_CALLBACK_H

#include "run.h"

typedef enum callback_role {
    CALLBACK_RHS,     /* (t, y, z, p) to a state */
    CALLBACK_WHEN,    /* `when` and outputs: (t, y, z, p) to a number */
    CALLBACK_SIGNAL,  /* `of` and `lag`: (t, y, p) to a number, and z last if the core gives one */
    CALLBACK_HISTORY, /* (t, p) to a state */
    CALLBACK_APPLY,   /* (t, y, p) assigns to y, and says whether p changed */
    CALLBACK_PROGRESS /* (t) says whether to cancel */
} callback_role;

/* Pops an entry of the plan, { call =, p =, program = }, and gives its function: the same one each
 * time for the same entry. Its errors are kept for run_leave. `tangent` may be NULL. */
pdd_function callback_pop(lua_State *L, run *owner, int anchor, callback_role role,
                          pdd_tangent *tangent);

/* For pdd_structure: those of a result of callback_pop, or NULL if it runs in Lua. */
const pdd_switches *callback_switches(pdd_function function);

/* For pdd_structure. It takes any function. */
bool callback_narrow(pdd_function function, double t, pdd_narrow *narrow);

/* The progress hook for a function in that role. */
pdd_progress callback_progress(pdd_function function);

#endif
