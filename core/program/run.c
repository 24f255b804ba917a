/* The interpreter. */
#include <string.h>

#include "program/code.h"

#define A (r[at->a])
#define B (r[at->b])
#define C (r[at->c])
#define DA (slopes[at->a])
#define DB (slopes[at->b])
#define DC (slopes[at->c])
#define V (value)

#ifdef __GNUC__
/* Threaded code: each operation ends in a jump of its own, which the processor predicts apart. */
#define ADDRESS(name, value, slope) [OP_##name] = &&do_##name,
#define DISPATCH                                                                                   \
    static const void *const addresses[] = {PDD_OPERATIONS(ADDRESS)[OP_stop] = &&do_stop};         \
    goto *addresses[at->operation];
#define CASE(name) do_##name:
#define NEXT goto *addresses[(++at)->operation];
#else
#define DISPATCH                                                                                   \
    for (;; at++)                                                                                  \
        switch (at->operation)
#define CASE(name) case OP_##name:
#define NEXT continue;
#endif

static bool execute(const pdd_instruction *at, double *r) {
    bool holds = true;
#define COMPUTE(name, value, slope)                                                                \
    CASE(name) r[at->target] = (value);                                                            \
    NEXT
    DISPATCH {
        PDD_OPERATIONS(COMPUTE)
        CASE(stop) return holds;
    }
}

/* Forward differentiation. What does not move has slope 0, even where its formula is singular. */
static bool differentiate(const pdd_instruction *at, double *r, double *slopes) {
    bool holds = true;
    for (; at->operation != OP_stop; at++) {
        const bool moves = DA != 0 || DB != 0 || DC != 0 || at->operation == OP_element;
        double value = 0;
#define DIFFERENTIATE(name, formula, slope)                                                        \
    case OP_##name:                                                                                \
        value = (formula);                                                                         \
        slopes[at->target] = moves ? (slope) : 0;                                                  \
        break;
        switch (at->operation) {
            PDD_OPERATIONS(DIFFERENTIATE) /* NOLINT(bugprone-branch-clone) */
        default:
            break;
        }
        r[at->target] = value;
    }
    return holds;
}

static void gather(const pdd_gather *list, const double *source, double *registers) {
    for (size_t i = 0; i < list->count; i++) {
        registers[list->moves[i].target] = source[list->moves[i].index];
    }
}

static void gather_point(const pdd_program *program, double *registers, double t, const double *y,
                         const double *z) {
    registers[PDD_TIME_REGISTER] = t;
    gather(&program->states, y, registers);
    gather(&program->delayed, z, registers);
}

const char *pdd_operation_name(uint32_t operation) {
#define NAME(name, value, slope) #name,
    static const char *const names[] = {"constant", "input",   "time",
                                        "state",    "delayed", PDD_OPERATIONS(NAME)};
    return operation < OP_stop ? names[operation] : NULL;
}

double pdd_operation_apply(uint32_t operation, double a, double b, double c) {
    if (operation <= OP_delayed || operation >= OP_stop || operation == OP_element ||
        operation == OP_locate) {
        return NAN;
    }
    const pdd_instruction code[] = {{operation, 0, 0, 1, 2}, {.operation = OP_stop}};
    double registers[] = {a, b, c};
    execute(code, registers);
    return registers[0];
}

pdd_program_size pdd_program_measure(const pdd_program *program) {
    return (pdd_program_size){2 * program->width, program->body.count, program->states.extent,
                              program->delayed.extent, program->output_count};
}

void pdd_program_reset(const pdd_program *program, double *registers) {
    memcpy(registers, program->constants, program->width * sizeof *registers);
    memset(registers + program->width, 0, program->width * sizeof *registers);
}

bool pdd_program_load(const pdd_program *program, double *registers, const double *inputs) {
    gather(&program->inputs, inputs, registers);
    return execute(program->setup.instructions, registers);
}

bool pdd_program_run(const pdd_program *program, double *registers, double t, const double *y,
                     const double *z, double *out) {
    gather_point(program, registers, t, y, z);
    if (!execute(program->body.instructions, registers)) {
        return false;
    }
    for (size_t i = 0; i < program->output_count; i++) {
        out[i] = registers[program->outputs[i]];
    }
    return true;
}

bool pdd_program_tangent(const pdd_program *program, double *registers, double t, const double *y,
                         const double *z, const double *dy, const double *dz, double *out) {
    double *slopes = registers + program->width;
    gather_point(program, registers, t, y, z);
    gather_point(program, slopes, 0, dy, dz);
    bool holds = differentiate(program->body.instructions, registers, slopes);
    for (size_t i = 0; i < program->output_count; i++) {
        out[i] = slopes[program->outputs[i]];
        holds = holds && isfinite(out[i]);
    }
    return holds;
}
