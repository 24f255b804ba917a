/* The unroller's arithmetic. Integers from outside are pinned as soon as they meet other integers,
 * since in a long loop they are sizes and indices. */
#include <math.h>

#include "program_unroller.h"

/* Below this, a double holds an integer exactly. */
#define EXACT ((lua_Integer)1 << 53)

static pdd_value record(const unroller *self, recorded operation, pdd_value a, pdd_value b) {
    return pdd_graph_node(self->graph, self->operations[operation], a, b, PDD_FALSE);
}

double unroller_pin_value(unroller *self, pdd_value value) {
    const double number = pdd_graph_number(self->graph, value);
    pdd_value *last = &self->pins[value % UNROLLER_PINS];
    if (*last != value) {
        *last = value;
        record(self, RECORD_PIN, value, pdd_graph_constant(self->graph, number));
    }
    return number;
}

static bool is_known_integer(traced value) {
    return value.kind == KIND_INTEGER ||
           (value.kind == KIND_NODE && value.whole == PDD_TRUE && pdd_value_is_known(value.id));
}

traced unroller_pin(unroller *self, traced value) {
    return value.kind == KIND_NODE && is_known_integer(value) &&
                   fabs(pdd_graph_number(self->graph, value.id)) < (double)EXACT
               ? traced_integer((lua_Integer)unroller_pin_value(self, value.id))
               : value;
}

static bool is_literal(traced value) {
    return value.kind == KIND_INTEGER || value.kind == KIND_FLOAT;
}

static bool is_float(traced value) {
    return value.kind == KIND_FLOAT || (value.kind == KIND_NODE && value.whole == PDD_FALSE);
}

static bool is_exact(traced value) {
    return value.kind == KIND_FLOAT || value.kind == KIND_NODE ||
           (value.kind == KIND_INTEGER && value.integer > -EXACT && value.integer < EXACT);
}

static pdd_value node_of(const unroller *self, traced number) {
    return number.kind == KIND_NODE ? number.id
                                    : pdd_graph_constant(self->graph, number.kind == KIND_FLOAT
                                                                          ? number.number
                                                                          : (double)number.integer);
}

static pdd_value whole_of(traced number) {
    return number.kind == KIND_NODE ? number.whole : number.kind == KIND_INTEGER;
}

/* Checks the result of an operation on what may be two integers, as compiler/operators.lua does. */
static traced whole_number(const unroller *self, pdd_value node, pdd_value x_whole,
                           pdd_value y_whole) {
    const pdd_value whole = x_whole == PDD_TRUE || x_whole == y_whole ? y_whole
                            : y_whole == PDD_TRUE                     ? x_whole
                                                  : record(self, RECORD_BOTH, x_whole, y_whole);
    return traced_node(record(self, RECORD_WHOLE, node, whole), whole);
}

static void pin_integers(unroller *self, traced *x, traced *y) {
    if (is_known_integer(*x) && is_known_integer(*y)) {
        *x = unroller_pin(self, *x);
        *y = unroller_pin(self, *y);
    }
}

static bool fold(unroller *self, int operation, traced x, traced y, traced *result) {
    const bool are_integers = x.kind == KIND_INTEGER && y.kind == KIND_INTEGER;
    if (are_integers && operation <= LUA_OPMUL) {
        const lua_Unsigned a = (lua_Unsigned)x.integer;
        const lua_Unsigned b = (lua_Unsigned)y.integer;
        *result = traced_integer((lua_Integer)(operation == LUA_OPADD   ? a + b
                                               : operation == LUA_OPSUB ? a - b
                                                                        : a * b));
        return true;
    }
    const bool divides = operation == LUA_OPMOD || operation == LUA_OPIDIV;
    const bool is_bitwise = operation > LUA_OPIDIV && operation != LUA_OPUNM;
    if (are_integers ? divides && y.integer == 0 : is_bitwise) {
        return false;
    }
    unroller_push(self, x);
    if (operation != LUA_OPUNM) {
        unroller_push(self, y);
    }
    lua_arith(self->L, operation);
    *result = unroller_pop(self);
    return true;
}

bool unroller_arithmetic(unroller *self, int operation, traced x, traced y, traced *result) {
    const bool gives_float = operation == LUA_OPDIV || operation == LUA_OPPOW;
    if (!gives_float) {
        pin_integers(self, &x, &y);
    }
    if (is_literal(x) && is_literal(y)) {
        return fold(self, operation, x, y, result);
    }
    const bool may_be_whole = !gives_float && !is_float(x) && !is_float(y);
    const bool is_simple_whole =
        operation <= LUA_OPMUL && !(is_known_integer(x) && is_known_integer(y));
    if (!is_exact(x) || !is_exact(y) || (may_be_whole && !is_simple_whole) ||
        (operation > LUA_OPIDIV && operation != LUA_OPUNM)) {
        return false;
    }
    const pdd_value a = node_of(self, x);
    const pdd_value b = node_of(self, y);
    const pdd_value node =
        operation == LUA_OPUNM ? record(self, RECORD_NEG, a, PDD_FALSE)
        : operation == LUA_OPIDIV
            ? record(self, RECORD_FLOOR, record(self, RECORD_DIV, a, b), PDD_FALSE)
            : record(self, (recorded)(RECORD_ADD + operation - LUA_OPADD), a, b);
    *result = may_be_whole ? whole_number(self, node, whole_of(x), whole_of(y))
                           : traced_node(node, PDD_FALSE);
    return true;
}

static bool is_number(traced value) {
    return is_literal(value) || value.kind == KIND_NODE;
}

static bool compare_literals(const unroller *self, recorded comparison, traced x, traced y) {
    if (x.kind == KIND_INTEGER && y.kind == KIND_INTEGER) {
        return x.integer == y.integer ? comparison != RECORD_LESS
                                      : x.integer < y.integer && comparison != RECORD_EQUAL;
    }
    unroller_push(self, x);
    unroller_push(self, y);
    const bool result = lua_compare(self->L, -2, -1,
                                    comparison == RECORD_LESS    ? LUA_OPLT
                                    : comparison == RECORD_EQUAL ? LUA_OPEQ
                                                                 : LUA_OPLE);
    lua_pop(self->L, 2);
    return result;
}

/* Its equality is that of its kind and id, with any usable value. */
static bool is_simple(traced value) {
    return (value.kind >= KIND_NIL && value.kind <= KIND_TRUE) || value.kind == KIND_STRING;
}

bool unroller_compare(unroller *self, recorded comparison, traced x, traced y, pdd_value *result) {
    if (!is_number(x) || !is_number(y)) {
        *result = x.kind == y.kind && x.id == y.id;
        return comparison == RECORD_EQUAL && traced_is_usable(x) && traced_is_usable(y) &&
               (is_simple(x) || is_simple(y));
    }
    pin_integers(self, &x, &y);
    if (is_literal(x) && is_literal(y)) {
        *result = compare_literals(self, comparison, x, y);
        return true;
    }
    if (!is_exact(x) || !is_exact(y)) {
        return false;
    }
    const pdd_value condition = record(self, comparison, node_of(self, x), node_of(self, y));
    *result = pdd_value_is_known(condition) ? unroller_pin_value(self, condition) == 1 : condition;
    return true;
}

static pdd_value select_node(const unroller *self, pdd_value condition, pdd_value yes,
                             pdd_value no) {
    if (yes == no || (yes == PDD_TRUE && no == PDD_FALSE)) {
        return yes == no ? yes : condition;
    }
    return pdd_graph_node(self->graph, self->operations[RECORD_SELECT], condition, yes, no);
}

bool unroller_select(unroller *self, pdd_value condition, traced yes, traced no, traced *result) {
    if (!is_exact(yes) || !is_exact(no)) {
        return false;
    }
    *result = traced_node(select_node(self, condition, node_of(self, yes), node_of(self, no)),
                          select_node(self, condition, whole_of(yes), whole_of(no)));
    return true;
}

static bool fold_math(unroller *self, traced function, traced x, traced y, int count,
                      traced *result) {
    unroller_push(self, function);
    unroller_push(self, x);
    if (count > 1) {
        unroller_push(self, y);
    }
    lua_call(self->L, count, 1);
    *result = unroller_pop(self);
    return true;
}

/* As in compiler/math.lua, y wins only if it is strictly beyond x. */
static bool extreme(const unroller *self, uint32_t operation, traced x, traced y, traced *result) {
    if (!(is_float(x) || is_known_integer(x)) || !(is_float(y) || is_known_integer(y))) {
        return false;
    }
    const pdd_value a = node_of(self, x);
    const pdd_value b = node_of(self, y);
    pdd_value whole = PDD_FALSE;
    if (!is_float(x) || !is_float(y)) {
        const pdd_value wins = operation == self->operations[RECORD_MAX]
                                   ? record(self, RECORD_LESS, a, b)
                                   : record(self, RECORD_LESS, b, a);
        whole = is_float(x) ? wins : record(self, RECORD_NEGATE, wins, PDD_FALSE);
    }
    *result = traced_node(pdd_graph_node(self->graph, operation, a, b, PDD_FALSE), whole);
    return is_float(x) || is_float(y);
}

bool unroller_math(unroller *self, traced function, const traced *arguments, int count,
                   traced *result) {
    if (count != (function.kind == KIND_EXTREME ? 2 : 1)) {
        return false;
    }
    traced x = arguments[0];
    traced y = arguments[count - 1];
    if (function.kind != KIND_FUNCTION) {
        pin_integers(self, &x, &y);
    }
    if (is_literal(x) && is_literal(y)) {
        return fold_math(self, function, x, y, count, result);
    }
    if (!is_exact(x) || !is_exact(y)) {
        return false;
    }
    const uint32_t operation = self->objects[function.id].detail;
    if (function.kind == KIND_EXTREME) {
        return extreme(self, operation, x, y, result);
    }
    const pdd_value node = pdd_graph_node(self->graph, operation, x.id, PDD_FALSE, PDD_FALSE);
    if (function.kind == KIND_ROUNDING) {
        *result = unroller_pin(self, traced_node(node, PDD_TRUE));
        return result->kind == KIND_INTEGER;
    }
    *result = traced_node(node, function.kind == KIND_ABS ? x.whole : PDD_FALSE);
    return true;
}
