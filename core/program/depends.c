/* The sparsity of a program: a mask of bits flows through it in place of each slope. */
#include "program/code.h"

typedef uint64_t __attribute__((may_alias)) mask;

static mask table_mask(const mask *first, const mask *last) {
    mask all = 0;
    for (const mask *entry = first; entry <= last; entry++) {
        all |= *entry;
    }
    return all;
}

static mask result_mask(uint32_t operation, const pdd_instruction *at, const mask *masks) {
    switch (operation) {
    case OP_floor:
    case OP_ceil:
    case OP_less:
    case OP_at_most:
    case OP_equal:
    case OP_locate:
        return 0;
    case OP_element:
        return table_mask(masks + at->b, masks + at->c);
    default:
        return masks[at->a] | masks[at->b] | masks[at->c];
    }
}

/* The slopes of what does not vary stay 0, and the tangent writes the others before it reads them.
 */
void pdd_machine_depends(const pdd_machine *machine, const uint64_t *y, const uint64_t *z,
                         uint64_t *out) {
    mask *masks = (mask *)(machine->registers + machine->program->width);
    for (const pdd_instruction *at = machine->code;; at++) {
        const uint32_t operation = at->form / CHAIN_COUNT;
        switch (operation) {
        case OP_state:
            masks[at->target] = y[at->a];
            break;
        case OP_delayed:
            masks[at->target] = z[at->a];
            break;
        case OP_output:
            out[at->target] = masks[at->a];
            break;
        case OP_stop:
            return;
        default:
            masks[at->target] = result_mask(operation, at, masks);
        }
    }
}
