/* Records operations, folds those on constants, and finds those that repeat. */
#include <stdlib.h>
#include <string.h>

#include "base/array.h"
#include "program/code.h"
#include "program/nodes.h"

/* The set of recent nodes is emptied rather than grown past this, so that it stays in the cache.
 * A node that is then recorded a second time only costs its own work. */
enum { FIRST_RECENT = 64, MOST_RECENT = 1 << 15 };

static pdd_value fail(pdd_graph *graph, pdd_status status) {
    graph->status = graph->status == PDD_OK ? status : graph->status;
    return PDD_FALSE;
}

/* NULL on failure. */
static void *with_room(void *items, size_t count, size_t *capacity, size_t size) {
    if (count < *capacity) {
        return items;
    }
    return count < PDD_VALUE_INDICES / 2 ? pdd_array_reserve(items, count, capacity, size) : NULL;
}

static pdd_value append_fixed(pdd_graph *graph, pdd_node node, double number) {
    pdd_fixed_node *fixed =
        with_room(graph->fixed, graph->fixed_count, &graph->fixed_capacity, sizeof *fixed);
    if (!fixed) {
        return fail(graph, PDD_NO_MEMORY);
    }
    graph->fixed = fixed;
    fixed[graph->fixed_count] = (pdd_fixed_node){node, number};
    return pdd_value_make(PDD_VALUE_FIXED, graph->fixed_count++);
}

static pdd_value append_varying(pdd_graph *graph, const pdd_node *node) {
    pdd_node *varying =
        with_room(graph->varying, graph->varying_count, &graph->varying_capacity, sizeof *varying);
    if (!varying) {
        return fail(graph, PDD_NO_MEMORY);
    }
    graph->varying = varying;
    varying[graph->varying_count] = *node;
    return pdd_value_make(PDD_VALUE_VARYING, graph->varying_count++);
}

const pdd_node *pdd_graph_find(const pdd_graph *graph, pdd_value value) {
    if (pdd_value_varies(value)) {
        return pdd_varying_node(graph, value);
    }
    return pdd_value_kind_of(value) == PDD_VALUE_FIXED ? &graph->fixed[value].node : NULL;
}

/* The entry that holds this node, or the gap where it belongs. */
static pdd_value *find_recent(const pdd_graph *graph, const pdd_node *node) {
    for (size_t at = pdd_node_hash(node);; at++) {
        pdd_value *entry = &graph->recent[at & (graph->recent_capacity - 1)];
        if (*entry == 0 || pdd_nodes_agree(pdd_graph_find(graph, *entry), node)) {
            return entry;
        }
    }
}

static void make_recent_room(pdd_graph *graph) {
    pdd_value *old = graph->recent;
    const size_t capacity = graph->recent_capacity;
    pdd_value *larger = capacity < MOST_RECENT ? calloc(2 * capacity, sizeof *larger) : NULL;
    if (!larger) {
        memset(old, 0, capacity * sizeof *old);
        graph->recent_count = 0;
        return;
    }
    graph->recent = larger;
    graph->recent_capacity = 2 * capacity;
    for (size_t i = 0; i < capacity; i++) {
        if (old[i] != 0) {
            *find_recent(graph, pdd_graph_find(graph, old[i])) = old[i];
        }
    }
    free(old);
}

static pdd_value remember(pdd_graph *graph, pdd_value *gap, pdd_value value) {
    *gap = value;
    if (++graph->recent_count > graph->recent_capacity / 4) {
        make_recent_room(graph);
    }
    return value;
}

/* A constant has its bits as operands. */
static pdd_node constant_node(double number) {
    pdd_node node = {.operation = OP_constant};
    memcpy(node.operand, &number, sizeof number);
    return node;
}

pdd_value pdd_graph_constant(pdd_graph *graph, double number) {
    if (number == 1 || (number == 0 && !signbit(number))) {
        return number == 1 ? PDD_TRUE : PDD_FALSE;
    }
    const pdd_node node = constant_node(number);
    pdd_value *entry = find_recent(graph, &node);
    return *entry != 0 ? *entry : remember(graph, entry, append_fixed(graph, node, number));
}

pdd_value pdd_graph_input(pdd_graph *graph, double number) {
    double *inputs =
        with_room(graph->inputs, graph->input_count, &graph->input_capacity, sizeof *inputs);
    if (!inputs) {
        return fail(graph, PDD_NO_MEMORY);
    }
    graph->inputs = inputs;
    inputs[graph->input_count] = number;
    return pdd_value_make(PDD_VALUE_INPUT, graph->input_count++);
}

bool pdd_graph_has(const pdd_graph *graph, pdd_value value) {
    const size_t index = pdd_value_index(value);
    switch (pdd_value_kind_of(value)) {
    case PDD_VALUE_FIXED:
        return index < graph->fixed_count;
    case PDD_VALUE_INPUT:
        return index < graph->input_count;
    case PDD_VALUE_VARYING:
        return index < graph->varying_count;
    default:
        return pdd_value_kind_of(value) < PDD_VALUE_BRANCH;
    }
}

double pdd_graph_number(const pdd_graph *graph, pdd_value value) {
    return pdd_value_kind_of(value) == PDD_VALUE_FIXED ? graph->fixed[value].number
                                                       : graph->inputs[pdd_value_index(value)];
}

static bool is_constant(const pdd_graph *graph, pdd_value value) {
    return value < graph->fixed_count && graph->fixed[value].node.operation == OP_constant;
}

/* A cell has the first cell of its table as its second operand. */
static bool is_table(const pdd_graph *graph, pdd_value first, pdd_value last) {
    const pdd_node *end = pdd_graph_find(graph, last);
    return end && end->operation == OP_cell && end->operand[1] == first;
}

static pdd_value append(pdd_graph *graph, const pdd_node *node) {
    const pdd_value *operand = node->operand;
    if (!pdd_value_is_known(operand[0] | operand[1] | operand[2]) || node->operation == OP_escape ||
        pdd_reads_table(node->operation)) {
        return append_varying(graph, node);
    }
    const double number = pdd_operation_apply(node->operation, pdd_graph_number(graph, operand[0]),
                                              pdd_graph_number(graph, operand[1]),
                                              pdd_graph_number(graph, operand[2]));
    return append_fixed(graph, *node, number);
}

pdd_value pdd_graph_node(pdd_graph *graph, uint32_t operation, pdd_value a, pdd_value b,
                         pdd_value c) {
    if (operation >= OP_cell || !pdd_graph_has(graph, a) || !pdd_graph_has(graph, b) ||
        !pdd_graph_has(graph, c) || (pdd_reads_table(operation) && !is_table(graph, b, c))) {
        return fail(graph, PDD_BAD_ARGUMENT);
    }
    if (is_constant(graph, a) && is_constant(graph, b) && is_constant(graph, c) &&
        operation != OP_escape) {
        const pdd_fixed_node *fixed = graph->fixed;
        return pdd_graph_constant(graph, pdd_operation_apply(operation, fixed[a].number,
                                                             fixed[b].number, fixed[c].number));
    }
    const bool is_square =
        (operation == OP_mul && a == b) ||
        (operation == OP_power && is_constant(graph, b) && graph->fixed[b].number == 2);
    const pdd_node node = {.operation = (uint8_t)(is_square ? OP_square : operation),
                           .operand = {a, is_square ? PDD_FALSE : b, c}};
    pdd_value *entry = find_recent(graph, &node);
    return *entry != 0 ? *entry : remember(graph, entry, append(graph, &node));
}

pdd_value pdd_graph_table(pdd_graph *graph, const pdd_value *entries, size_t count) {
    bool is_known = true;
    for (size_t i = 0; i < count; i++) {
        if (!pdd_graph_has(graph, entries[i])) {
            return fail(graph, PDD_BAD_ARGUMENT);
        }
        is_known = is_known && pdd_value_is_known(entries[i]);
    }
    const pdd_value first = is_known ? pdd_value_make(PDD_VALUE_FIXED, graph->fixed_count)
                                     : pdd_value_make(PDD_VALUE_VARYING, graph->varying_count);
    for (size_t i = 0; i < count; i++) {
        const pdd_node cell = {.operation = OP_cell, .operand = {entries[i], first}};
        if (is_known) {
            append_fixed(graph, cell, pdd_graph_number(graph, entries[i]));
        } else {
            append_varying(graph, &cell);
        }
    }
    return graph->status == PDD_OK && count > 0 ? first : fail(graph, PDD_BAD_ARGUMENT);
}

pdd_graph *pdd_graph_create(void) {
    pdd_graph *graph = calloc(1, sizeof *graph);
    if (!graph) {
        return NULL;
    }
    graph->recent = calloc(FIRST_RECENT, sizeof *graph->recent);
    graph->recent_capacity = FIRST_RECENT;
    append_fixed(graph, constant_node(0), 0);
    append_fixed(graph, constant_node(1), 1);
    if (!graph->recent || graph->status != PDD_OK) {
        pdd_graph_free(graph);
        return NULL;
    }
    return graph;
}

void pdd_graph_free(pdd_graph *graph) {
    if (graph) {
        free(graph->varying);
        free(graph->fixed);
        free(graph->inputs);
        free(graph->recent);
        free(graph);
    }
}

pdd_status pdd_graph_status(const pdd_graph *graph) {
    return graph->status;
}

size_t pdd_graph_size(const pdd_graph *graph) {
    return graph->varying_count + graph->fixed_count + graph->input_count;
}

const char *pdd_operation_name(uint32_t operation) {
#define NAME(name, operands, value, slope) #name,
    static const char *const names[] = {PDD_GRAPH_OPERATIONS(NAME)};
    return operation < OP_cell ? names[operation] : NULL;
}
