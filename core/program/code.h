/* The layout of a program, shared by the assembler and the interpreter. */
#ifndef POLYDDE_CODE_H
#define POLYDDE_CODE_H

#include "polydde/program.h"
#include "program/operations.h"

typedef struct pdd_instruction {
    uint32_t operation;
    uint32_t target;
    uint32_t a, b, c;
} pdd_instruction;

/* Ends with OP_stop. */
typedef struct pdd_code {
    pdd_instruction *instructions;
    size_t count;
} pdd_code;

typedef struct pdd_move {
    uint32_t index;
    uint32_t target;
} pdd_move;

/* Only the entries that a program reads are copied in: a lag of one state ignores the others. */
typedef struct pdd_gather {
    pdd_move *moves;
    size_t count;
    size_t extent; /* One past the greatest index. */
} pdd_gather;

enum { PDD_TIME_REGISTER = 0 };

/* A register file is `width` values, then their slopes. */
struct pdd_program {
    size_t width;
    double *constants; /* A value for every register. */
    pdd_gather inputs, states, delayed;
    pdd_code setup; /* Depends on the inputs alone. */
    pdd_code body;
    uint32_t *outputs;
    size_t output_count;
};

#endif
