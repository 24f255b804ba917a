/* A loop's part in forward differentiation and in finding the sparsity. */
#include <string.h>

#include "base/wide.h"
#include "program/loop.h"

#define V (values[i])
#define DTABLE a, a /* No loop reads a table. */

/* What does not move has slope 0, even where its formula is singular. */
#define ON_LANES(name, operands, value, slope)                                                     \
    case OP_##name:                                                                                \
        if (pdd_runs_in_loops(OP_##name)) {                                                        \
            PDD_INDEPENDENT                                                                        \
            for (size_t i = 0; i < count; i++) {                                                   \
                const double A = a[i], B = b[i], C = c[i], DA = da[i], DB = db[i], DC = dc[i];     \
                (void)A, (void)B, (void)C;                                                         \
                out[i] = if_moving(slope, (DA != 0) | (DB != 0) | (DC != 0));                      \
            }                                                                                      \
        }                                                                                          \
        break;

PDD_INLINE double if_moving(double slope, bool moves) {
    uint64_t bits = 0;
    memcpy(&bits, &slope, sizeof bits);
    bits &= -(uint64_t)moves;
    memcpy(&slope, &bits, sizeof bits);
    return slope;
}

/* The vectors of one block, with the words that they carry. */
typedef struct block_state {
    size_t count;
    const double *values[PDD_MOST_TREE];
    const double *carried[PDD_MOST_TREE];
} block_state;

/* NOLINTNEXTLINE(readability-function-size) */
PDD_WIDEST static bool differentiate(const pdd_instruction *at, const block_state *state,
                                     const double *values, double *out) {
    const size_t count = state->count;
    const double *a = state->values[at->a], *da = state->carried[at->a];
    const double *b = state->values[at->b], *db = state->carried[at->b];
    const double *c = state->values[at->c], *dc = state->carried[at->c];
    const uint32_t operation = at->form / CHAIN_COUNT;
    bool holds = true;
    if (operation == OP_sin || operation == OP_cos) { /* Their slopes need a vector function too. */
        double other[PDD_BLOCK];
        const pdd_instruction swapped = {PDD_FORM(OP_sin + OP_cos - operation, 0), 0, 0, 0, 0};
        pdd_loop_execute(&swapped, other, &a, count);
        for (size_t i = 0; i < count; i++) {
            out[i] = if_moving((operation == OP_sin ? da[i] : -da[i]) * other[i], da[i] != 0);
        }
        return true;
    }
    switch (operation) {
        PDD_OPERATIONS(ON_LANES) /* NOLINT(bugprone-branch-clone) */
    default:
        break;
    }
    return holds;
}

static void join_masks(const pdd_instruction *at, const block_state *state, pdd_word *out) {
    const pdd_word *a = (const pdd_word *)state->carried[at->a];
    const pdd_word *b = (const pdd_word *)state->carried[at->b];
    const pdd_word *c = (const pdd_word *)state->carried[at->c];
    const uint64_t kept = pdd_is_discrete(at->form / CHAIN_COUNT) ? 0 : UINT64_MAX;
    const size_t count = state->count;
    PDD_INDEPENDENT
    for (size_t i = 0; i < count; i++) {
        out[i] = kept & (a[i] | b[i] | c[i]);
    }
}

/* Stores the results of a block, or adds them to their sums. */
static void deliver(const pdd_loop *loop, const pdd_pass *pass, size_t block,
                    const block_state *state) {
    const double *values = pass->is_of_masks ? NULL : state->values[loop->result];
    const double *carried = state->carried[loop->result];
    if (!loop->segments) {
        const size_t target = loop->target + block * PDD_BLOCK;
        memcpy(pass->slopes + target, carried, state->count * sizeof *carried);
        if (values) {
            memcpy(pass->r + target, values, state->count * sizeof *values);
        }
        return;
    }
    size_t i = 0;
    for (size_t s = loop->first_segment[block]; s < loop->first_segment[block + 1]; s++) {
        const pdd_segment segment = loop->segments[s];
        double value = 0;
        double slope = 0;
        for (; values && i < segment.end; i++) {
            value += values[i];
            slope += carried[i];
        }
        if (values) {
            pass->r[segment.sum] += loop->sign * value;
            pass->slopes[segment.sum] += loop->sign * slope;
        }
        for (; i < segment.end; i++) {
            ((pdd_word *)pass->slopes)[segment.sum] |= ((const pdd_word *)carried)[i];
        }
    }
}

bool pdd_loop_pass(const pdd_loop *loop, const pdd_pass *pass, size_t first) {
    /* A slope needs the operands and the value, so the value may not replace one at once. */
    double *fresh = pass->r + first + (size_t)PDD_MOST_TREE * PDD_ROOM;
    bool holds = true;
    for (size_t block = 0; block < loop->block_count; block++) {
        block_state state;
        state.count = pdd_block_lanes(loop, block);
        pdd_loop_load(loop, block, pass->carried, pass->slopes + first, state.carried);
        if (!pass->is_of_masks) {
            pdd_loop_load(loop, block, pass->values, pass->r + first, state.values);
        }
        for (const pdd_instruction *at = loop->body; at < loop->body + loop->length; at++) {
            const size_t target = first + (size_t)at->target * PDD_ROOM;
            if (pass->is_of_masks) {
                join_masks(at, &state, (pdd_word *)pass->slopes + target);
            } else {
                holds &= pdd_loop_execute(at, fresh, state.values, state.count);
                holds &= differentiate(at, &state, fresh, pass->slopes + target);
                state.values[at->target] =
                    memcpy(pass->r + target, fresh, state.count * sizeof *fresh);
            }
            state.carried[at->target] = pass->slopes + target;
        }
        deliver(loop, pass, block, &state);
    }
    return holds;
}
