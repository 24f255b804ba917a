/* The unroller's instructions. */
#include <lauxlib.h>
#include <string.h>

#include "program_opcodes.h"
#include "program_unroller_frame.h"

/* What is added to a signed operand. */
enum { BYTE_BIAS = 127, WIDE_BIAS = 65535, JUMP_BIAS = 0xFFFFFF };

typedef struct instruction {
    int code, a, b, c, bx;
    bool k;
} instruction;

static traced constant(const traced_frame *f, int index) {
    traced *value = &f->code->constants[index];
    if (value->kind == KIND_UNREAD) {
        lua_rawgeti(f->owner->L, STACK_ITEMS, f->closure.id);
        lua_rawgeti(f->owner->L, -1, index);
        *value = unroller_pop(f->owner);
        lua_pop(f->owner->L, 1);
    }
    return *value;
}

static bool read_field(const traced_frame *f, int target, traced container, traced key) {
    traced value;
    return !traced_is_stale(f, container) && unroller_index(f->owner, container, key, &value) &&
           traced_set(f, target, value);
}

bool unroller_store(traced_frame *f, traced_store store) {
    if (f->depth == 0) {
        return unroller_assign(f->owner, store.container, store.key, store.value);
    }
    if (f->is_call || store.container.kind != KIND_LOCAL || traced_is_stale(f, store.container)) {
        return false;
    }
    f->store = store;
    return traced_is_usable(store.key) && traced_is_usable(store.value);
}

static bool write_field(traced_frame *f, instruction i, traced key) {
    const traced value = i.k ? constant(f, i.c) : traced_get(f, i.c);
    return unroller_store(f,
                          (traced_store){traced_get(f, i.a), unroller_pin(f->owner, key), value});
}

/* Within a branch, a register that a closure has captured may be out of date. */
static bool read_upvalue(const traced_frame *f, int index, traced *value) {
    if (!unroller_upvalue(f->owner, f->closure, index, value) || value->kind != KIND_REGISTER) {
        return traced_is_usable(*value);
    }
    const int captured = (int)value->id;
    *value = unroller_register(f->owner, captured);
    return !f->is_open || !f->owner->written[captured];
}

/* A binary operator is followed by an instruction that would call its metamethod. */
static bool calculate(traced_frame *f, instruction i, int operation, traced y) {
    traced value;
    f->pc += operation != LUA_OPUNM;
    return unroller_arithmetic(f->owner, operation, traced_get(f, i.b), y, &value) &&
           traced_set(f, i.a, value);
}

static bool compare(traced_frame *f, instruction i, recorded comparison, traced x, traced y) {
    pdd_value condition = PDD_FALSE;
    if (!unroller_compare(f->owner, comparison, x, y, &condition)) {
        return false;
    }
    if (condition > PDD_TRUE) {
        return unroller_branch(f, condition, f->pc + !i.k, f->pc + i.k);
    }
    f->pc += (condition == PDD_TRUE) != i.k;
    return true;
}

static bool is_true(traced value) {
    return value.kind > KIND_FALSE;
}

static bool test(traced_frame *f, instruction i) {
    const traced value = traced_get(f, i.code == CODE_TEST ? i.a : i.b);
    const bool jumps = is_true(value) == i.k;
    f->pc += !jumps;
    return jumps && i.code == CODE_TESTSET ? traced_set(f, i.a, value) : traced_is_usable(value);
}

/* The counter, the limit and the step are in the three registers before the loop's variable. */
static bool count(traced_frame *f, instruction i) {
    const traced counter = unroller_pin(f->owner, traced_get(f, i.a));
    const traced limit = unroller_pin(f->owner, traced_get(f, i.a + 1));
    const traced step = unroller_pin(f->owner, traced_get(f, i.a + 2));
    const bool begins = i.code == CODE_FORPREP;
    traced next = counter;
    pdd_value goes_on = PDD_FALSE;
    if (counter.kind != KIND_INTEGER || step.kind != KIND_INTEGER || step.integer == 0 ||
        (limit.kind != KIND_INTEGER && (begins || limit.kind != KIND_FLOAT)) ||
        (!begins && __builtin_add_overflow(counter.integer, step.integer, &next.integer))) {
        return false;
    }
    unroller_compare(f->owner, RECORD_AT_MOST, step.integer > 0 ? next : limit,
                     step.integer > 0 ? limit : next, &goes_on);
    if (begins) {
        traced_set(f, i.a + 1, limit);
        traced_set(f, i.a + 2, step);
        f->pc += goes_on ? 0 : i.bx + 1;
    } else if (goes_on) {
        f->pc -= i.bx;
    }
    return !(begins || goes_on) || (traced_set(f, i.a, next) && traced_set(f, i.a + 3, next));
}

/* `wanted` is negative for all of them. */
static bool put(traced_frame *f, const traced_results *returned, int first, int wanted) {
    const int end = first + (wanted < 0 ? returned->count : wanted);
    if (end > f->code->register_count) {
        return false;
    }
    f->top = wanted < 0 ? end : f->top;
    for (int k = 0; first + k < end; k++) {
        traced_set(f, first + k, k < returned->count ? returned->values[k] : TRACED_NIL);
    }
    return true;
}

static int argument_count(const traced_frame *f, instruction i) {
    return i.b > 0 ? i.b - 1 : f->top - i.a - 1;
}

static bool finish(traced_frame *f, instruction i) {
    traced_results *returned = &f->results;
    f->pc = UNROLLER_RETURNED;
    if (i.code == CODE_TAILCALL) {
        return unroller_call(f, i.a, argument_count(f, i), returned);
    }
    returned->count = i.code != CODE_RETURN ? i.code == CODE_RETURN1
                      : i.b > 0             ? i.b - 1
                                            : f->top - i.a;
    for (int k = 0; k < returned->count && k < UNROLLER_MOST_RESULTS; k++) {
        returned->values[k] = f->registers[i.a + k];
    }
    return returned->count <= UNROLLER_MOST_RESULTS;
}

static bool step_control(traced_frame *f, instruction i, uint32_t word) {
    const traced immediate = traced_integer(i.b - BYTE_BIAS);
    traced_results returned;
    switch (i.code) {
    case CODE_JMP:
        f->pc += (int)(word >> 7) - JUMP_BIAS;
        return (int)(word >> 7) >= JUMP_BIAS || !f->is_open;
    case CODE_EQ:
    case CODE_EQK:
    case CODE_EQI:
        return compare(f, i, RECORD_EQUAL, traced_get(f, i.a),
                       i.code == CODE_EQ    ? traced_get(f, i.b)
                       : i.code == CODE_EQK ? constant(f, i.b)
                                            : immediate);
    case CODE_LT:
    case CODE_LE:
        return compare(f, i, i.code == CODE_LT ? RECORD_LESS : RECORD_AT_MOST, traced_get(f, i.a),
                       traced_get(f, i.b));
    case CODE_LTI:
    case CODE_LEI:
        return compare(f, i, i.code == CODE_LTI ? RECORD_LESS : RECORD_AT_MOST, traced_get(f, i.a),
                       immediate);
    case CODE_GTI:
    case CODE_GEI:
        return compare(f, i, i.code == CODE_GTI ? RECORD_LESS : RECORD_AT_MOST, immediate,
                       traced_get(f, i.a));
    case CODE_TEST:
    case CODE_TESTSET:
        return test(f, i);
    case CODE_CALL:
        return unroller_call(f, i.a, argument_count(f, i), &returned) &&
               put(f, &returned, i.a, i.c - 1);
    case CODE_TAILCALL:
    case CODE_RETURN:
    case CODE_RETURN0:
    case CODE_RETURN1:
        return f->is_call && finish(f, i);
    case CODE_FORPREP:
    case CODE_FORLOOP:
        return count(f, i);
    case CODE_TFORPREP:
        f->pc += i.bx;
        return traced_get(f, i.a + 3).kind == KIND_NIL;
    case CODE_TFORCALL:
        return unroller_call(f, i.a, 2, &returned) && put(f, &returned, i.a + 4, i.c);
    case CODE_TFORLOOP:
        f->pc -= traced_get(f, i.a + 4).kind == KIND_NIL ? 0 : i.bx;
        return traced_get(f, i.a + 4).kind == KIND_NIL ||
               traced_set(f, i.a + 2, traced_get(f, i.a + 4));
    default:
        return false;
    }
}

static bool step(traced_frame *f, instruction i, uint32_t word) {
    traced value;
    switch (i.code) {
    case CODE_MOVE:
        return traced_set(f, i.a, traced_get(f, i.b));
    case CODE_LOADI:
        return traced_set(f, i.a, traced_integer(i.bx - WIDE_BIAS));
    case CODE_LOADF:
        return traced_set(f, i.a, traced_float(i.bx - WIDE_BIAS));
    case CODE_LOADK:
        return traced_set(f, i.a, constant(f, i.bx));
    case CODE_LOADFALSE:
    case CODE_LFALSESKIP:
    case CODE_LOADTRUE:
        f->pc += i.code == CODE_LFALSESKIP;
        return traced_set(f, i.a, traced_boolean(i.code == CODE_LOADTRUE));
    case CODE_LOADNIL:
        return put(f, &(traced_results){0}, i.a, i.b + 1);
    case CODE_GETUPVAL:
        return read_upvalue(f, i.b, &value) && traced_set(f, i.a, value);
    case CODE_GETTABUP:
        return read_upvalue(f, i.b, &value) && read_field(f, i.a, value, constant(f, i.c));
    case CODE_GETTABLE:
        return read_field(f, i.a, traced_get(f, i.b), traced_get(f, i.c));
    case CODE_GETI:
        return read_field(f, i.a, traced_get(f, i.b), traced_integer(i.c));
    case CODE_GETFIELD:
        return read_field(f, i.a, traced_get(f, i.b), constant(f, i.c));
    case CODE_SETTABLE:
        return write_field(f, i, traced_get(f, i.b));
    case CODE_SETI:
        return write_field(f, i, traced_integer(i.b));
    case CODE_SETFIELD:
        return write_field(f, i, constant(f, i.b));
    case CODE_LEN:
        return !traced_is_stale(f, traced_get(f, i.b)) &&
               unroller_length(f->owner, traced_get(f, i.b), &value) && traced_set(f, i.a, value);
    case CODE_NOT:
        value = traced_get(f, i.b);
        return traced_is_usable(value) && traced_set(f, i.a, traced_boolean(!is_true(value)));
    case CODE_UNM:
        return calculate(f, i, LUA_OPUNM, traced_get(f, i.b));
    case CODE_ADDI:
        return calculate(f, i, LUA_OPADD, traced_integer(i.c - BYTE_BIAS));
    default:
        /* Both lists of opcodes are in the order of LUA_OPADD and its like. */
        if (i.code >= CODE_ADDK && i.code <= CODE_BXORK) {
            return calculate(f, i, LUA_OPADD + i.code - CODE_ADDK, constant(f, i.c));
        }
        if (i.code >= CODE_ADD && i.code <= CODE_SHR) {
            return calculate(f, i, LUA_OPADD + i.code - CODE_ADD, traced_get(f, i.c));
        }
        return step_control(f, i, word);
    }
}

bool unroller_follow(traced_frame *f) {
    while (f->pc < f->soonest) {
        const int pc = f->pc++;
        uint32_t word = 0;
        memcpy(&word, f->code->words + (size_t)pc * sizeof word, sizeof word);
        const instruction i = {.code = (int)(word & 0x7F),
                               .a = (int)(word >> 7 & 0xFF),
                               .b = (int)(word >> 16 & 0xFF),
                               .c = (int)(word >> 24),
                               .bx = (int)(word >> 15),
                               .k = word & 0x8000};
        if (f->owner->steps_left-- <= 0 || !step(f, i, word)) {
            f->pc = pc;
            return false;
        }
    }
    return true;
}

/* unroller(closure, registers, pc, top, soonest, is_open, path, steps): the new pc and top, and the
 * steps that are left. Its pc counts from 1. */
int unroller_run(lua_State *L) {
    enum { PC = STACK_REGISTERS + 1, TOP, SOONEST, IS_OPEN, PATH, STEPS };
    unroller *self = luaL_checkudata(L, STACK_SELF, UNROLLER_TYPE);
    luaL_checktype(L, STACK_REGISTERS, LUA_TTABLE);
    traced_frame f = {.owner = self,
                      .registers = self->registers,
                      .pc = (int)luaL_checkinteger(L, PC) - 1,
                      .top = (int)luaL_optinteger(L, TOP, 0),
                      .is_open = lua_toboolean(L, IS_OPEN)};
    const double soonest = luaL_checknumber(L, SOONEST) - 1;
    self->path = (pdd_value)luaL_checkinteger(L, PATH);
    self->steps_left = luaL_checkinteger(L, STEPS);
    self->L = L;
    self->visit++;
    lua_settop(L, STACK_REGISTERS);
    luaL_checkstack(L, 2 * LUA_MINSTACK, NULL);
    for (int place = STACK_RECORDING; place < STACK_ROOM; place++) {
        lua_getiuservalue(L, STACK_SELF, place - STACK_REGISTERS);
    }
    self->graph = program_check_recording(L, STACK_RECORDING)->graph;
    lua_pushvalue(L, STACK_CLOSURE);
    f.closure = unroller_pop(self);
    luaL_argcheck(L, f.closure.kind == KIND_CLOSURE, STACK_CLOSURE, "not a closure");
    f.code = self->objects[f.closure.id].code;
    f.soonest = soonest < (double)f.code->length ? (int)soonest : (int)f.code->length;
    memset(self->registers, 0, (size_t)f.code->register_count * sizeof *self->registers);
    unroller_follow(&f);
    for (int index = 0; index < f.code->register_count; index++) {
        const bool is_written = self->written[index];
        self->written[index] = false;
        if (is_written && traced_is_usable(self->registers[index])) {
            unroller_push(self, self->registers[index]);
            lua_rawseti(L, STACK_REGISTERS, index);
        }
    }
    program_review_recording(L, STACK_RECORDING);
    lua_pushinteger(L, f.pc + 1);
    lua_pushinteger(L, f.top);
    lua_pushinteger(L, self->steps_left);
    return 3;
}
