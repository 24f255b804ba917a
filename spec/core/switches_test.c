/* A program's switches: held on their branches, and measured. The values are worked out by hand. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "polydde/internal/program.h"
#include "polydde/internal/structure.h"

/* One operation on the state and a constant, whose branch is taken at `from`. */
typedef struct example {
    const char *operation;
    double constant;
    double from, to;
    double held;      /* Its value at `to`, */
    double excess[2]; /* and how far that is beyond each boundary. */
} example;

static const example EXAMPLES[] = {
    {"less", 2, 1, 2.5, 1, {0.5}},
    {"at_most", 2, 3, 2.5, 0, {-0.5}},
    {"abs", 0, -1, 0.25, -0.25, {0.25}},
    {"min", 2, 1, 3, 3, {1}},
    {"max", 2, 1, 3, 2, {1}},
    {"floor", 0, 1.5, 2.25, 1, {-1.25, 0.25}},
    {"ceil", 0, 1.5, 0.75, 2, {0.25, -1.25}},
    {"mod", 10, 25, 31, 11, {-11, 1}},
    {"mod", -10, 25, 19, -11, {-11, 1}},
    {"fmod", 10, 5, -11, -11, {1, -21}},
    {"fmod", 10, -15, -9, 1, {-11, 1}},
};

static uint32_t operation_named(const char *name) {
    uint32_t operation = 0;
    while (strcmp(pdd_operation_name(operation), name) != 0) {
        operation++;
    }
    return operation;
}

static bool behaves(const example *one, pdd_machine *machine) {
    const bool followed[] = {true, true};
    const pdd_boundaries boundaries = pdd_program_boundaries(machine->program);
    double excess[2] = {0};
    double held = 0;
    bool right = pdd_machine_load(machine) && boundaries.complete &&
                 boundaries.count == (one->excess[1] != 0 ? 2 : 1) &&
                 boundaries.flags[0] & PDD_BOUNDARY_READS_STATE;
    pdd_machine_take(machine, followed, 0, &one->from, NULL);
    pdd_machine_measure(machine, 0, &one->to, NULL, excess);
    pdd_machine_hold(machine, true);
    right = right && pdd_machine_run_held(machine, 0, &one->to, NULL, &held) == PDD_OK;
    return right && held == one->held && excess[0] == one->excess[0] && excess[1] == one->excess[1];
}

static bool passes(const example *one) {
    pdd_graph *graph = pdd_graph_create();
    const pdd_value output =
        pdd_graph_node(graph, operation_named(one->operation), pdd_value_make(PDD_VALUE_STATE, 0),
                       pdd_graph_constant(graph, one->constant), PDD_FALSE);
    pdd_program *program = NULL;
    bool right = pdd_program_create(graph, &output, 1, true, &program) == PDD_OK;
    double *registers =
        right ? calloc(pdd_program_measure(program).registers, sizeof(double)) : NULL;
    if (registers) {
        pdd_machine machine = {0};
        pdd_machine_start(&machine, program, registers);
        right = behaves(one, &machine);
    }
    free(registers);
    pdd_program_free(program);
    pdd_graph_free(graph);
    return right;
}

int main(void) {
    int failures = 0;
    for (size_t i = 0; i < sizeof EXAMPLES / sizeof *EXAMPLES; i++) {
        if (!passes(&EXAMPLES[i])) {
            printf("%s from %g is wrong\n", EXAMPLES[i].operation, EXAMPLES[i].from);
            failures++;
        }
    }
    return failures > 0;
}
