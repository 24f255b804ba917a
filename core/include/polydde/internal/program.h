/* A function of (t, y, z) and of some inputs, as straight-line code on registers.
 * A program never changes, so any number of machines and threads may share it.
 * This header is for the bindings, and is not installed. */
#ifndef POLYDDE_PROGRAM_H
#define POLYDDE_PROGRAM_H

#include <stdbool.h>
#include <stdint.h>

#include "polydde/problem.h"

typedef struct pdd_program pdd_program;

/* One value. A leaf ("constant", "input", "time", "state", "delayed") has its index, if any, in
 * operand[0]. Any other node names three earlier nodes, with 0 for those that it does not use. */
typedef struct pdd_node {
    uint32_t operation;
    uint32_t operand[3];
    double constant;
} pdd_node;

/* Node 0 must be a constant. */
typedef struct pdd_graph {
    const pdd_node *nodes;
    size_t node_count;
    const uint32_t *outputs;
    size_t output_count;
} pdd_graph;

typedef struct pdd_program_size {
    size_t registers;    /* The doubles in a register file. */
    size_t instructions; /* Run by one evaluation. */
    size_t states;       /* The least length of y, */
    size_t delayed;      /* and of z. */
    size_t outputs;
} pdd_program_size;

/* Operations are numbered from 0; NULL past the last. */
const char *pdd_operation_name(uint32_t operation);

/* What a program would compute. NaN for a leaf, or an operation that reads a table. */
double pdd_operation_apply(uint32_t operation, double a, double b, double c);

/* PDD_BAD_ARGUMENT for a malformed graph. */
pdd_status pdd_program_create(const pdd_graph *graph, pdd_program **program);
void pdd_program_free(pdd_program *program);

pdd_program_size pdd_program_measure(const pdd_program *program);

/* A program with a register file of its own. */
typedef struct pdd_machine {
    pdd_function otherwise; /* Optional: takes over at points where the program does not hold. */
    /* Set by pdd_machine_start. */
    const pdd_program *program;
    const struct pdd_instruction *code;
    double *registers;
} pdd_machine;

/* The caller owns the program and the registers. */
void pdd_machine_start(pdd_machine *machine, const pdd_program *program, double *registers);

/* Computes all that depends on the inputs alone. False if the program does not hold for them. */
bool pdd_machine_load(const pdd_machine *machine, const double *inputs);

/* Where the program does not hold: what `otherwise` gives, or PDD_UNSUPPORTED without one. */
pdd_status pdd_machine_run(const pdd_machine *machine, double t, const double *y, const double *z,
                           double *out);

/* out = f_y dy + f_z dz. False if the program does not hold here, or a slope is not finite. */
bool pdd_machine_tangent(const pdd_machine *machine, double t, const double *y, const double *z,
                         const double *dy, const double *dz, double *out);

/* Makes the tangent include the change of the loaded inputs along `slopes`, until they are fixed
 * again. False if the program holds only for the present value of one that moves. */
bool pdd_machine_move_inputs(const pdd_machine *machine, const double *inputs,
                             const double *slopes);
void pdd_machine_fix_inputs(const pdd_machine *machine);

/* out[i] is the union of the masks of each y[j] and z[k] by which output i has a slope, on any
 * branch. */
void pdd_machine_depends(const pdd_machine *machine, const uint64_t *y, const uint64_t *z,
                         uint64_t *out);

#endif
