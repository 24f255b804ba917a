/* Marks a graph's nodes: which are needed, which must be exact, and which make up long sums. */
#include "program/trees.h"

/* A shorter sum, such as a stencil's, runs faster as a part of its tree. */
enum { LEAST_TERMS = 16 };

static void use(const pdd_graph *graph, pdd_value value, int marks) {
    if (pdd_value_varies(value)) {
        pdd_node *node = pdd_varying_node(graph, value);
        node->marks |= (uint8_t)(marks | MARK_USED | (node->marks & MARK_USED ? MARK_STORED : 0));
    }
}

static void use_table(const pdd_graph *graph, const pdd_node *reader, int exact) {
    const int marks = exact | MARK_STORED;
    const pdd_value last = reader->operand[2];
    if (pdd_value_varies(last) && (pdd_varying_node(graph, last)->marks & marks) != marks) {
        for (pdd_value cell = reader->operand[1]; cell <= last; cell++) {
            use(graph, cell, marks);
        }
    }
}

/* Whether rounding in an operand can make it jump. */
static bool decides(uint32_t operation) {
    return pdd_is_discrete(operation) || operation == OP_mod || operation == OP_fmod ||
           operation == OP_held_mod || operation == OP_held_fmod || operation == OP_element;
}

static bool is_loose_addition(const pdd_node *node) {
    return (node->operation == OP_add || node->operation == OP_sub) && !(node->marks & MARK_EXACT);
}

static bool may_be_partial(const pdd_graph *graph, pdd_value value) {
    return pdd_is_inner(graph, value) && is_loose_addition(pdd_varying_node(graph, value));
}

/* Which operand of an addition would be the sum so far: the older one, if both could. */
static size_t running_side(const pdd_graph *graph, const pdd_node *addition) {
    const pdd_value *operand = addition->operand;
    return addition->operation == OP_add && may_be_partial(graph, operand[1]) &&
           (operand[1] < operand[0] || !may_be_partial(graph, operand[0]));
}

static pdd_node *addition_before(const pdd_graph *graph, const pdd_node *addition) {
    const pdd_value running = addition->operand[running_side(graph, addition)];
    return may_be_partial(graph, running) ? pdd_varying_node(graph, running) : NULL;
}

static void mark_sum(const pdd_graph *graph, pdd_node *last) {
    size_t terms = 1;
    for (const pdd_node *at = last; at && terms < LEAST_TERMS; at = addition_before(graph, at)) {
        terms++;
    }
    if (terms == LEAST_TERMS) {
        last->marks |= MARK_SUM | MARK_STORED;
        for (pdd_node *at = addition_before(graph, last); at; at = addition_before(graph, at)) {
            at->marks |= MARK_PARTIAL;
        }
    }
}

bool pdd_next_term(const pdd_graph *graph, pdd_term_cursor *cursor, pdd_value *term,
                   pdd_sink *sink) {
    const pdd_node *addition = cursor->addition;
    if (!addition) {
        const bool is_left = !cursor->done;
        *term = cursor->first_term;
        *sink = SINK_ADD;
        cursor->done = true;
        return is_left;
    }
    const pdd_value right = addition->operand[1];
    const bool side =
        pdd_value_varies(right) && pdd_varying_node(graph, right)->marks & MARK_PARTIAL;
    const pdd_value running = addition->operand[side];
    const pdd_node *before = pdd_value_varies(running) ? pdd_varying_node(graph, running) : NULL;
    *term = addition->operand[!side];
    *sink = addition->operation == OP_sub ? SINK_SUBTRACT : SINK_ADD;
    cursor->addition = before && before->marks & MARK_PARTIAL ? before : NULL;
    cursor->first_term = running;
    return true;
}

void pdd_mark_uses(const pdd_graph *graph, const pdd_value *outputs, size_t count,
                   bool with_checks) {
    for (size_t i = 0; i < graph->varying_count; i++) {
        pdd_node *node = &graph->varying[i];
        node->marks = with_checks && pdd_is_check(node->operation) ? MARK_USED | MARK_STORED : 0;
    }
    for (size_t i = 0; i < count; i++) {
        use(graph, outputs[i], MARK_STORED);
    }
    for (size_t i = graph->varying_count; i-- > 0;) {
        pdd_node *node = &graph->varying[i];
        if (!(node->marks & MARK_USED)) {
            continue;
        }
        if (pdd_reads_table(node->operation)) {
            use_table(graph, node, node->marks & MARK_EXACT);
        }
        if (!pdd_runs_in_loops(node->operation)) {
            node->marks |= MARK_STORED;
        }
        const int exact = decides(node->operation) ? MARK_EXACT : node->marks & MARK_EXACT;
        for (size_t k = 0; k < pdd_operand_count(node->operation); k++) {
            use(graph, node->operand[k], exact);
        }
    }
    for (size_t i = graph->varying_count; i-- > 0;) {
        pdd_node *node = &graph->varying[i];
        if (pdd_is_computed(node) && is_loose_addition(node)) {
            mark_sum(graph, node);
        }
    }
}
