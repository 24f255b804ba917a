/* The layout of a program, shared by the assembler and the interpreters. */
#ifndef POLYDDE_CODE_H
#define POLYDDE_CODE_H

#include "polydde/internal/program.h"
#include "program/operations.h"

/* Which operand, if any, is the result of the operation before. It is then taken from a register
 * of the processor, which spares a chain of operations the wait for memory. */
typedef enum pdd_chain { CHAIN_NONE, CHAIN_A, CHAIN_B, CHAIN_C, CHAIN_COUNT } pdd_chain;

/* The fields are registers, unless operations.h says otherwise. An unused operand repeats `a`. */
typedef struct pdd_instruction {
    uint32_t form; /* operation * CHAIN_COUNT + chain */
    uint32_t target;
    uint32_t a, b, c;
} pdd_instruction;

#define PDD_FORM(operation, chain) ((uint32_t)(operation)*CHAIN_COUNT + (chain))

/* The most operations and operands in one expression. A larger one is cut into parts. */
enum { PDD_MOST_TREE = 48 };

/* A register file begins with the time, the parts of an expression, and the graph's fixed values.
 */
enum { PDD_TIME_REGISTER, PDD_FIRST_TEMPORARY, PDD_FIRST_FIXED = 1 + PDD_MOST_TREE };

/* An operation that picks a branch, and can be held on one. */
typedef struct pdd_switch {
    pdd_operation operation; /* One of the held ones. */
    uint32_t first_knot;     /* The registers of a series' times. */
    uint32_t last_knot;
} pdd_switch;

/* The body in the processor's own code. All zero if there is none. */
typedef struct pdd_native {
    pdd_runner *run;
    void *memory;
    size_t size;
} pdd_native;

/* A register file is `width` values, then their slopes. Each list of instructions ends with
 * OP_stop. */
struct pdd_program {
    size_t width;
    size_t fixed_count;
    size_t first_input;
    double *constants;      /* A value for each fixed register. */
    pdd_instruction *setup; /* Depends on the inputs alone. */
    pdd_instruction *body;
    pdd_native native;
    uint32_t *outputs; /* The registers for OP_outputs. */
    struct pdd_loop *loops;
    size_t first_vector; /* Registers in which derivatives go through a loop. */
    pdd_program_size size;
    uint32_t *states_read;
    size_t states_read_count;

    pdd_switch *switches;
    size_t switch_count;
    size_t first_branch;        /* Registers: see switches.c. */
    pdd_instruction *arguments; /* Its outputs are the operands A and B of each switch. */
    pdd_boundaries boundaries;
};

/* Runs the machine's `code`. */
pdd_runner pdd_interpret;

/* Hands an evaluation that cannot be finished to `otherwise`. */
pdd_status pdd_machine_leave(const pdd_machine *machine, const double *y, const double *z,
                             double *out);

/* Sets the program's `native`, if that is possible. */
void pdd_native_create(pdd_program *program);
void pdd_native_free(pdd_native native);

/* What a program would compute. Not for an operation that reads a table. */
double pdd_operation_apply(uint32_t operation, double a, double b, double c);

#endif
