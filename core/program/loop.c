/* Runs a loop with the widest vector instructions that the processor has. */
#include "program/loop.h"

#include <stdatomic.h>
#include <string.h>

#include "base/wide.h"

/* The operations and operands, summed over blocks, that a thread takes at a time. */
enum { GRAIN_WORK = 128 };

typedef struct evaluation {
    const pdd_loop *loop;
    double *registers;
    const double *spaces[SPACE_COUNT];
    atomic_bool holds;
} evaluation;

#define TABLE a, a /* No loop reads a table. */

/* A result may replace an operand, but only lane for lane. */
#define ON_LANES(name, operands, value, slope)                                                     \
    case OP_##name:                                                                                \
        if (pdd_runs_in_loops(OP_##name)) {                                                        \
            PDD_INDEPENDENT                                                                        \
            for (size_t i = 0; i < count; i++) {                                                   \
                const double A = a[i], B = b[i], C = c[i];                                         \
                (void)B, (void)C;                                                                  \
                out[i] = (value);                                                                  \
            }                                                                                      \
        }                                                                                          \
        break;

/* NOLINTNEXTLINE(readability-function-size) */
PDD_INLINE bool operate(uint32_t operation, double *out, const double *a, const double *b,
                        const double *c, size_t count) {
    bool holds = true;
    switch (operation) {
        PDD_OPERATIONS(ON_LANES) /* NOLINT(bugprone-branch-clone) */
    default:
        break;
    }
    return holds;
}

PDD_INLINE bool all_equal(const double *values, size_t count) {
    size_t others = 0;
    for (size_t i = 0; i < count; i++) {
        others += values[i] != values[0];
    }
    return others == 0;
}

/* The same products as in near_power. */
PDD_INLINE void raise_all(double *out, const double *a, int n, size_t count) {
    for (size_t i = 0; i < count; i += PDD_VECTOR) {
        pdd_octet x = PDD_OCTET_AT(a + i);
        pdd_octet product = (pdd_octet){0} + 1;
        for (int rest = n; rest > 0; rest /= 2) {
            if (rest % 2 == 1) {
                product *= x;
            }
            if (rest > 1) {
                x *= x;
            }
        }
        PDD_OCTET_AT(out + i) = product;
    }
}

PDD_WIDEST static bool execute(const pdd_instruction *at, double *out, const double *const *vectors,
                               size_t count) {
    const uint32_t operation = at->form / CHAIN_COUNT;
    const double *a = vectors[at->a];
    const double *b = vectors[at->b];
    if (operation == OP_near_power && is_small_power(b[0]) && all_equal(b, count)) {
        raise_all(out, a, (int)b[0], count);
        return true;
    }
    pdd_vector_function *function =
        at->form % CHAIN_COUNT == PDD_EXACTLY ? NULL : pdd_vector_function_for(operation);
    if (function) {
        function(out, a, b, count);
        return true;
    }
    return operate(operation, out, a, b, vectors[at->c], count);
}

/* It fills whole vectors, and so may pass the end. */
PDD_INLINE void repeat(const double *value, double *out, size_t count) {
    uint64_t bits = 0;
    memcpy(&bits, value, sizeof bits);
    for (size_t i = 0; i < count; i += PDD_VECTOR) {
        *(pdd_octet_bits *)(out + i) = (pdd_octet_bits){0} + bits;
    }
}

/* `filled` is the index that all of `room` holds already, if any. */
PDD_INLINE const double *load(const pdd_loop *loop, pdd_access access, const double *space,
                              size_t count, double *restrict room, uint32_t *filled) {
    if (access.pattern == ACCESS_CONSECUTIVE) {
        return space + access.first;
    }
    if (access.pattern == ACCESS_RUNS) {
        const uint32_t *run = loop->lists + access.first;
        for (size_t from = 0; from < count; from = run[RUN_END], run += RUN_ENTRIES) {
            const double *source = space + run[RUN_FIRST];
            if (run[RUN_STEP] == 0) {
                repeat(source, room + from, run[RUN_END] - from);
            } else {
                memcpy(room + from, source, (run[RUN_END] - from) * sizeof *room);
            }
        }
        *filled = UINT32_MAX;
    } else if (access.pattern == ACCESS_LISTED) {
        const uint32_t *list = loop->lists + access.first;
        for (size_t i = 0; i < count; i++) {
            memcpy(room + i, space + list[i], sizeof *room);
        }
        *filled = UINT32_MAX;
    } else if (*filled != access.first) {
        repeat(space + access.first, room, count);
        *filled = access.first;
    }
    return room;
}

/* Sums lanes [from, end) as whole vectors, of which the first and the last are masked. */
PDD_INLINE double total(const double *terms, size_t from, size_t end) {
#define EIGHT(x) x, x, x, x, x, x, x, x
    static const uint64_t edges[] = {EIGHT(0), EIGHT(UINT64_MAX), EIGHT(0)};
    const size_t last = (end - 1) / PDD_VECTOR * PDD_VECTOR;
    pdd_octet_bits kept = *(const pdd_octet_bits *)(edges + PDD_VECTOR - from % PDD_VECTOR);
    pdd_octet sums = {0};
    for (size_t i = from - from % PDD_VECTOR; i < last; i += PDD_VECTOR) {
        sums += (pdd_octet)((pdd_octet_bits)PDD_OCTET_AT(terms + i) & kept);
        kept = ~(pdd_octet_bits){0};
    }
    kept &= *(const pdd_octet_bits *)(edges + PDD_VECTOR + (last + PDD_VECTOR - end));
    sums += (pdd_octet)((pdd_octet_bits)PDD_OCTET_AT(terms + last) & kept);
    return ((sums[0] + sums[4]) + (sums[2] + sums[6])) +
           ((sums[1] + sums[5]) + (sums[3] + sums[7]));
}

PDD_WIDEST static void run_blocks(void *context, size_t first, size_t end) {
    evaluation *self = context;
    const pdd_loop *loop = self->loop;
    double *results = self->registers + loop->target;
    _Alignas(64) double room[PDD_MOST_TREE][PDD_ROOM];
    const double *vectors[PDD_MOST_TREE];
    uint32_t filled[PDD_MOST_TREE];
    memset(filled, 0xFF, sizeof filled);
    bool holds = true;
    for (size_t block = first; block < end; block++) {
        const size_t count = pdd_block_lanes(loop, block);
        const pdd_access *access = loop->access + block * loop->operand_count;
        for (size_t k = 0; k < loop->operand_count; k++) {
            vectors[k] =
                load(loop, access[k], self->spaces[loop->space[k]], count, room[k], &filled[k]);
        }
        for (size_t k = 0; k < loop->length; k++) {
            const pdd_instruction *at = &loop->body[k];
            const bool is_stored = k + 1 == loop->length && !loop->segments;
            double *out = is_stored ? results + block * PDD_BLOCK : room[at->target];
            holds &= execute(at, out, vectors, count);
            vectors[at->target] = out;
        }
        if (loop->segments) {
            size_t from = 0;
            for (size_t s = loop->first_segment[block]; s < loop->first_segment[block + 1]; s++) {
                results[s] = total(vectors[loop->result], from, loop->segments[s].end);
                from = loop->segments[s].end;
            }
        }
    }
    if (!holds) {
        atomic_store(&self->holds, false);
    }
}

/* The segments are added in one order, whichever threads summed them. */
bool pdd_loop_run(const pdd_loop *loop, const pdd_machine *machine, const double *y,
                  const double *z) {
    double *r = machine->registers;
    evaluation self = {.loop = loop, .registers = r, .spaces = {r, y, z}, .holds = true};
    pdd_workers_share(machine->workers, run_blocks, &self, loop->block_count,
                      GRAIN_WORK / (loop->length + loop->operand_count) + 1);
    for (size_t s = 0; loop->segments && s < loop->first_segment[loop->block_count]; s++) {
        r[loop->segments[s].sum] += loop->sign * r[loop->target + s];
    }
    return atomic_load(&self.holds);
}

PDD_WIDEST static void load_all(const pdd_loop *loop, size_t block, const double *const *spaces,
                                double *room, const double **vectors) {
    for (size_t k = 0; k < loop->operand_count; k++) {
        uint32_t filled = UINT32_MAX;
        vectors[k] =
            load(loop, loop->access[block * loop->operand_count + k], spaces[loop->space[k]],
                 pdd_block_lanes(loop, block), room + k * PDD_ROOM, &filled);
    }
}

void pdd_loop_load(const pdd_loop *loop, size_t block, const double *const *spaces, double *room,
                   const double **vectors) {
    load_all(loop, block, spaces, room, vectors);
}

bool pdd_loop_execute(const pdd_instruction *at, double *out, const double *const *vectors,
                      size_t count) {
    return execute(at, out, vectors, count);
}
