/* What the files behind polydde.native.program share. */
#ifndef POLYDDE_BINDINGS_PROGRAM_PARTS_H
#define POLYDDE_BINDINGS_PROGRAM_PARTS_H

#include <lua.h>

#include "polydde/internal/program.h"

#define PROGRAM_TYPE "polydde.program"

/* How a guard reads from its source, and what it must find. */
#define PROGRAM_FETCHES(X)                                                                         \
    X(FIELD) X(UPVALUE) X(METATABLE) X(LENGTH) X(NEXT) X(ITSELF) X(BY_TABLE) X(EQUALITY)
#define PROGRAM_EXPECTATIONS(X) X(NUMBER) X(TABLE) X(CODE) X(SAME)

#define PROGRAM_FETCH(name) FETCH_##name,
#define PROGRAM_EXPECT(name) EXPECT_##name,
enum { PROGRAM_FETCHES(PROGRAM_FETCH) };
enum { PROGRAM_EXPECTATIONS(PROGRAM_EXPECT) };

/* Lists both for Lua, as the fields `fetch` and `expect` of the table on top of the stack. */
void program_name_guards(lua_State *L);

/* One read of the function's surroundings, and what it must find. Tables and functions that are
 * found go on the Lua stack, where later guards name them as `source`. */
typedef struct program_guard {
    int fetch;
    int source;
    int expect;
    int key; /* The number of an upvalue, a position among the constants, or a second source. */
    int expected;
} program_guard;

/* A userdata, whose user value is the table of the guards' constants. */
typedef struct program_object {
    pdd_program *code;
    size_t input_count;
    size_t guard_count;
    program_guard guards[];
} program_object;

/* Reads the object's guards from the list at `index`, and counts its inputs. */
void program_read_guards(lua_State *L, int index, program_object *object);

/* Runs the guards and fills in the inputs. The stack ends with the constants and then `root_count`
 * first sources; more is left on it. */
bool program_check_guards(lua_State *L, const program_object *object, int root_count,
                          double *inputs);

/* After guards that hold, with the stack as they left it: sets each input's entry of `positions` to
 * names[key] if it was read as p[key], and to 0 otherwise. */
void program_find_parameters(lua_State *L, const program_object *object, int constants, int p,
                             int names, uint32_t *positions);

/* bind(fn, p, layout, reload): a bound function that has no program yet. */
int program_bind(lua_State *L);
void program_register_bound(lua_State *L);

/* standard(): the functions of Lua's own libraries by name, whatever the globals now hold. */
int program_standard_functions(lua_State *L);

#endif
