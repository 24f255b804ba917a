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

/* A slope or a mask, while it is only moved. */
typedef uint64_t __attribute__((may_alias)) word;

/* One walk through a program. */
typedef struct pass {
    bool is_of_masks; /* Then no values are computed. */
    double *r;
    double *slopes;
    const double *values[SPACE_COUNT];
    const word *carried[SPACE_COUNT];
} pass;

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

/* Applies an operation in `lanes` consecutive sets of registers. */
static bool operate(const pass *self, const pdd_instruction *at, size_t lanes) {
    const uint32_t operation = at->form / CHAIN_COUNT;
    word *masks = (word *)self->slopes;
    bool holds = true;
    if (!self->is_of_masks) {
        for (size_t i = 0; i < lanes; i++) {
            holds &= differentiate(operation, at, self->r + i, self->slopes + i);
        }
    } else if (operation == OP_element) {
        word all = 0;
        for (size_t cell = at->b; cell <= at->c; cell++) {
            all |= masks[cell];
        }
        masks[at->target] = all;
    } else {
        const word kept = pdd_is_discrete(operation) ? 0 : UINT64_MAX;
        for (size_t i = 0; i < lanes; i++) {
            masks[at->target + i] = kept & (masks[at->a + i] | masks[at->b + i] | masks[at->c + i]);
        }
    }
    return holds;
}

static void copy(const pass *self, size_t target, pdd_space space, size_t index) {
    ((word *)self->slopes)[target] = self->carried[space][index];
    if (!self->is_of_masks) {
        self->r[target] = self->values[space][index];
    }
}

/* Stores the results of a block, which lie from register `result` on, or adds them to their sums.
 */
static void deliver(const pass *self, const pdd_loop *loop, size_t block, uint32_t result) {
    if (!loop->segments) {
        for (size_t i = 0; i < pdd_block_lanes(loop, block); i++) {
            copy(self, loop->target + block * PDD_BLOCK + i, SPACE_REGISTERS, result + i);
        }
        return;
    }
    word *masks = (word *)self->slopes;
    size_t i = result;
    for (size_t s = loop->first_segment[block]; s < loop->first_segment[block + 1]; s++) {
        const uint32_t sum = loop->segments[s].sum;
        for (; i < result + loop->segments[s].end; i++) {
            if (self->is_of_masks) {
                masks[sum] |= masks[i];
            } else {
                self->r[sum] += loop->sign * self->r[i];
                self->slopes[sum] += loop->sign * self->slopes[i];
            }
        }
    }
}

/* The loop's vectors are the registers from `first` on. */
static bool walk_loop(const pass *self, const pdd_loop *loop, uint32_t first) {
    bool holds = true;
    for (size_t block = 0; block < loop->block_count; block++) {
        const size_t lanes = pdd_block_lanes(loop, block);
        for (size_t k = 0; k < loop->operand_count; k++) {
            const pdd_access access = loop->access[block * loop->operand_count + k];
            for (size_t i = 0; i < lanes; i++) {
                copy(self, first + k * PDD_BLOCK + i, loop->space[k],
                     pdd_lane_index(loop, access, i));
            }
        }
        for (const pdd_instruction *at = loop->body; at < loop->body + loop->length; at++) {
            const pdd_instruction placed = {at->form, first + at->target * PDD_BLOCK,
                                            first + at->a * PDD_BLOCK, first + at->b * PDD_BLOCK,
                                            first + at->c * PDD_BLOCK};
            holds &= operate(self, &placed, lanes);
        }
        deliver(self, loop, block, first + loop->result * PDD_BLOCK);
    }
    return holds;
}

/* The slopes of what does not vary stay 0, and the others are written before they are read. */
static bool walk(const pass *self, const pdd_program *program, const pdd_instruction *at,
                 word *out) {
    const word *carried = self->carried[SPACE_REGISTERS];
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
            holds = walk_loop(self, &program->loops[at->a], (uint32_t)program->first_vector);
            break;
        case OP_stop:
            return true;
        default:
            holds = operate(self, at, 1);
        }
    }
    return false;
}

static pass begin(const pdd_machine *machine, const double *y, const double *z, const void *dy,
                  const void *dz) {
    double *r = machine->registers;
    double *slopes = r + machine->program->width;
    return (pass){
        .r = r, .slopes = slopes, .values = {r, y, z}, .carried = {(word *)slopes, dy, dz}};
}

bool pdd_machine_tangent(const pdd_machine *machine, double t, const double *y, const double *z,
                         const double *dy, const double *dz, double *out) {
    const pass self = begin(machine, y, z, dy, dz);
    self.r[PDD_TIME_REGISTER] = t;
    bool holds = walk(&self, machine->program, machine->code, (word *)out);
    for (size_t i = 0; holds && i < machine->program->size.outputs; i++) {
        holds = isfinite(out[i]);
    }
    return holds;
}

void pdd_machine_depends(const pdd_machine *machine, const uint64_t *y, const uint64_t *z,
                         uint64_t *out) {
    pass self = begin(machine, NULL, NULL, y, z);
    self.is_of_masks = true;
    walk(&self, machine->program, machine->code, out);
}

bool pdd_machine_move_inputs(const pdd_machine *machine, const double *slopes) {
    const pdd_program *program = machine->program;
    const pass self = begin(machine, machine->inputs, machine->inputs, slopes, slopes);
    memcpy(self.slopes + program->first_input, slopes, program->size.inputs * sizeof *slopes);
    word unused = 0;
    return walk(&self, program, program->setup, &unused);
}

void pdd_machine_fix_inputs(const pdd_machine *machine) {
    const pdd_program *program = machine->program;
    memset(machine->registers + program->width, 0,
           (program->first_branch + program->switch_count) * sizeof *machine->registers);
}
