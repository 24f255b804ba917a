/* The compiler's short way through long loops. It follows the plain instructions of a function as
 * compiler/instructions.lua would, some thirty times as fast, and stops before any other, which the
 * compiler then follows itself. A function here that gives false has changed nothing that matters,
 * and leaves the instruction to the compiler. */
#ifndef POLYDDE_BINDINGS_PROGRAM_UNROLLER_H
#define POLYDDE_BINDINGS_PROGRAM_UNROLLER_H

#include "program_parts.h"

#define UNROLLER_TYPE "polydde.unroller"

/* What a value is, and its `id`. Those from STRING on are objects: compiler/unroller.lua describes
 * each once, and its id leads to that description. */
/* clang-format off */
#define UNROLLER_KINDS(X)                                                                          \
    X(UNREAD)   /* It has not yet been fetched from the compiler. */                               \
    X(OPAQUE)   /* Only the compiler can use it. */                                                \
    X(REGISTER) /* An upvalue that is this register of the outermost frame. */                     \
    X(NIL) X(FALSE) X(TRUE) X(INTEGER) X(FLOAT)                                                    \
    X(NODE)     /* A number that is this value of the graph. */                                    \
    X(SOURCE)   /* The table from outside that has this slot. */                                   \
    X(STRING) X(LOCAL) X(VIEW) X(CLOSURE) X(IPAIRS) X(NEXT_ITEM)                                   \
    X(FUNCTION) X(ABS) X(ROUNDING) X(EXTREME) /* From the math library. */

/* The operations that it records. Those up to DIV are in the order of LUA_OPADD and its like. */
#define UNROLLER_OPERATIONS(X)                                                                     \
    X(ADD) X(SUB) X(MUL) X(MOD) X(POW) X(DIV) X(FLOOR) X(NEG) X(LESS) X(AT_MOST) X(EQUAL)          \
    X(NEGATE) X(MAX) X(PIN) X(SELECT) X(BOTH) X(WHOLE)
/* clang-format on */

#define UNROLLER_KIND(name) KIND_##name,
#define UNROLLER_OPERATION(name) RECORD_##name,
typedef enum traced_kind { UNROLLER_KINDS(UNROLLER_KIND) } traced_kind;
typedef enum recorded { UNROLLER_OPERATIONS(UNROLLER_OPERATION) RECORD_COUNT } recorded;

typedef struct traced {
    traced_kind kind;
    uint32_t id;
    union {
        lua_Integer integer;
        double number;
        pdd_value whole; /* Of a NODE: where it is an integer. */
    };
} traced;

typedef struct traced_code {
    size_t length;
    int parameter_count;
    int register_count;
    const char *words;
    traced constants[];
} traced_code;

typedef struct traced_object {
    traced value;
    /* A STRING's number among the guards' constants; the path on which a LOCAL table was made; a
     * VIEW's first value; a math function's operation; or whether a CLOSURE is made by the model.
     */
    uint32_t detail;
    lua_Integer count; /* A VIEW has the keys from 1 to this. */
    traced_code *code;
} traced_object;

/* What a table or a closure gave for a key. */
typedef struct traced_read {
    uint64_t container;
    lua_Integer key;
    traced value;
} traced_read;

enum { UNROLLER_READS = 2048, UNROLLER_PINS = 16, UNROLLER_REGISTERS = 256 };

typedef struct unroller {
    lua_State *L;
    program_recording *recording;
    pdd_graph *graph;
    uint32_t operations[RECORD_COUNT];
    traced_object *objects;
    size_t object_count, object_capacity;
    pdd_value path;
    lua_Integer steps_left;
    lua_Integer visit; /* Counts the calls from the compiler, which may assign to upvalues. */
    /* Both forget. A read that is repeated only costs a second guard. */
    traced_read reads[UNROLLER_READS];
    pdd_value pins[UNROLLER_PINS];
    /* The outermost frame. */
    traced registers[UNROLLER_REGISTERS];
    bool written[UNROLLER_REGISTERS];
} unroller;

/* The stack while it runs. From the RECORDING on, these are its user values. */
enum {
    STACK_SELF = 1,
    STACK_CLOSURE,
    STACK_REGISTERS,
    STACK_RECORDING,
    STACK_HELPERS,
    STACK_REALS,   /* The tables from outside, by slot, */
    STACK_SOURCES, /* and what stands for those that the compiler has seen. */
    STACK_OBJECTS, /* By id, and the ids by object. */
    STACK_ITEMS,   /* What a LOCAL table holds, or the constants of a CLOSURE, by id. */
    STACK_ROOM     /* The descriptions. */
};

/* program_unroller_values.c: between the compiler's values and these. */
traced unroller_pop(unroller *self);
void unroller_push(const unroller *self, traced value);
/* Pushes one of the helpers, and then a value as its first argument. */
void unroller_push_helper(const unroller *self, const char *name, traced value);
/* Register `index` of the outermost frame. */
traced unroller_register(unroller *self, int index);
int unroller_run(lua_State *L);

/* program_unroller_numbers.c */
/* `operation` is LUA_OPADD or one of its like. */
bool unroller_arithmetic(unroller *self, int operation, traced x, traced y, traced *result);
/* The result is PDD_FALSE, PDD_TRUE, or a condition that varies. */
bool unroller_compare(unroller *self, recorded comparison, traced x, traced y, pdd_value *result);
bool unroller_select(unroller *self, pdd_value condition, traced yes, traced no, traced *result);
bool unroller_math(unroller *self, traced function, const traced *arguments, int count,
                   traced *result);
/* Makes an integer of one that is an input, and the program then holds for that value only. */
traced unroller_pin(unroller *self, traced value);

/* program_unroller_tables.c */
bool unroller_index(unroller *self, traced container, traced key, traced *result);
bool unroller_assign(unroller *self, traced container, traced key, traced value);
bool unroller_length(unroller *self, traced container, traced *result);
/* The result may be a REGISTER. */
bool unroller_upvalue(unroller *self, traced closure, int index, traced *result);
/* Whether a function can still use a register at this instruction. */
bool unroller_is_live(unroller *self, traced closure, int pc, int index);

static inline traced traced_integer(lua_Integer integer) {
    return (traced){.kind = KIND_INTEGER, .integer = integer};
}

static inline traced traced_float(double number) {
    return (traced){.kind = KIND_FLOAT, .number = number};
}

static inline traced traced_node(pdd_value node, pdd_value whole) {
    return (traced){.kind = KIND_NODE, .id = node, .whole = whole};
}

static inline traced traced_boolean(bool truth) {
    return (traced){.kind = truth ? KIND_TRUE : KIND_FALSE};
}

static inline bool traced_is_usable(traced value) {
    return value.kind >= KIND_NIL;
}

/* Makes the program hold only for inputs that give a known value its present number. */
double unroller_pin_value(unroller *self, pdd_value value);

#endif
