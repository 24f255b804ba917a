/* The unroller's calls. A Lua function must be plain throughout and store nothing; otherwise the
 * call is dropped, and left to the compiler. */
#include "program_unroller_frame.h"

static bool call_closure(const traced_frame *caller, traced closure, const traced *arguments,
                         int argument_count, traced_results *returned) {
    traced registers[UNROLLER_INNER_REGISTERS];
    traced_frame callee = {.owner = caller->owner,
                           .closure = closure,
                           .code = caller->owner->objects[closure.id].code,
                           .registers = registers,
                           .depth = caller->depth + 1,
                           .soonest = UNROLLER_RETURNED,
                           .is_call = true,
                           .is_open = caller->is_open,
                           .is_pending = traced_is_stale(caller, (traced){.kind = KIND_LOCAL})};
    if (callee.depth > UNROLLER_MOST_DEPTH ||
        callee.code->register_count > UNROLLER_INNER_REGISTERS) {
        return false;
    }
    for (int k = 0; k < callee.code->register_count; k++) {
        registers[k] =
            k < argument_count && k < callee.code->parameter_count ? arguments[k] : TRACED_NIL;
    }
    const bool has_returned = unroller_follow(&callee);
    *returned = callee.results;
    return has_returned;
}

static bool next_item(const traced_frame *f, traced container, traced position,
                      traced_results *returned) {
    if (position.kind != KIND_INTEGER || position.integer == LUA_MAXINTEGER ||
        traced_is_stale(f, container)) {
        return false;
    }
    *returned = (traced_results){2, {traced_integer(position.integer + 1)}};
    if (!unroller_index(f->owner, container, returned->values[0], &returned->values[1])) {
        return false;
    }
    if (returned->values[1].kind == KIND_NIL) {
        *returned = (traced_results){1, {TRACED_NIL}};
    }
    return true;
}

bool unroller_call(const traced_frame *f, int first, int argument_count, traced_results *returned) {
    bool are_usable = first + argument_count < f->code->register_count;
    for (int k = 0; are_usable && k <= argument_count; k++) {
        are_usable = traced_is_usable(traced_get(f, first + k));
    }
    if (!are_usable) {
        return false;
    }
    const traced callee = f->registers[first];
    const traced *arguments = f->registers + first + 1;
    switch (callee.kind) {
    case KIND_CLOSURE:
        return call_closure(f, callee, arguments, argument_count, returned);
    case KIND_IPAIRS:
        lua_rawgeti(f->owner->L, STACK_ITEMS, callee.id);
        *returned = (traced_results){3, {unroller_pop(f->owner), TRACED_NIL, traced_integer(0)}};
        returned->values[1] = argument_count > 0 ? arguments[0] : TRACED_NIL;
        return argument_count > 0;
    case KIND_NEXT_ITEM:
        return argument_count == 2 && next_item(f, arguments[0], arguments[1], returned);
    default:
        returned->count = 1;
        return callee.kind >= KIND_FUNCTION &&
               unroller_math(f->owner, callee, arguments, argument_count, returned->values);
    }
}
