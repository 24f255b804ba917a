/* The unroller's branches on the time or the state. As in compiler/frame.lua, both sides are
 * followed, the one that is further behind first, until they meet or return. Each side works on a
 * copy of the registers and may put off one store, so nothing has changed if they cannot be joined.
 */
#include <string.h>

#include "program_unroller_frame.h"

static bool are_identical(traced a, traced b) {
    return a.kind == b.kind && a.id == b.id &&
           (a.kind == KIND_NODE
                ? a.whole == b.whole
                : (a.kind != KIND_INTEGER && a.kind != KIND_FLOAT) || a.integer == b.integer);
}

static bool choose(unroller *self, pdd_value condition, traced yes, traced no, traced *result) {
    *result = yes;
    return are_identical(yes, no) || unroller_select(self, condition, yes, no, result);
}

static bool join_results(unroller *self, pdd_value condition, const traced_frame sides[2],
                         traced_results *joined) {
    const traced_results *yes = &sides[0].results;
    const traced_results *no = &sides[1].results;
    bool can_join = yes->count == no->count;
    joined->count = yes->count;
    for (int k = 0; can_join && k < yes->count; k++) {
        can_join = choose(self, condition, yes->values[k], no->values[k], &joined->values[k]);
    }
    return can_join;
}

/* Leaves the joined registers in the first side's; UNREAD for those that need not be set. */
static bool join_registers(const traced_frame *f, pdd_value condition,
                           const traced_frame sides[2]) {
    for (int index = 0; index < f->code->register_count; index++) {
        traced *yes = &sides[0].registers[index];
        const traced before = f->registers[index];
        const bool is_kept = (yes->kind == KIND_UNREAD || are_identical(*yes, before)) &&
                             (sides[1].registers[index].kind == KIND_UNREAD ||
                              are_identical(sides[1].registers[index], before));
        if (is_kept || !unroller_is_live(f->owner, f->closure, sides[0].pc, index)) {
            yes->kind = KIND_UNREAD;
        } else if (!choose(f->owner, condition, traced_get(&sides[0], index),
                           traced_get(&sides[1], index), yes)) {
            return false;
        }
    }
    return true;
}

/* A side that stores nothing leaves the entry as it was. */
static bool join_stores(traced_frame *f, pdd_value condition, const traced_frame sides[2]) {
    const traced_store *stores[] = {&sides[0].store, &sides[1].store};
    traced_store joined = *stores[stores[0]->container.kind != KIND_LOCAL];
    if (joined.container.kind != KIND_LOCAL) {
        return true;
    }
    traced values[2];
    for (int side = 0; side < 2; side++) {
        values[side] = stores[side]->value;
        if (stores[side]->container.kind != KIND_LOCAL
                ? !unroller_index(f->owner, joined.container, joined.key, &values[side])
                : !are_identical(stores[side]->container, joined.container) ||
                      !are_identical(stores[side]->key, joined.key)) {
            return false;
        }
    }
    return choose(f->owner, condition, values[0], values[1], &joined.value) &&
           unroller_store(f, joined);
}

/* False if a side stops short of the other. */
static bool follow_both(const traced_frame *f, traced_frame sides[2]) {
    while (sides[0].pc != sides[1].pc) {
        const bool second = sides[1].pc < sides[0].pc;
        traced_frame *behind = &sides[second];
        behind->soonest = sides[!second].pc < f->soonest ? sides[!second].pc : f->soonest;
        if (behind->pc >= behind->soonest || !unroller_follow(behind)) {
            return false;
        }
    }
    return true;
}

bool unroller_branch(traced_frame *f, pdd_value condition, int if_true, int if_false) {
    if (f->depth >= UNROLLER_MOST_DEPTH || f->code->register_count > UNROLLER_INNER_REGISTERS ||
        f->store.container.kind == KIND_LOCAL) {
        return false;
    }
    traced registers[2][UNROLLER_INNER_REGISTERS];
    traced_frame sides[2];
    for (int side = 0; side < 2; side++) {
        sides[side] = *f;
        sides[side].registers = memcpy(registers[side], f->registers,
                                       (size_t)f->code->register_count * sizeof *f->registers);
        sides[side].pc = side == 0 ? if_true : if_false;
        sides[side].depth++;
        sides[side].is_open = true;
    }
    if (!follow_both(f, sides)) {
        return false;
    }
    f->pc = sides[0].pc;
    if (f->pc == UNROLLER_RETURNED) {
        return join_results(f->owner, condition, sides, &f->results);
    }
    if (!join_registers(f, condition, sides) || !join_stores(f, condition, sides)) {
        return false;
    }
    for (int index = 0; index < f->code->register_count; index++) {
        traced_set(f, index, registers[0][index]);
    }
    return true;
}
