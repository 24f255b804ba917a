/* One expression for many sets of operands, each of which is a lane. It runs a block of lanes at a
 * time, and each instruction is applied to the whole block. */
#ifndef POLYDDE_LOOP_H
#define POLYDDE_LOOP_H

#include "program/code.h"

enum {
    PDD_BLOCK = 128, /* The vectors of a block stay in the first cache, and repay the dispatch. */
    PDD_VECTOR = 8,  /* The last block is filled up to a multiple of this with its last lane. */
    PDD_ROOM = PDD_BLOCK + PDD_VECTOR /* For a block, and a vector that passes its end. */
};

typedef enum pdd_space { SPACE_REGISTERS, SPACE_Y, SPACE_Z, SPACE_COUNT } pdd_space;

/* Where one operand lies, for the lanes of one block. */
typedef struct pdd_access {
    enum { ACCESS_SAME, ACCESS_CONSECUTIVE, ACCESS_RUNS, ACCESS_LISTED } pattern;
    uint32_t first; /* The first lane's index in its space, or where the runs or the list start. */
} pdd_access;

/* Lanes with the same index, or with consecutive ones. A run is three entries of `lists`. */
enum { RUN_END, RUN_FIRST, RUN_STEP, RUN_ENTRIES };

/* The lanes of one block that are terms of one sum. */
typedef struct pdd_segment {
    uint32_t end; /* In the block. */
    uint32_t sum; /* Its register. */
} pdd_segment;

/* In a loop's instruction, the chain is this if the value has to be Lua's to the last bit. */
enum { PDD_EXACTLY = 1 };

typedef struct pdd_loop {
    size_t lanes;
    size_t block_count;
    size_t operand_count;
    pdd_space space[PDD_MOST_TREE];
    pdd_access *access; /* [block][operand] */
    uint32_t *lists;

    /* Its registers are vectors, of which the operands are the first. */
    pdd_instruction body[PDD_MOST_TREE];
    size_t length;
    uint32_t result;

    /* From `target` on, each lane has a register; or each segment has, if the lanes are terms. */
    uint32_t target;
    pdd_segment *segments;
    uint32_t *first_segment; /* By block, with one more at the end. */
    double sign;
} pdd_loop;

static inline size_t pdd_whole_vectors(size_t lanes) {
    return (lanes + PDD_VECTOR - 1) / PDD_VECTOR * PDD_VECTOR;
}

static inline size_t pdd_block_lanes(const pdd_loop *loop, size_t block) {
    return block + 1 < loop->block_count ? PDD_BLOCK
                                         : pdd_whole_vectors(loop->lanes - block * PDD_BLOCK);
}

/* Points `vectors` at a block's operands, which it copies bit for bit to `room` if they are not
 * consecutive in their spaces. The room has PDD_ROOM doubles for each. */
void pdd_loop_load(const pdd_loop *loop, size_t block, const double *const *spaces, double *room,
                   const double **vectors);

/* One instruction of a loop's body. False if the program does not hold. */
bool pdd_loop_execute(const pdd_instruction *at, double *out, const double *const *vectors,
                      size_t count);

/* A slope, or the mask of bits that takes its place when the sparsity is sought. */
typedef uint64_t __attribute__((may_alias)) pdd_word;

/* One walk through a program, in which every register carries a word beside its value. */
typedef struct pdd_pass {
    bool is_of_masks; /* Then no values are computed. */
    double *r;
    double *slopes;
    const double *values[SPACE_COUNT];
    const double *carried[SPACE_COUNT];
} pdd_pass;

/* The registers that it works in, from `first` on. */
enum { PDD_PASS_REGISTERS = (PDD_MOST_TREE + 1) * PDD_ROOM };
bool pdd_loop_pass(const pdd_loop *loop, const pdd_pass *pass, size_t first);

/* False if the program does not hold here. */
bool pdd_loop_run(const pdd_loop *loop, const pdd_machine *machine, const double *y,
                  const double *z);

/* out = function(a, b) for whole vectors, within 4 units in the last place. */
typedef void pdd_vector_function(double *out, const double *a, const double *b, size_t count);

/* NULL if this processor and C library have none for the operation. */
pdd_vector_function *pdd_vector_function_for(uint32_t operation);

#endif
