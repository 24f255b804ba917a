/* A Lua function from a parameter's value to a plan, as a family of problems for the core. */
#ifndef POLYDDE_BINDINGS_FAMILY_H
#define POLYDDE_BINDINGS_FAMILY_H

#include "polydde/internal/orbit.h"
#include "run.h"

/* The function takes the value and *branches. It gives a plan and the forcing's period, if any; nil
 * where the model is not defined; or false to cancel. */
typedef struct family {
    lua_State *L;
    int maker; /* The function's place on the stack. */
    int base;  /* The present member lies above this. */
    run *member;
    bool failed; /* The function's error is on top of the stack. */
    const size_t *branches;
} family;

/* Calls into the core go between these two, and nothing between them may raise an error or use the
 * stack. family_close restores the stack, and raises the error of any Lua function. */
pdd_problem_family family_open(lua_State *L, family *self, int maker);
void family_close(family *self);

#endif
