/* Forward differentiation: every register carries a slope beside its value. For the sparsity, it
 * carries a mask of bits in the slope's place. */
#include <string.h>

#include "program/loop.h"

#define A (r[at->a])
#define B (r[at->b])
#define C (r[at->c])
#define DA (slopes[at->a])
#define DB (slopes[at->b])
#define DC (slopes[at->c])
#define V (value)
#define TABLE r + at->b, r + at->c
#define DTABLE slopes + at->b, slopes + at->c

#define DIFFERENTIATE(name, operands, formula, slope)                                              \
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

static bool operate(const pdd_pass *self, const pdd_instruction *at) {
    const uint32_t operation = at->form / CHAIN_COUNT;
    if (!self->is_of_masks) {
        return differentiate(operation, at, self->r, self->slopes);
    }
    pdd_word *masks = (pdd_word *)self->slopes;
    pdd_word all = masks[at->a] | masks[at->b] | masks[at->c];
    for (size_t cell = at->b; operation == OP_element && cell < at->c; cell++) {
        all |= masks[cell];
    }
    masks[at->target] = pdd_is_discrete(operation) ? 0 : all;
    return true;
}

static void copy(const pdd_pass *self, size_t target, pdd_space space, size_t index) {
    memcpy(self->slopes + target, self->carried[space] + index, sizeof *self->slopes);
    if (!self->is_of_masks) {
        self->r[target] = self->values[space][index];
    }
}

/* The slopes of what does not vary stay 0, and the others are written before they are read. */
static bool walk(const pdd_pass *self, const pdd_program *program, const pdd_instruction *at,
                 pdd_word *out) {
    const pdd_word *carried = (const pdd_word *)self->slopes;
    for (bool holds = true; holds; at++) {
        switch (at->form / CHAIN_COUNT) {
        case OP_state:
            copy(self, at->target, SPACE_Y, at->a);
            break;
        case OP_delayed:
            copy(self, at->target, SPACE_Z, at->a);
            break;
        case OP_output:
            out[at->target] = carried[at->a];
            break;
        case OP_outputs:
            for (size_t i = 0; i < program->size.outputs; i++) {
                out[i] = carried[program->outputs[i]];
            }
            break;
        case OP_clear:
            memset(self->r + at->target, 0, at->a * sizeof *self->r);
            memset(self->slopes + at->target, 0, at->a * sizeof *self->r);
            break;
        case OP_loop:
            holds = pdd_loop_pass(&program->loops[at->a], self, program->first_vector);
            break;
        case OP_stop:
            return true;
        default:
            holds = operate(self, at);
        }
    }
    return false;
}

static pdd_pass begin(const pdd_machine *machine, const double *y, const double *z, const void *dy,
                      const void *dz) {
    double *r = machine->registers;
    double *slopes = r + machine->program->width;
    return (pdd_pass){.r = r, .slopes = slopes, .values = {r, y, z}, .carried = {slopes, dy, dz}};
}

bool pdd_machine_tangent(const pdd_machine *machine, double t, const double *y, const double *z,
                         const double *dy, const double *dz, double *out) {
    const pdd_pass self = begin(machine, y, z, dy, dz);
    self.r[PDD_TIME_REGISTER] = t;
    bool holds = walk(&self, machine->program, machine->code, (pdd_word *)out);
    for (size_t i = 0; holds && i < machine->program->size.outputs; i++) {
        holds = isfinite(out[i]);
    }
    return holds;
}

void pdd_machine_depends(const pdd_machine *machine, const uint64_t *y, const uint64_t *z,
                         uint64_t *out) {
    pdd_pass self = begin(machine, NULL, NULL, y, z);
    self.is_of_masks = true;
    walk(&self, machine->program, machine->code, out);
}

bool pdd_machine_move_inputs(const pdd_machine *machine, const double *slopes) {
    const pdd_program *program = machine->program;
    const pdd_pass self = begin(machine, machine->inputs, machine->inputs, slopes, slopes);
    memcpy(self.slopes + program->first_input, slopes, program->size.inputs * sizeof *slopes);
    pdd_word unused = 0;
    return walk(&self, program, program->setup, &unused);
}

void pdd_machine_fix_inputs(const pdd_machine *machine) {
    const pdd_program *program = machine->program;
    memset(machine->registers + program->width, 0,
           (program->first_branch + program->switch_count) * sizeof *machine->registers);
}
