/* What the files behind polydde.native.program share. */
#ifndef POLYDDE_BINDINGS_PROGRAM_PARTS_H
#define POLYDDE_BINDINGS_PROGRAM_PARTS_H

#include <lua.h>

#include "polydde/internal/program.h"

#define PROGRAM_TYPE "polydde.program"

/* How a guard reads from its source, and what it must find. A NUMBER gives two inputs: its value,
 * and whether it is an integer. FLOATS is a run of consecutive entries, each of which gives one. */
/* clang-format off */
#define PROGRAM_FETCHES(X)                                                                         \
    X(FIELD) X(INDEX) X(UPVALUE) X(METATABLE) X(LENGTH) X(NEXT) X(ITSELF) X(BY_TABLE) X(EQUALITY)
#define PROGRAM_EXPECTATIONS(X) X(NUMBER) X(FLOATS) X(INTEGER) X(TABLE) X(CODE) X(SAME)
/* clang-format on */

#define PROGRAM_FETCH(name) FETCH_##name,
#define PROGRAM_EXPECT(name) EXPECT_##name,
enum { PROGRAM_FETCHES(PROGRAM_FETCH) };
enum { PROGRAM_EXPECTATIONS(PROGRAM_EXPECT) };

/* Lists both for Lua, as the fields `fetch` and `expect` of the table on top of the stack. */
void program_name_guards(lua_State *L);

/* One read of the function's surroundings, and what it must find. Tables and functions that are
 * found take the next slots, by which later guards name them as `source`. */
typedef struct program_guard {
    unsigned char fetch;
    unsigned char expect;
    int source;
    int key;      /* An index, the number of an upvalue or of a constant, or a second source. */
    int expected; /* The number of a constant, the INTEGER itself, or how many FLOATS there are. */
} program_guard;

typedef struct program_guards {
    program_guard *items;
    size_t count;
    int slot_count;
} program_guards;

/* A userdata: the graph and the guards of a function that is being compiled. */
typedef struct program_recording {
    pdd_graph *graph;
    program_guards guards;
    size_t guard_capacity;
    size_t limit; /* On the graph's size and the guards together. */
} program_recording;

program_recording *program_check_recording(lua_State *L, int index);

/* May raise an error. Gives the slot of what the guard finds, if it takes one. */
int program_add_guard(lua_State *L, program_recording *recording, program_guard guard);

/* Raises an error if the recording at `index` has failed or has grown too large. */
void program_review_recording(lua_State *L, int index);

/* Sets `Graph`, the methods of a recording, in the table on top of the stack. */
void program_register_recording(lua_State *L);

/* A userdata, whose user value is the table of the guards' constants. */
typedef struct program_object {
    pdd_program *code;
    program_guards guards;
} program_object;

/* Runs the guards and fills in the inputs. The stack ends with their constants and then a table of
 * the first sources by slot, to which the others are added. */
bool program_check_guards(lua_State *L, const program_guards *guards, double *inputs);

/* After guards that hold, on the same stack: sets the entry of `positions` for each input that was
 * read as p[key] to names[key]. */
void program_find_parameters(lua_State *L, const program_guards *guards, int p, int names,
                             uint32_t *positions);

/* bind(fn, p, layout, reload): a bound function that has no program yet. */
int program_bind(lua_State *L);
void program_register_bound(lua_State *L);

/* Sets what compiler/unroller.lua needs in the table on top of the stack. */
void program_register_unroller(lua_State *L);

/* standard(): the functions of Lua's own libraries by name, whatever the globals now hold. */
int program_standard_functions(lua_State *L);

#endif
