/* From a graph to a program: drops unused values, sets apart what depends on the inputs alone,
 * joins a product to its only user, and shares registers. Every pass is linear. */
#include <stdlib.h>

#include "program/code.h"

typedef struct value {
    pdd_node node;
    uint32_t uses; /* 0: it is not computed. */
    uint32_t place;
    uint32_t table_end; /* The last entry marked so far of a table that starts here. */
    bool varies;        /* With t, y or z. */
} value;

/* A list of instructions while it is written. */
typedef struct listing {
    pdd_instruction *end;
    const value *last; /* What the latest operation computed. */
} listing;

typedef struct assembly {
    value *values;
    size_t count;
    uint32_t *spare; /* Registers whose value has had its last use. */
    size_t spare_count;
    listing setup, body;
    pdd_program *program;
} assembly;

static bool is_leaf(const pdd_node *node) {
    return node->operation <= OP_delayed;
}

static bool reads_table(const pdd_node *node) {
    return node->operation == OP_element || node->operation == OP_locate;
}

static bool is_table_entry(const pdd_node *node) {
    return node->operation == OP_cell || node->operation == OP_constant;
}

/* It matters even if its value does not: the type of a number can be read without its value. */
static bool is_check(const pdd_node *node) {
    return node->operation == OP_pin || node->operation == OP_escape || node->operation == OP_whole;
}

static bool node_is_valid(const pdd_node *node, size_t index) {
    const uint32_t *operand = node->operand;
    if (is_leaf(node)) {
        return true;
    }
    return node->operation < OP_output && operand[0] < index && operand[1] < index &&
           operand[2] < index && (!reads_table(node) || operand[1] <= operand[2]);
}

static bool graph_is_valid(const pdd_graph *graph) {
    bool valid = graph->node_count > 0 && graph->node_count < UINT32_MAX / 4 &&
                 graph->output_count < UINT32_MAX / 4 && graph->nodes[0].operation == OP_constant;
    for (size_t i = 0; valid && i < graph->node_count; i++) {
        valid = node_is_valid(&graph->nodes[i], i);
    }
    for (size_t i = 0; valid && i < graph->output_count; i++) {
        valid = graph->outputs[i] < graph->node_count;
    }
    return valid;
}

/* False if a table has an entry that would not lie next to the others. */
static bool use_table(value *values, const pdd_node *reader) {
    value *first = &values[reader->operand[1]];
    const uint32_t from = first->table_end > 0 ? first->table_end : reader->operand[1];
    for (uint32_t i = from; i <= reader->operand[2]; i++) {
        if (!is_table_entry(&values[i].node)) {
            return false;
        }
        values[i].uses = 1;
        first->table_end = i;
    }
    return true;
}

static bool count_uses(const assembly *work, const pdd_graph *graph) {
    value *values = work->values;
    for (size_t i = 0; i < graph->output_count; i++) {
        values[graph->outputs[i]].uses++;
    }
    for (size_t i = work->count; i-- > 0;) {
        const pdd_node *node = &values[i].node;
        values[i].uses += is_check(node);
        if (values[i].uses == 0 || is_leaf(node)) {
            continue;
        }
        if (reads_table(node) && !use_table(values, node)) {
            return false;
        }
        for (size_t k = 0; k < 3; k++) {
            values[node->operand[k]].uses++;
        }
    }
    return true;
}

static bool varies(const value *values, const pdd_node *node) {
    if (is_leaf(node)) {
        return node->operation >= OP_time;
    }
    return node->operation == OP_escape || reads_table(node) || values[node->operand[0]].varies ||
           values[node->operand[1]].varies || values[node->operand[2]].varies;
}

/* The operation that takes over a product on this side of `operation`, or OP_stop. */
static pdd_operation with_product(uint32_t operation, size_t side) {
    switch (operation) {
    case OP_add:
        return OP_mul_add;
    case OP_sub:
        return side == 0 ? OP_mul_sub : OP_sub_mul;
    case OP_mul:
        return OP_mul_mul;
    default:
        return OP_stop;
    }
}

static void join_product(value *values, pdd_node *node) {
    for (size_t side = 0; side < 2 && with_product(node->operation, side) != OP_stop; side++) {
        value *product = &values[node->operand[side]];
        if (product->node.operation == OP_mul && product->uses == 1 && product->varies) {
            const uint32_t *factor = product->node.operand;
            *node = (pdd_node){.operation = with_product(node->operation, side),
                               .operand = {factor[0], factor[1], node->operand[1 - side]}};
            product->uses = 0;
        }
    }
}

static bool is_temporary(const value *item) {
    return item->varies && item->node.operation != OP_time && item->node.operation != OP_cell;
}

static uint32_t consume(assembly *work, uint32_t index) {
    value *item = &work->values[index];
    if (is_temporary(item) && --item->uses == 0) {
        work->spare[work->spare_count++] = item->place;
    }
    return item->place;
}

static uint32_t take_register(assembly *work, const value *item) {
    if (is_temporary(item) && work->spare_count > 0) {
        return work->spare[--work->spare_count];
    }
    return item->node.operation == OP_time ? PDD_TIME_REGISTER : (uint32_t)work->program->width++;
}

static void emit_leaf(assembly *work, value *item) {
    pdd_program *program = work->program;
    const uint32_t operation = item->node.operation;
    const uint32_t index = item->node.operand[0];
    item->place = take_register(work, item);
    if (operation == OP_constant) {
        program->constants[item->place] = item->node.constant;
    } else if (operation == OP_input) {
        *work->setup.end++ =
            (pdd_instruction){PDD_FORM(OP_state, CHAIN_NONE), item->place, index, 0, 0};
    } else if (operation != OP_time) {
        size_t *extent = operation == OP_state ? &program->size.states : &program->size.delayed;
        *extent = index < *extent ? *extent : (size_t)index + 1;
        *work->body.end++ =
            (pdd_instruction){PDD_FORM(operation, CHAIN_NONE), item->place, index, 0, 0};
    }
}

static pdd_chain chain_of(const assembly *work, const listing *list, const pdd_node *node) {
    for (size_t k = 0; k < 3; k++) {
        if (&work->values[node->operand[k]] == list->last) {
            return (pdd_chain)(CHAIN_A + k);
        }
    }
    return CHAIN_NONE;
}

static void emit_operation(assembly *work, value *item) {
    listing *list = item->varies ? &work->body : &work->setup;
    const uint32_t form = PDD_FORM(item->node.operation, chain_of(work, list, &item->node));
    const uint32_t a = consume(work, item->node.operand[0]);
    const uint32_t b = consume(work, item->node.operand[1]);
    const uint32_t c = consume(work, item->node.operand[2]);
    item->place = take_register(work, item);
    *list->end++ = (pdd_instruction){form, item->place, a, b, c};
    list->last = item;
}

/* The outputs come last, so `out` is untouched by an evaluation that is not finished. */
static void emit_outputs(assembly *work, const pdd_graph *graph) {
    for (uint32_t i = 0; i < graph->output_count; i++) {
        const value *item = &work->values[graph->outputs[i]];
        const pdd_chain chain = item == work->body.last ? CHAIN_A : CHAIN_NONE;
        *work->body.end++ = (pdd_instruction){PDD_FORM(OP_output, chain), i, item->place, 0, 0};
    }
}

static bool allocate_parts(const assembly *work, size_t output_count) {
    pdd_program *program = work->program;
    size_t fixed = 0;
    size_t varying = 0;
    for (const value *item = work->values; item < work->values + work->count; item++) {
        *(item->varies ? &varying : &fixed) += item->uses > 0;
    }
    program->constants = calloc(fixed + varying + 1, sizeof(double));
    program->setup = calloc(fixed + 1, sizeof(pdd_instruction));
    program->body = calloc(varying + output_count + 1, sizeof(pdd_instruction));
    return program->constants && program->setup && program->body;
}

static void emit(assembly *work, const pdd_graph *graph) {
    pdd_program *program = work->program;
    work->setup.end = program->setup;
    work->body.end = program->body;
    for (value *item = work->values; item < work->values + work->count; item++) {
        if (item->uses > 0) {
            (is_leaf(&item->node) ? emit_leaf : emit_operation)(work, item);
        }
    }
    emit_outputs(work, graph);
    work->setup.end->form = work->body.end->form = PDD_FORM(OP_stop, CHAIN_NONE);
    program->size.registers = 2 * program->width;
    program->size.instructions = (size_t)(work->body.end - program->body);
    program->size.outputs = graph->output_count;
}

static pdd_status assemble(assembly *work, const pdd_graph *graph) {
    value *values = work->values;
    for (size_t i = 0; i < work->count; i++) {
        values[i].node = graph->nodes[i];
        values[i].varies = varies(values, &values[i].node);
    }
    if (!count_uses(work, graph)) {
        return PDD_BAD_ARGUMENT;
    }
    for (size_t i = 0; i < work->count; i++) {
        if (values[i].uses > 0) {
            join_product(values, &values[i].node);
        }
    }
    work->program->width = PDD_TIME_REGISTER + 1;
    if (!allocate_parts(work, graph->output_count)) {
        return PDD_NO_MEMORY;
    }
    emit(work, graph);
    return PDD_OK;
}

pdd_status pdd_program_create(const pdd_graph *graph, pdd_program **program) {
    *program = NULL;
    if (!graph_is_valid(graph)) {
        return PDD_BAD_ARGUMENT;
    }
    assembly work = {.values = calloc(graph->node_count, sizeof(value)),
                     .count = graph->node_count,
                     .spare = calloc(graph->node_count, sizeof(uint32_t)),
                     .program = calloc(1, sizeof(pdd_program))};
    const pdd_status status =
        work.values && work.spare && work.program ? assemble(&work, graph) : PDD_NO_MEMORY;
    free(work.values);
    free(work.spare);
    if (status == PDD_OK) {
        *program = work.program;
    } else {
        pdd_program_free(work.program);
    }
    return status;
}

void pdd_program_free(pdd_program *program) {
    if (!program) {
        return;
    }
    free(program->constants);
    free(program->setup);
    free(program->body);
    free(program);
}

pdd_program_size pdd_program_measure(const pdd_program *program) {
    return program->size;
}
