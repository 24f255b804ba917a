/* A Lua function bound by polydde.compiler, as a function of the core. */
#ifndef POLYDDE_BINDINGS_PROGRAM_H
#define POLYDDE_BINDINGS_PROGRAM_H

#include <lua.h>
#include <stdint.h>

#include "polydde/internal/structure.h"
#include "polydde/internal/workers.h"

/* What the compiled functions of one solve share. It stays at one address while they are used. */
typedef struct program_host {
    lua_State *L; /* The thread that is calling into the core. */
    /* Add 1 whenever Lua code may have run: on entering the core, and after every callback. Each
     * function then reads its parameters and upvalues afresh, and is compiled again if need be. */
    size_t epoch;
} program_host;

/* The bound function at `index`, which the caller keeps alive. `fallback` calls the same function
 * in Lua: it takes over any evaluation that the program cannot finish, so errors are Lua's own.
 * May raise a Lua error; the function that it returns never does. */
pdd_function program_function(lua_State *L, int index, program_host *host, pdd_function fallback);

/* The directional derivative of a result of program_function. It gives PDD_NOT_FINITE
 * wherever there is no exact one, and the core then takes differences. */
pdd_tangent program_tangent(pdd_function function);

/* These two take any function, and serve pdd_structure for a result of program_function. */
const pdd_switches *program_switches(pdd_function function);
void program_lend_workers(pdd_function function, pdd_workers *workers);

/* As pdd_narrower, for a result of program_function. */
bool program_narrow(pdd_function function, pdd_narrow *narrow);

/* Whether a result of program_function may be given NULL for z. */
bool program_runs_without_z(pdd_function function);

/* The next two take the context of a result of program_function. */

/* out = f_y dy + f_z dz + f_p dp, for the parameters that bound:vary chose. It fails likewise. */
pdd_status program_parameter_tangent(void *context, double t, const double *y, const double *z,
                                     const double *dy, const double *dz, const double *dp,
                                     double *out);

/* As pdd_machine_depends. Every bit is set while the function runs in Lua. */
void program_depends(void *context, const uint64_t *y, const uint64_t *z, uint64_t *out);

#endif
