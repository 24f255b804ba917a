/* Makes a loop of a group of trees: one body, and where each lane finds its operands. */
#include <stdlib.h>
#include <string.h>

#include "base/array.h"
#include "program/assembly.h"

/* More runs than this in a block take longer to copy than a list of indices does. */
enum { MOST_RUNS = 8 };

typedef struct roller {
    pdd_assembly *work;
    pdd_loop *loop;
    const pdd_tree *trees;
    bool stores;
    size_t list_count, list_capacity;
} roller;

/* Lists the operands of a node from left to right, and returns the end of the list. */
static pdd_value *list_operands(const pdd_graph *graph, const pdd_node *node, pdd_value *list) {
    for (size_t k = 0; k < pdd_operand_count(node->operation); k++) {
        const pdd_value operand = node->operand[k];
        if (pdd_is_inner(graph, operand)) {
            list = list_operands(graph, pdd_varying_node(graph, operand), list);
        } else {
            *list++ = operand;
        }
    }
    return list;
}

static size_t lane_operands(const roller *self, size_t lane, pdd_value *list) {
    const pdd_graph *graph = self->work->graph;
    const pdd_value root = self->trees[lane].root;
    if (self->stores || pdd_is_inner(graph, root)) {
        return (size_t)(list_operands(graph, pdd_varying_node(graph, root), list) - list);
    }
    *list = root;
    return 1;
}

static void write_body(const roller *self) {
    pdd_assembly *work = self->work;
    pdd_loop *loop = self->loop;
    pdd_value operands[PDD_MOST_TREE];
    loop->operand_count = lane_operands(self, 0, operands);
    for (size_t k = 0; k < loop->operand_count; k++) {
        loop->space[k] = pdd_space_of(operands[k]);
    }
    work->loop = loop;
    work->next_operand = 0;
    loop->result = (uint32_t)loop->operand_count;
    if (self->stores) {
        const pdd_node *root = pdd_varying_node(work->graph, self->trees->root);
        pdd_emit_node(work, root, loop->result, loop->result);
    } else {
        loop->result = pdd_emit_value(work, self->trees->root, loop->result);
    }
    work->loop = NULL;
}

static bool append_list(roller *self, const uint32_t *entries, size_t count) {
    while (self->list_count + count > self->list_capacity) {
        uint32_t *lists = pdd_array_reserve(self->loop->lists, self->list_capacity,
                                            &self->list_capacity, sizeof *lists);
        if (!lists) {
            return false;
        }
        self->loop->lists = lists;
    }
    memcpy(self->loop->lists + self->list_count, entries, count * sizeof *entries);
    self->list_count += count;
    return true;
}

static bool describe(roller *self, const uint32_t *indices, size_t count, pdd_access *access) {
    uint32_t runs[MOST_RUNS][RUN_ENTRIES];
    size_t run_count = 0;
    uint32_t lane = 0;
    for (; lane < count && run_count < MOST_RUNS; run_count++) {
        uint32_t *run = runs[run_count];
        run[RUN_FIRST] = indices[lane++];
        run[RUN_STEP] = lane < count && indices[lane] == run[RUN_FIRST] + 1;
        while (lane < count && indices[lane] == indices[lane - 1] + run[RUN_STEP]) {
            lane++;
        }
        run[RUN_END] = lane;
    }
    if (run_count == 1) {
        *access = (pdd_access){runs[0][RUN_STEP] ? ACCESS_CONSECUTIVE : ACCESS_SAME, indices[0]};
        return true;
    }
    *access = (pdd_access){lane < count ? ACCESS_LISTED : ACCESS_RUNS, (uint32_t)self->list_count};
    return lane < count ? append_list(self, indices, count)
                        : append_list(self, (const uint32_t *)runs, run_count * RUN_ENTRIES);
}

static bool find_operands(roller *self, size_t block) {
    pdd_loop *loop = self->loop;
    const size_t count = pdd_block_lanes(loop, block);
    uint32_t indices[PDD_MOST_TREE][PDD_BLOCK];
    memset(indices, 0, loop->operand_count * sizeof *indices);
    for (size_t i = 0; i < count; i++) {
        const size_t lane = block * PDD_BLOCK + i;
        pdd_value operands[PDD_MOST_TREE];
        const size_t listed =
            lane_operands(self, lane < loop->lanes ? lane : loop->lanes - 1, operands);
        for (size_t k = 0; k < listed; k++) {
            indices[k][i] = pdd_index_of(self->work, operands[k]);
        }
    }
    bool described = true;
    for (size_t k = 0; k < loop->operand_count && described; k++) {
        described =
            describe(self, indices[k], count, &loop->access[block * loop->operand_count + k]);
    }
    return described;
}

static bool ends_segment(const roller *self, size_t lane) {
    return lane + 1 == self->loop->lanes || (lane + 1) % PDD_BLOCK == 0 ||
           self->trees[lane + 1].sum != self->trees[lane].sum;
}

static bool find_segments(const roller *self) {
    pdd_loop *loop = self->loop;
    uint32_t count = 0;
    for (size_t lane = 0; lane < loop->lanes; lane++) {
        count += ends_segment(self, lane);
    }
    loop->segments = pdd_array_new(count, sizeof *loop->segments);
    loop->first_segment = pdd_array_new(loop->block_count + 1, sizeof *loop->first_segment);
    if (!loop->segments || !loop->first_segment) {
        return false;
    }
    loop->target = pdd_take_registers(self->work, count);
    count = 0;
    for (size_t lane = 0; lane < loop->lanes; lane++) {
        if (ends_segment(self, lane)) {
            loop->segments[count++] = (pdd_segment){
                (uint32_t)(lane % PDD_BLOCK) + 1, pdd_index_of(self->work, self->trees[lane].sum)};
            loop->first_segment[lane / PDD_BLOCK + 1] = count;
        }
    }
    return true;
}

static bool roll(roller *self) {
    pdd_loop *loop = self->loop;
    write_body(self);
    loop->access = pdd_array_new(loop->block_count * loop->operand_count, sizeof *loop->access);
    bool done = loop->access != NULL;
    for (size_t block = 0; block < loop->block_count && done; block++) {
        done = find_operands(self, block);
    }
    if (!self->stores) {
        return done && find_segments(self);
    }
    loop->target = pdd_take_registers(self->work, pdd_whole_vectors(loop->lanes));
    for (uint32_t lane = 0; lane < loop->lanes; lane++) {
        self->work->place[pdd_value_index(self->trees[lane].root)] = loop->target + lane;
    }
    return done;
}

void pdd_emit_loop(pdd_assembly *work, const pdd_group *group, const pdd_tree *trees) {
    pdd_program *program = work->program;
    pdd_loop *loops =
        pdd_array_reserve(program->loops, program->size.loops, &work->loop_capacity, sizeof *loops);
    if (!loops) {
        work->failed = true;
        return;
    }
    program->loops = loops;
    pdd_emit(work, OP_loop, 0, (uint32_t)program->size.loops);
    roller self = {.work = work,
                   .loop = &loops[program->size.loops++],
                   .trees = trees,
                   .stores = group->sink == SINK_STORE};
    *self.loop = (pdd_loop){.lanes = group->count,
                            .block_count = (group->count + PDD_BLOCK - 1) / PDD_BLOCK,
                            .sign = group->sink == SINK_SUBTRACT ? -1 : 1};
    work->failed |= !roll(&self);
}
