/* A program while it is assembled. */
#ifndef POLYDDE_ASSEMBLY_H
#define POLYDDE_ASSEMBLY_H

#include "program/loop.h"
#include "program/trees.h"

typedef struct pdd_assembly {
    pdd_graph *graph;
    pdd_program *program;
    size_t loop_capacity;
    uint32_t *place;                    /* The register of each varying node that is stored. */
    uint32_t *loaded[SPACE_COUNT];      /* The register that has each entry of y and z, or 0. */
    uint32_t first_loaded[SPACE_COUNT]; /* Those tables begin at the least entry that is read. */
    bool failed;                        /* For lack of memory. */

    /* The list that is being written. */
    pdd_instruction *code;
    size_t length, capacity;
    uint32_t last;  /* The register that the latest operation wrote, if it can be chained. */
    pdd_loop *loop; /* While set, instructions go to its body, and operands are its next ones. */
    uint32_t next_operand;
} pdd_assembly;

#define PDD_NO_REGISTER UINT32_MAX

/* Gives the first of `count` new registers. */
uint32_t pdd_take_registers(pdd_assembly *work, size_t count);

static inline pdd_space pdd_space_of(pdd_value value) {
    const pdd_value_kind kind = pdd_value_kind_of(value);
    return kind == PDD_VALUE_STATE     ? SPACE_Y
           : kind == PDD_VALUE_DELAYED ? SPACE_Z
                                       : SPACE_REGISTERS;
}

/* The index in its space of a value that is not an inner part of a tree. */
static inline uint32_t pdd_index_of(const pdd_assembly *work, pdd_value value) {
    const uint32_t index = pdd_value_index(value);
    switch (pdd_value_kind_of(value)) {
    case PDD_VALUE_FIXED:
        return PDD_FIRST_FIXED + index;
    case PDD_VALUE_INPUT:
        return (uint32_t)work->program->first_input + index;
    case PDD_VALUE_TIME:
        return PDD_TIME_REGISTER;
    case PDD_VALUE_VARYING:
        return work->place[index];
    case PDD_VALUE_BRANCH:
        return (uint32_t)work->program->first_branch + index;
    default:
        return index;
    }
}

/* Appends an instruction that is not an operation. */
void pdd_emit(pdd_assembly *work, pdd_operation instruction, uint32_t target, uint32_t a);

void pdd_emit_operation(pdd_assembly *work, uint32_t operation, bool is_exact, uint32_t target,
                        const uint32_t operands[3]);

/* Computes a node into `target`. The registers from `spare` on are free for its parts. */
void pdd_emit_node(pdd_assembly *work, const pdd_node *node, uint32_t target, uint32_t spare);

/* Gives the register that then holds the value: `spare` for an inner part of a tree. */
uint32_t pdd_emit_value(pdd_assembly *work, pdd_value value, uint32_t spare);

/* Makes a loop of a group, and appends the instruction that runs it. */
void pdd_emit_loop(pdd_assembly *work, const pdd_group *group, const pdd_tree *trees);

/* Lists the switches that the outputs depend on, and makes them operations that can be held.
 * Gives the operands A and B of each, to be freed; NULL if memory has run out. */
pdd_value *pdd_hold_switches(pdd_assembly *work, const pdd_value *outputs, size_t output_count);

/* The registers that each switch needs. */
enum { PDD_SWITCH_REGISTERS = 4 };

#endif
