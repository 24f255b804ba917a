/* From a graph to a program: sets apart what depends on the inputs alone, drops unused values, and
 * writes each group of trees as a loop or as scalar code. Every pass is linear. */
#include <stdlib.h>

#include "base/array.h"
#include "program/assembly.h"

/* Fewer trees of one shape run faster as scalar code, and fewer outputs are copied faster singly.
 */
enum { LEAST_LANES = 16 };

/* A function of one output that reads only states beyond these serves one cell of many. With a page
 * of machine code for each, the cache misses made a solve take twice as long as interpreting. */
enum { MOST_NATIVE_CELLS = 64 };

static void begin_list(pdd_assembly *work) {
    work->code = NULL;
    work->length = work->capacity = 0;
    work->last = PDD_NO_REGISTER;
}

static pdd_instruction *end_list(pdd_assembly *work) {
    pdd_emit(work, OP_stop, 0, 0);
    return work->code;
}

static void write_setup(pdd_assembly *work) {
    const pdd_graph *graph = work->graph;
    begin_list(work);
    for (uint32_t i = 0; i < graph->fixed_count; i++) {
        pdd_node node = graph->fixed[i].node;
        const pdd_node *entry =
            node.operation == OP_cell ? pdd_graph_find(graph, node.operand[0]) : &node;
        work->program->constants[i] = graph->fixed[i].number;
        if (!entry || entry->operation != OP_constant) {
            node.marks = MARK_EXACT;
            pdd_emit_node(work, &node, PDD_FIRST_FIXED + i, PDD_FIRST_TEMPORARY);
        }
    }
    work->program->setup = end_list(work);
}

/* Sums are begun together, and the cells of a table have to lie in a row. */
static void place_sums_and_cells(pdd_assembly *work) {
    const pdd_graph *graph = work->graph;
    const uint32_t first_sum = pdd_take_registers(work, 0);
    for (size_t i = 0; i < graph->varying_count; i++) {
        if (graph->varying[i].marks & MARK_SUM) {
            work->place[i] = pdd_take_registers(work, 1);
        }
    }
    if (work->program->width > first_sum) {
        pdd_emit(work, OP_clear, first_sum, (uint32_t)work->program->width - first_sum);
    }
    for (size_t i = 0; i < graph->varying_count; i++) {
        if (graph->varying[i].operation == OP_cell && pdd_is_computed(&graph->varying[i])) {
            work->place[i] = pdd_take_registers(work, 1);
        }
    }
}

static void write_tree(pdd_assembly *work, pdd_sink sink, pdd_tree tree) {
    if (sink == SINK_STORE) {
        const pdd_node *node = pdd_varying_node(work->graph, tree.root);
        uint32_t *place = &work->place[pdd_value_index(tree.root)];
        *place = node->operation == OP_cell ? *place : pdd_take_registers(work, 1);
        pdd_emit_node(work, node, *place, PDD_FIRST_TEMPORARY);
    } else {
        const uint32_t sum = pdd_index_of(work, tree.sum);
        const uint32_t operands[3] = {sum, pdd_emit_value(work, tree.root, PDD_FIRST_TEMPORARY)};
        pdd_emit_operation(work, sink == SINK_ADD ? OP_add : OP_sub, false, sum, operands);
    }
}

static void write_group(pdd_assembly *work, const pdd_group *group, const pdd_tree *trees) {
    if (group->count >= LEAST_LANES &&
        (group->sink != SINK_STORE ||
         pdd_runs_in_loops(pdd_varying_node(work->graph, trees->root)->operation))) {
        pdd_emit_loop(work, group, trees);
        return;
    }
    for (size_t i = 0; i < group->count; i++) {
        write_tree(work, group->sink, trees[i]);
    }
}

/* The outputs come last, so `out` is untouched by an evaluation that is not finished. */
static void write_outputs(pdd_assembly *work, const pdd_value *outputs, size_t count,
                          bool is_body) {
    uint32_t *list = NULL;
    if (is_body && count >= LEAST_LANES) {
        work->program->outputs = list = pdd_array_new(count, sizeof *list);
        work->failed |= !list;
    }
    for (uint32_t i = 0; i < count; i++) {
        const uint32_t place = pdd_emit_value(work, outputs[i], PDD_FIRST_TEMPORARY);
        if (list) {
            list[i] = place;
        } else {
            pdd_emit(work, OP_output, i, place);
        }
    }
    if (list) {
        pdd_emit(work, OP_outputs, 0, 0);
    }
}

static pdd_instruction *write_list(pdd_assembly *work, const pdd_value *outputs, size_t count,
                                   bool is_body) {
    const pdd_program_size *size = &work->program->size;
    begin_list(work);
    pdd_mark_uses(work->graph, outputs, count, is_body);
    pdd_forest forest;
    work->failed |= pdd_forest_find(work->graph, work->place, &forest) != PDD_OK;
    work->loaded[SPACE_Y] =
        pdd_array_new(size->states - work->first_loaded[SPACE_Y], sizeof(uint32_t));
    work->loaded[SPACE_Z] = pdd_array_new(size->delayed, sizeof(uint32_t));
    work->failed |= !work->loaded[SPACE_Y] || !work->loaded[SPACE_Z];
    place_sums_and_cells(work);
    for (size_t i = 0; i < forest.group_count && !work->failed; i++) {
        write_group(work, &forest.groups[i], forest.trees + forest.groups[i].first);
    }
    if (!work->failed) {
        write_outputs(work, outputs, count, is_body);
    }
    pdd_forest_release(&forest);
    free(work->loaded[SPACE_Y]);
    free(work->loaded[SPACE_Z]);
    return end_list(work);
}

static void note_extent(pdd_program_size *size, pdd_value value) {
    const pdd_space space = pdd_space_of(value);
    size_t *extent = space == SPACE_Y ? &size->states : &size->delayed;
    if (space != SPACE_REGISTERS && pdd_value_index(value) >= *extent) {
        *extent = (size_t)pdd_value_index(value) + 1;
    }
}

static void lay_out(const pdd_graph *graph, const pdd_value *outputs, size_t count,
                    pdd_program *program) {
    program->fixed_count = graph->fixed_count;
    program->first_input = PDD_FIRST_FIXED + graph->fixed_count;
    program->width = program->first_branch = program->first_input + graph->input_count;
    program->size = (pdd_program_size){.inputs = graph->input_count, .outputs = count};
    for (size_t i = 0; i < graph->varying_count; i++) {
        for (size_t k = 0; k < 3; k++) {
            note_extent(&program->size, graph->varying[i].operand[k]);
        }
    }
    for (size_t i = 0; i < count; i++) {
        note_extent(&program->size, outputs[i]);
    }
}

/* The graph's operands, then the outputs. */
static pdd_value value_at(const pdd_graph *graph, const pdd_value *outputs, size_t i) {
    return i < 3 * graph->varying_count ? graph->varying[i / 3].operand[i % 3]
                                        : outputs[i - 3 * graph->varying_count];
}

/* Only a function with one output is called for each cell, and needs the list. */
static void list_states(pdd_assembly *work, const pdd_value *outputs, size_t count) {
    pdd_program *program = work->program;
    if (count != 1 || program->size.delayed > 0) {
        return;
    }
    const size_t values = 3 * work->graph->varying_count + count;
    size_t first = program->size.states;
    for (size_t i = 0; i < values; i++) {
        const pdd_value value = value_at(work->graph, outputs, i);
        if (pdd_space_of(value) == SPACE_Y && pdd_value_index(value) < first) {
            first = pdd_value_index(value);
        }
    }
    work->first_loaded[SPACE_Y] = (uint32_t)first;
    const size_t range = program->size.states - first;
    bool *is_listed = pdd_array_new(range, sizeof *is_listed);
    program->states_read = pdd_array_new(values < range ? values : range, sizeof(uint32_t));
    work->failed |= !is_listed || !program->states_read;
    for (size_t i = 0; i < values && !work->failed; i++) {
        const pdd_value value = value_at(work->graph, outputs, i);
        if (pdd_space_of(value) == SPACE_Y && !is_listed[pdd_value_index(value) - first]) {
            is_listed[pdd_value_index(value) - first] = true;
            program->states_read[program->states_read_count++] = pdd_value_index(value);
        }
    }
    free(is_listed);
}

static void assemble(pdd_assembly *work, const pdd_value *outputs, size_t count,
                     bool with_switches) {
    pdd_program *program = work->program;
    lay_out(work->graph, outputs, count, program);
    list_states(work, outputs, count);
    write_setup(work);
    if (with_switches) {
        pdd_value *arguments = pdd_hold_switches(work, outputs, count);
        work->failed |= !arguments;
        if (arguments && program->switch_count > 0) {
            pdd_take_registers(work, PDD_SWITCH_REGISTERS * program->switch_count);
            program->arguments = write_list(work, arguments, 2 * program->switch_count, false);
        }
        free(arguments);
    }
    program->body = write_list(work, outputs, count, true);
    program->size.instructions = work->length - 1;
    program->first_vector =
        pdd_take_registers(work, program->size.loops > 0 ? PDD_PASS_REGISTERS : 0);
    program->size.registers = 2 * program->width;
}

pdd_status pdd_program_create(pdd_graph *graph, const pdd_value *outputs, size_t output_count,
                              bool with_switches, pdd_program **program) {
    *program = NULL;
    for (size_t i = 0; i < output_count; i++) {
        if (!pdd_graph_has(graph, outputs[i])) {
            return PDD_BAD_ARGUMENT;
        }
    }
    pdd_assembly work = {.graph = graph,
                         .program = calloc(1, sizeof(pdd_program)),
                         .place = pdd_array_new(graph->varying_count, sizeof(uint32_t))};
    if (work.program) {
        work.program->constants = pdd_array_new(graph->fixed_count, sizeof(double));
    }
    work.failed = !work.place || !work.program || !work.program->constants;
    if (!work.failed) {
        assemble(&work, outputs, output_count, with_switches);
    }
    free(work.place);
    if (work.failed) {
        pdd_program_free(work.program);
        return PDD_NO_MEMORY;
    }
    if (work.first_loaded[SPACE_Y] < MOST_NATIVE_CELLS) {
        pdd_native_create(work.program);
    }
    *program = work.program;
    return PDD_OK;
}

void pdd_program_free(pdd_program *program) {
    if (!program) {
        return;
    }
    for (size_t i = 0; i < program->size.loops; i++) {
        free(program->loops[i].access);
        free(program->loops[i].lists);
        free(program->loops[i].segments);
        free(program->loops[i].first_segment);
    }
    pdd_native_free(program->native);
    free(program->loops);
    free(program->constants);
    free(program->setup);
    free(program->body);
    free(program->outputs);
    free(program->states_read);
    free(program->switches);
    free(program->arguments);
    free(program->boundaries.flags);
    free(program);
}

pdd_program_size pdd_program_measure(const pdd_program *program) {
    return program->size;
}

const uint32_t *pdd_program_states(const pdd_program *program, size_t *count) {
    *count = program->states_read_count;
    return program->states_read;
}

pdd_boundaries pdd_program_boundaries(const pdd_program *program) {
    return program->boundaries;
}
