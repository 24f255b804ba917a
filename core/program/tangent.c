/* Forward differentiation: every register carries a slope beside its value. */
#include <string.h>

#include "program/code.h"

#define A (r[at->a])
#define B (r[at->b])
#define C (r[at->c])
#define DA (slopes[at->a])
#define DB (slopes[at->b])
#define DC (slopes[at->c])
#define V (value)
#define TABLE r + at->b, r + at->c
#define DTABLE slopes + at->b, slopes + at->c

#define DIFFERENTIATE(name, formula, slope)                                                        \
    case OP_##name:                                                                                \
        value = (formula);                                                                         \
        slopes[at->target] = moves ? (slope) : 0;                                                  \
        break;

/* What does not move has slope 0, even where its formula is singular. */
/* NOLINTNEXTLINE(readability-function-size,readability-function-cognitive-complexity) */
static bool differentiate(uint32_t operation, const pdd_instruction *at, double *r,
                          double *slopes) {
    const bool moves = DA != 0 || DB != 0 || DC != 0 || operation == OP_element;
    bool holds = true;
    double value = 0;
    switch (operation) {
        PDD_OPERATIONS(DIFFERENTIATE) /* NOLINT(bugprone-branch-clone) */
    default:
        break;
    }
    r[at->target] = value;
    return holds;
}

bool pdd_machine_tangent(const pdd_machine *machine, double t, const double *y, const double *z,
                         const double *dy, const double *dz, double *out) {
    double *r = machine->registers;
    double *slopes = r + machine->program->width;
    bool holds = true;
    r[PDD_TIME_REGISTER] = t;
    for (const pdd_instruction *at = machine->code; holds; at++) {
        const uint32_t operation = at->form / CHAIN_COUNT;
        switch (operation) {
        case OP_state:
            r[at->target] = y[at->a];
            slopes[at->target] = dy[at->a];
            break;
        case OP_delayed:
            r[at->target] = z[at->a];
            slopes[at->target] = dz[at->a];
            break;
        case OP_output:
            out[at->target] = DA;
            holds = isfinite(DA);
            break;
        case OP_stop:
            return true;
        default:
            holds = differentiate(operation, at, r, slopes);
        }
    }
    return false;
}

bool pdd_machine_move_inputs(const pdd_machine *machine, const double *inputs,
                             const double *slopes) {
    pdd_machine setup = *machine;
    setup.code = machine->program->setup;
    double unused = 0;
    return pdd_machine_tangent(&setup, 0, inputs, &unused, slopes, &unused, &unused);
}

void pdd_machine_fix_inputs(const pdd_machine *machine) {
    const size_t width = machine->program->width;
    memset(machine->registers + width, 0, width * sizeof *machine->registers);
}
