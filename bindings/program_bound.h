/* A bound function: a Lua function with its parameters, the program that holds for them now, and
 * registers of its own. */
#ifndef POLYDDE_BINDINGS_PROGRAM_BOUND_H
#define POLYDDE_BINDINGS_PROGRAM_BOUND_H

#include "program.h"
#include "program_parts.h"

#define BOUND_TYPE "polydde.bound"
/* In the registry: each bound function by its address, held weakly. */
#define BOUND_INDEX "polydde.bound.index"

/* The user values. The first three are the guards' first sources. */
enum {
    BOUND_FUNCTION = 1,
    BOUND_PARAMS,
    BOUND_LAYOUT,
    BOUND_RELOAD,
    BOUND_PROGRAM,
    BOUND_REGISTERS,
    BOUND_REFUSAL,
    BOUND_VARIED, /* The position in dp of each parameter, by name. */
    BOUND_SEEDS,
    BOUND_FIRST_PROGRAM, /* That of program_function, which has the flags in `switches`. */
    BOUND_VALUES = BOUND_FIRST_PROGRAM
};

typedef struct bound {
    pdd_machine machine;
    bool loaded; /* False while Lua has to be called. */
    bool refused;
    program_host *host;
    size_t epoch; /* When the inputs were read. */
    pdd_program_size size;
    const uint32_t *states; /* As pdd_program_states, kept here to spare a cache miss. */
    size_t state_count;
    /* After bound:vary, for each input: room for its slope, and its position in dp from 1, or 0. */
    double *input_slopes;
    uint32_t *parameter;
    /* Set by program_function. */
    size_t output_count;
    pdd_switches switches;
} bound;

/* bound:load(program): whether the program holds. If so, it is ready to run. */
int bound_load(lua_State *L);

/* `dp` may be NULL. False where there is no exact derivative. */
bool bound_slopes(const bound *self, double t, const double *y, const double *z, const double *dy,
                  const double *dz, const double *dp, double *out);

#endif
