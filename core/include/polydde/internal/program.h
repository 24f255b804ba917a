/* A function of (t, y, z) and of some inputs, as code without jumps. What a graph repeats many
 * times becomes a loop on vectors. A program never changes, so any number of machines may share it.
 * This header is for the bindings, and is not installed. */
#ifndef POLYDDE_PROGRAM_H
#define POLYDDE_PROGRAM_H

#include "polydde/internal/graph.h"
#include "polydde/internal/workers.h"
#include "polydde/problem.h"

typedef struct pdd_program pdd_program;

typedef struct pdd_program_size {
    size_t registers;    /* The doubles in a register file. */
    size_t instructions; /* Run by one evaluation, with a loop counted as one. */
    size_t loops;
    size_t inputs;
    size_t states;  /* The least length of y, */
    size_t delayed; /* and of z. */
    size_t outputs;
} pdd_program_size;

/* Uses up the graph, which may then only be freed. PDD_BAD_ARGUMENT for an output that it lacks. */
pdd_status pdd_program_create(pdd_graph *graph, const pdd_value *outputs, size_t output_count,
                              bool with_switches, pdd_program **program);
void pdd_program_free(pdd_program *program);

pdd_program_size pdd_program_measure(const pdd_program *program);

/* The entries of y that it may read on any branch, each once. NULL unless it has one output
 * and reads no z. */
const uint32_t *pdd_program_states(const pdd_program *program, size_t *count);

typedef struct pdd_machine pdd_machine;

typedef pdd_status pdd_runner(const pdd_machine *machine, double t, const double *y,
                              const double *z, double *out);

/* A program with a register file of its own. */
struct pdd_machine {
    pdd_function otherwise; /* Optional: takes over at points where the program does not hold. */
    pdd_workers *workers;   /* Optional: they share the long loops, with the same results. */
    /* Set by pdd_machine_start. */
    const pdd_program *program;
    pdd_runner *run; /* The program in the processor's own code, or the interpreter. */
    const struct pdd_instruction *code;
    double *registers;
    double *inputs; /* Among the registers. The caller fills them in. */
    bool is_held;
};

/* The caller owns the program and the registers. */
void pdd_machine_start(pdd_machine *machine, const pdd_program *program, double *registers);

/* Computes all that depends on the inputs alone. False if the program does not hold for them. */
bool pdd_machine_load(const pdd_machine *machine);

/* Where the program does not hold: what `otherwise` gives, or PDD_UNSUPPORTED without one. */
static inline pdd_status pdd_machine_run(const pdd_machine *machine, double t, const double *y,
                                         const double *z, double *out) {
    return machine->run(machine, t, y, z, out);
}

/* out = f_y dy + f_z dz. False if the program does not hold here, or a slope is not finite. */
bool pdd_machine_tangent(const pdd_machine *machine, double t, const double *y, const double *z,
                         const double *dy, const double *dz, double *out);

/* Makes the tangent include the change of the loaded inputs along `slopes`, until they are fixed
 * again. False if the program holds only for the present value of one that moves. */
bool pdd_machine_move_inputs(const pdd_machine *machine, const double *slopes);
void pdd_machine_fix_inputs(const pdd_machine *machine);

/* out[i] is the union of the masks of each y[j] and z[k] by which output i has a slope, on any
 * branch. */
void pdd_machine_depends(const pdd_machine *machine, const uint64_t *y, const uint64_t *z,
                         uint64_t *out);

/* The rest serves pdd_switches, and structure.h says what each part does. */
typedef struct pdd_boundaries {
    size_t count;
    unsigned char *flags;
    bool complete;
} pdd_boundaries;

pdd_boundaries pdd_program_boundaries(const pdd_program *program);

void pdd_machine_take(pdd_machine *machine, const bool *followed, double t, const double *y,
                      const double *z);
void pdd_machine_measure(pdd_machine *machine, double t, const double *y, const double *z,
                         double *excess);
void pdd_machine_hold(pdd_machine *machine, bool on);

/* pdd_machine_run for a machine that is held: if that gives no finite values, it chooses freely. */
pdd_status pdd_machine_run_held(pdd_machine *machine, double t, const double *y, const double *z,
                                double *out);

#endif
