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

typedef struct assembly {
    value *values;
    size_t count;
    uint32_t *spare; /* Registers whose value has had its last use. */
    size_t spare_count;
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

static bool node_is_valid(const pdd_node *node, size_t index) {
    const uint32_t *operand = node->operand;
    if (is_leaf(node)) {
        return true;
    }
    return node->operation < OP_stop && operand[0] < index && operand[1] < index &&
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
        values[i].uses += node->operation == OP_pin || node->operation == OP_escape;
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
    return item->varies && !is_leaf(&item->node) && item->node.operation != OP_cell;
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

static pdd_gather *gather_of(pdd_program *program, uint32_t operation) {
    switch (operation) {
    case OP_input:
        return &program->inputs;
    case OP_state:
        return &program->states;
    case OP_delayed:
        return &program->delayed;
    default:
        return NULL;
    }
}

static void emit_leaf(assembly *work, value *item) {
    pdd_gather *list = gather_of(work->program, item->node.operation);
    item->place = take_register(work, item);
    if (list) {
        const uint32_t index = item->node.operand[0];
        list->moves[list->count++] = (pdd_move){index, item->place};
        list->extent = index < list->extent ? list->extent : (size_t)index + 1;
    } else if (item->node.operation == OP_constant) {
        work->program->constants[item->place] = item->node.constant;
    }
}

static void emit_instruction(assembly *work, value *item) {
    pdd_code *code = item->varies ? &work->program->body : &work->program->setup;
    const uint32_t a = consume(work, item->node.operand[0]);
    const uint32_t b = consume(work, item->node.operand[1]);
    const uint32_t c = consume(work, item->node.operand[2]);
    item->place = take_register(work, item);
    code->instructions[code->count++] =
        (pdd_instruction){item->node.operation, item->place, a, b, c};
}

static bool allocate_parts(const assembly *work) {
    pdd_program *program = work->program;
    size_t leaves[OP_delayed + 1] = {0};
    size_t instructions[2] = {0};
    size_t used = 0;
    for (const value *item = work->values; item < work->values + work->count; item++) {
        if (item->uses > 0) {
            ++*(is_leaf(&item->node) ? &leaves[item->node.operation] : &instructions[item->varies]);
            used++;
        }
    }
    program->constants = calloc(used + 1, sizeof(double));
    program->inputs.moves = calloc(leaves[OP_input] + 1, sizeof(pdd_move));
    program->states.moves = calloc(leaves[OP_state] + 1, sizeof(pdd_move));
    program->delayed.moves = calloc(leaves[OP_delayed] + 1, sizeof(pdd_move));
    program->setup.instructions = calloc(instructions[0] + 1, sizeof(pdd_instruction));
    program->body.instructions = calloc(instructions[1] + 1, sizeof(pdd_instruction));
    program->outputs = calloc(program->output_count + 1, sizeof(uint32_t));
    return program->constants && program->inputs.moves && program->states.moves &&
           program->delayed.moves && program->setup.instructions && program->body.instructions &&
           program->outputs;
}

static void emit(assembly *work, const pdd_graph *graph) {
    pdd_program *program = work->program;
    for (value *item = work->values; item < work->values + work->count; item++) {
        if (item->uses > 0) {
            (is_leaf(&item->node) ? emit_leaf : emit_instruction)(work, item);
        }
    }
    program->setup.instructions[program->setup.count].operation = OP_stop;
    program->body.instructions[program->body.count].operation = OP_stop;
    for (size_t i = 0; i < graph->output_count; i++) {
        program->outputs[i] = work->values[graph->outputs[i]].place;
    }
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
    work->program->output_count = graph->output_count;
    if (!allocate_parts(work)) {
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
    free(program->inputs.moves);
    free(program->states.moves);
    free(program->delayed.moves);
    free(program->setup.instructions);
    free(program->body.instructions);
    free(program->outputs);
    free(program);
}
