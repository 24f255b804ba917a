/* The layout of a program, shared by the assembler and the interpreters. */
#ifndef POLYDDE_CODE_H
#define POLYDDE_CODE_H

#include "polydde/internal/program.h"
#include "program/operations.h"

/* Which operand, if any, is the result of the operation before. It is then taken from a register
 * of the processor, which spares a chain of operations the wait for memory. */
typedef enum pdd_chain { CHAIN_NONE, CHAIN_A, CHAIN_B, CHAIN_C, CHAIN_COUNT } pdd_chain;

/* The fields are registers, except the index `a` of a load from y or z and the `target` of an
 * output. */
typedef struct pdd_instruction {
    uint32_t form; /* operation * CHAIN_COUNT + chain */
    uint32_t target;
    uint32_t a, b, c;
} pdd_instruction;

#define PDD_FORM(operation, chain) ((uint32_t)(operation)*CHAIN_COUNT + (chain))

enum { PDD_TIME_REGISTER = 0 };

/* A register file is `width` values, then their slopes. Both lists end with OP_stop. */
struct pdd_program {
    size_t width;
    double *constants;      /* A value for every register. */
    pdd_instruction *setup; /* Depends on the inputs alone, which it reads as y. */
    pdd_instruction *body;
    pdd_program_size size;
};

#endif
