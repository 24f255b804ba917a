/* A function that the unroller is following: the compiler's own frame, a call that it makes, or one
 * side of a branch in either. */
#ifndef POLYDDE_BINDINGS_PROGRAM_UNROLLER_FRAME_H
#define POLYDDE_BINDINGS_PROGRAM_UNROLLER_FRAME_H

#include <limits.h>

#include "program_unroller.h"

/* Calls and branches lie on the C stack. Those beyond these bounds are left to the compiler. */
enum { UNROLLER_MOST_DEPTH = 8, UNROLLER_INNER_REGISTERS = 64, UNROLLER_MOST_RESULTS = 8 };

/* The pc of a call that has returned. */
enum { UNROLLER_RETURNED = INT_MAX };

#define TRACED_NIL ((traced){.kind = KIND_NIL})

typedef struct traced_results {
    int count;
    traced values[UNROLLER_MOST_RESULTS];
} traced_results;

typedef struct traced_store {
    traced container, key, value;
} traced_store;

typedef struct traced_frame {
    unroller *owner;
    traced closure;
    traced_code *code;
    traced *registers;
    int depth; /* The calls and branches that it lies in. */
    int pc;    /* From 0, and already past the instruction that is being followed. */
    int top;
    int soonest;  /* Where another branch waits. */
    bool is_call; /* Or in one. Otherwise its registers stand for the compiler's. */
    bool
        is_open; /* Some evaluations have left this path, so the compiler counts a loop's rounds. */
    bool is_pending;    /* A frame that it lies in has put off a store, so tables may be stale. */
    traced_store store; /* One that a side of a branch has put off, if its container is LOCAL. */
    traced_results results;
} traced_frame;

static inline traced traced_get(const traced_frame *f, int index) {
    const traced value = f->registers[index];
    return value.kind != KIND_UNREAD ? value : unroller_register(f->owner, index);
}

static inline bool traced_set(const traced_frame *f, int index, traced value) {
    if (!traced_is_usable(value)) {
        return false;
    }
    f->registers[index] = value;
    f->owner->written[index] |= !f->is_call;
    return true;
}

/* Whether a store has been put off, so that a table of the model's own may be out of date. */
static inline bool traced_is_stale(const traced_frame *f, traced container) {
    return container.kind == KIND_LOCAL && (f->is_pending || f->store.container.kind == KIND_LOCAL);
}

/* The function is in register `first`, and its arguments follow. */
bool unroller_call(const traced_frame *f, int first, int argument_count, traced_results *returned);

/* True if it has got to `soonest` or returned. Else it is before the instruction that stopped it.
 */
bool unroller_follow(traced_frame *f);

/* Makes a store, or puts it off until the sides of a branch meet. */
bool unroller_store(traced_frame *f, traced_store store);

/* Follows the frame from these two instructions to where they meet. */
bool unroller_branch(traced_frame *f, pdd_value condition, int if_true, int if_false);

#endif
