/* Finds the operations of a graph that pick a branch, and chooses those that will be followed. */
#include <stdlib.h>

#include "base/array.h"
#include "polydde/internal/structure.h"
#include "program/assembly.h"

/* A node's notes, beside the boundary flags that say what it reads. */
enum {
    READS = PDD_BOUNDARY_READS_STATE | PDD_BOUNDARY_READS_DELAYS,
    MOVES = 8,   /* It changes even while every switch keeps its branch. */
    MATTERS = 16 /* To an output or an error. */
};

/* A kink in every cell of a large model is crossed in every step, and moves the solution too little
 * to stop for. So the kinks of the state are followed only if there are at most this many. A
 * watched function leaves the vector loops, so those are limited too. */
enum { MOST_KINKS = 256, MOST_WATCHED = 4096 };

typedef enum switch_class { FOLLOWED, KINK, WATCHED, CLASS_COUNT } switch_class;

/* OP_stop for an operation that is no switch. */
static pdd_operation held_form(uint32_t operation) {
    static const pdd_operation forms[OP_constant] = {
        [OP_less] = OP_held_less,   [OP_at_most] = OP_held_at_most, [OP_floor] = OP_held_floor,
        [OP_ceil] = OP_held_ceil,   [OP_piece] = OP_held_piece,     [OP_abs] = OP_held_abs,
        [OP_min] = OP_held_min,     [OP_max] = OP_held_max,         [OP_mod] = OP_held_mod,
        [OP_fmod] = OP_held_fmod,   [OP_exp] = OP_watched_exp,      [OP_cosh] = OP_watched_cosh,
        [OP_tanh] = OP_watched_tanh};
    return forms[operation] != 0 ? forms[operation] : OP_stop;
}

static bool is_kink(pdd_operation held) {
    return held == OP_held_abs || held == OP_held_min || held == OP_held_max ||
           held == OP_held_piece;
}

static uint32_t notes_of(const pdd_assembly *work, pdd_value value) {
    switch (pdd_value_kind_of(value)) {
    case PDD_VALUE_TIME:
        return MOVES;
    case PDD_VALUE_STATE:
        return MOVES | PDD_BOUNDARY_READS_STATE;
    case PDD_VALUE_DELAYED:
        return MOVES | PDD_BOUNDARY_READS_DELAYS;
    case PDD_VALUE_VARYING:
        return work->place[pdd_value_index(value)];
    default:
        return 0;
    }
}

/* A cell also has the notes of those before it, and the last one speaks for its table. */
static void note_causes(const pdd_assembly *work) {
    for (size_t i = 0; i < work->graph->varying_count; i++) {
        const pdd_node *node = &work->graph->varying[i];
        const pdd_value *operand = node->operand;
        uint32_t notes = notes_of(work, operand[0]) | notes_of(work, operand[2]);
        if (node->operation != OP_cell) {
            notes |= notes_of(work, operand[1]);
        } else if (pdd_value_index(operand[1]) < i) {
            notes |= work->place[i - 1];
        }
        work->place[i] = pdd_is_discrete(node->operation) ? notes & READS : notes;
    }
}

static void note_effect(const pdd_assembly *work, pdd_value value) {
    if (pdd_value_varies(value)) {
        work->place[pdd_value_index(value)] |= MATTERS;
    }
}

/* The second operand of `whole` only says whether a number is an integer. */
static void note_effects(const pdd_assembly *work, const pdd_value *outputs, size_t count) {
    for (size_t i = 0; i < count; i++) {
        note_effect(work, outputs[i]);
    }
    for (size_t i = work->graph->varying_count; i-- > 0;) {
        const pdd_node *node = &work->graph->varying[i];
        if (!(work->place[i] & MATTERS) && node->operation != OP_escape) {
            continue;
        }
        for (size_t k = 0; k < (node->operation == OP_whole ? 1 : 3); k++) {
            note_effect(work, node->operand[k]);
        }
        if (node->operation == OP_cell && pdd_value_index(node->operand[1]) < i) {
            work->place[i - 1] |= MATTERS;
        }
    }
}

/* The node that has a switch's arguments: a series' piece is that which `locate` finds. */
static const pdd_node *deciding_node(const pdd_graph *graph, const pdd_node *node) {
    if (node->operation != OP_piece) {
        return node;
    }
    const pdd_node *search = pdd_graph_find(graph, node->operand[0]);
    return search && search->operation == OP_locate && !pdd_value_varies(search->operand[1])
               ? search
               : node;
}

static bool is_infinite(const pdd_graph *graph, pdd_value value) {
    const pdd_node *node = pdd_graph_find(graph, value);
    return node && node->operation == OP_constant && isinf(pdd_graph_number(graph, value));
}

/* CLASS_COUNT unless it is a switch that can change its branch of its own accord. */
static switch_class class_of(const pdd_assembly *work, size_t index) {
    const pdd_graph *graph = work->graph;
    const pdd_operation held = held_form(graph->varying[index].operation);
    const uint32_t notes = work->place[index];
    const pdd_node *node =
        held != OP_stop && notes & MATTERS ? deciding_node(graph, &graph->varying[index]) : NULL;
    if (!node || node->operation == OP_piece ||
        !((notes_of(work, node->operand[0]) | notes_of(work, node->operand[1])) & MOVES) ||
        is_infinite(graph, node->operand[0]) || is_infinite(graph, node->operand[1])) {
        return CLASS_COUNT;
    }
    if (pdd_is_watched(held)) {
        return notes & READS ? CLASS_COUNT : WATCHED;
    }
    return notes & READS && is_kink(held) ? KINK : FOLLOWED;
}

static void add_switch(const pdd_assembly *work, size_t index, pdd_value *arguments) {
    pdd_program *program = work->program;
    pdd_node *node = &work->graph->varying[index];
    const pdd_value *operand = deciding_node(work->graph, node)->operand;
    const pdd_operation held = held_form(node->operation);
    const size_t number = program->switch_count++;
    arguments[2 * number] = operand[0];
    arguments[2 * number + 1] = operand[1];
    program->switches[number] =
        (pdd_switch){held, pdd_index_of(work, operand[1]), pdd_index_of(work, operand[2])};
    for (size_t k = 0; k < pdd_boundary_count(held); k++) {
        program->boundaries.flags[program->boundaries.count++] =
            (unsigned char)((work->place[index] & READS) |
                            (is_kink(held) ? PDD_BOUNDARY_IS_KINK : 0) |
                            (pdd_is_watched(held) ? PDD_BOUNDARY_IS_SMOOTH : 0));
    }
    node->operation = (uint8_t)held;
    node->operand[2] = pdd_value_make(PDD_VALUE_BRANCH, number);
}

pdd_value *pdd_hold_switches(pdd_assembly *work, const pdd_value *outputs, size_t output_count) {
    const pdd_graph *graph = work->graph;
    pdd_program *program = work->program;
    size_t first = 0;
    while (first < graph->varying_count && held_form(graph->varying[first].operation) == OP_stop) {
        first++;
    }
    if (first < graph->varying_count) {
        note_causes(work);
        note_effects(work, outputs, output_count);
    }
    size_t counts[CLASS_COUNT + 1] = {0};
    for (size_t i = first; i < graph->varying_count; i++) {
        counts[class_of(work, i)] += pdd_boundary_count(held_form(graph->varying[i].operation));
    }
    const bool followed[CLASS_COUNT + 1] = {[FOLLOWED] = true,
                                            [KINK] = counts[KINK] <= MOST_KINKS,
                                            [WATCHED] = counts[WATCHED] <= MOST_WATCHED};
    size_t total = 0;
    for (switch_class kind = FOLLOWED; kind < CLASS_COUNT; kind++) {
        total += followed[kind] ? counts[kind] : 0;
    }
    program->boundaries.complete = followed[KINK] && followed[WATCHED];
    program->switches = pdd_array_new(total, sizeof *program->switches);
    program->boundaries.flags = pdd_array_new(total, 1);
    pdd_value *arguments = program->switches && program->boundaries.flags
                               ? pdd_array_new(2 * total, sizeof *arguments)
                               : NULL;
    for (size_t i = 0; arguments && total > 0 && i < graph->varying_count; i++) {
        if (followed[class_of(work, i)]) {
            add_switch(work, i, arguments);
        }
    }
    return arguments;
}
