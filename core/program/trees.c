/* Gives each tree a shape, and sorts the trees into groups. Every pass is linear. */
#include "program/trees.h"

#include <stdlib.h>

#include "base/array.h"
#include "program/code.h"

/* A shape is an index into the known ones, or a tree's operand: this bit, where the operand is read
 * from in the lowest two, and between them the first level that may read it. */
#define OPERAND UINT32_C(0x80000000)
enum { FROM_REGISTER, FROM_STATE, FROM_DELAYED, ORIGIN_BITS = 2 };

enum { FIRST_SLOTS = 64 };

/* An operation on shapes. One with the operation OP_output stands for a group: its operands are a
 * shape and a sink. */
typedef struct shape {
    pdd_node node;
    uint32_t level;
    uint32_t size; /* Operations and operands; for a group, its trees. */
} shape;

typedef struct survey {
    const pdd_graph *graph;
    uint32_t *shape_of; /* By varying node. */
    shape *shapes;
    size_t count, capacity;
    uint32_t *slots; /* A hash set of indices, with 0 for a gap. */
    size_t slot_count;
    bool failed;
    pdd_tree *trees; /* Unset while the trees are counted. */
} survey;

static uint32_t *find_slot(const survey *self, const pdd_node *node) {
    for (size_t at = pdd_node_hash(node);; at++) {
        uint32_t *slot = &self->slots[at & (self->slot_count - 1)];
        if (*slot == 0 || pdd_nodes_agree(&self->shapes[*slot].node, node)) {
            return slot;
        }
    }
}

static bool grow_slots(survey *self) {
    const size_t count = self->slot_count > 0 ? 4 * self->slot_count : FIRST_SLOTS;
    uint32_t *slots = pdd_array_new(count, sizeof *slots);
    if (!slots) {
        return false;
    }
    free(self->slots);
    self->slots = slots;
    self->slot_count = count;
    for (uint32_t i = 1; i < self->count; i++) {
        *find_slot(self, &self->shapes[i].node) = i;
    }
    return true;
}

static uint32_t level_of(const survey *self, uint32_t id) {
    return id & OPERAND ? (id & ~OPERAND) >> ORIGIN_BITS : self->shapes[id].level;
}

static uint32_t size_of(const survey *self, uint32_t id) {
    return id & OPERAND ? 1 : self->shapes[id].size;
}

/* Shape 0 stands for an unused operand, and is also what a lack of memory gives. */
static uint32_t intern(survey *self, const pdd_node *node) {
    const uint32_t *slot = find_slot(self, node);
    if (*slot != 0 || self->failed) {
        return *slot;
    }
    shape *shapes = pdd_array_reserve(self->shapes, self->count, &self->capacity, sizeof *shapes);
    self->shapes = shapes ? shapes : self->shapes;
    if (!shapes || (2 * self->count > self->slot_count && !grow_slots(self))) {
        self->failed = true;
        return 0;
    }
    const bool is_group = node->operation == OP_output;
    shape made = {.node = *node, .size = !is_group};
    for (size_t k = 0; k < (is_group ? 1 : 3); k++) {
        const uint32_t level = level_of(self, node->operand[k]);
        made.level = level > made.level ? level : made.level;
        made.size += is_group ? 0 : size_of(self, node->operand[k]);
    }
    shapes[self->count] = made;
    return *find_slot(self, node) = (uint32_t)self->count++;
}

static uint32_t register_shape(uint32_t level) {
    return OPERAND | level << ORIGIN_BITS | FROM_REGISTER;
}

static uint32_t operand_shape(const survey *self, pdd_value value) {
    switch (pdd_value_kind_of(value)) {
    case PDD_VALUE_STATE:
        return OPERAND | FROM_STATE;
    case PDD_VALUE_DELAYED:
        return OPERAND | FROM_DELAYED;
    case PDD_VALUE_VARYING: {
        const uint32_t own = self->shape_of[pdd_value_index(value)];
        return pdd_is_inner(self->graph, value) ? own : register_shape(level_of(self, own) + 1);
    }
    default:
        return register_shape(0);
    }
}

/* Stores operands, the largest first, until the tree is small enough. */
static void limit_size(const survey *self, const pdd_node *node, pdd_node *key) {
    for (;;) {
        size_t largest = 0;
        uint32_t size = 1;
        for (size_t k = 0; k < 3; k++) {
            size += size_of(self, key->operand[k]);
            largest =
                size_of(self, key->operand[k]) > size_of(self, key->operand[largest]) ? k : largest;
        }
        if (size <= PDD_MOST_TREE) {
            return;
        }
        pdd_varying_node(self->graph, node->operand[largest])->marks |= MARK_STORED;
        key->operand[largest] = operand_shape(self, node->operand[largest]);
    }
}

static uint32_t operation_shape(survey *self, size_t index) {
    const pdd_node *node = &self->graph->varying[index];
    /* The top bit of the operation sets the exact ones apart. */
    pdd_node key = {.operation = (uint8_t)(node->operation | (node->marks & MARK_EXACT) << 7)};
    for (size_t k = 0; k < pdd_operand_count(node->operation); k++) {
        key.operand[k] = operand_shape(self, node->operand[k]);
    }
    /* A cell waits for the one before it, so that a reader need wait only for the last. */
    if (pdd_reads_table(node->operation)) {
        key.operand[1] = operand_shape(self, node->operand[2]);
    } else if (node->operation == OP_cell && pdd_value_index(node->operand[1]) < index) {
        key.operand[1] = register_shape(level_of(self, self->shape_of[index - 1]));
    }
    limit_size(self, node, &key);
    return intern(self, &key);
}

static uint32_t sum_shape(const survey *self, const pdd_node *sum) {
    uint32_t level = 0;
    pdd_value term = 0;
    pdd_sink sink = SINK_ADD;
    for (pdd_term_cursor at = {.addition = sum}; pdd_next_term(self->graph, &at, &term, &sink);) {
        const uint32_t own = level_of(self, operand_shape(self, term));
        level = own > level ? own : level;
    }
    return register_shape(level);
}

/* Counts a tree; or, once each group's size has become its end, puts it in place from the back. */
static void add_tree(survey *self, uint32_t id, pdd_sink sink, pdd_tree tree) {
    const pdd_node key = {.operation = OP_output, .operand = {id, sink}};
    const uint32_t group = intern(self, &key);
    if (self->trees) {
        self->trees[--self->shapes[group].size] = tree;
    } else if (group != 0) {
        self->shapes[group].size++;
    }
}

static void add_trees(survey *self) {
    for (size_t i = self->graph->varying_count; i-- > 0;) {
        const pdd_node *node = &self->graph->varying[i];
        const pdd_value value = pdd_value_make(PDD_VALUE_VARYING, i);
        if (node->marks & MARK_SUM) {
            pdd_tree tree = {.sum = value};
            pdd_sink sink = SINK_ADD;
            pdd_term_cursor at = {.addition = node};
            while (pdd_next_term(self->graph, &at, &tree.root, &sink)) {
                add_tree(self, operand_shape(self, tree.root), sink, tree);
            }
        } else if (node->marks & MARK_STORED) {
            add_tree(self, self->shape_of[i], SINK_STORE, (pdd_tree){.root = value});
        }
    }
}

static int compare_groups(const void *left, const void *right) {
    const pdd_group *a = left;
    const pdd_group *b = right;
    return a->level != b->level ? (a->level > b->level) - (a->level < b->level)
                                : (a->first > b->first) - (a->first < b->first);
}

/* The groups follow the shapes of the operations, and were met from the graph's end backwards. */
static pdd_status gather_groups(survey *self, size_t first_group, pdd_forest *forest) {
    forest->groups = pdd_array_new(self->count - first_group, sizeof *forest->groups);
    if (!forest->groups) {
        return PDD_NO_MEMORY;
    }
    size_t total = 0;
    for (size_t i = self->count; i-- > first_group;) {
        shape *group = &self->shapes[i];
        forest->groups[forest->group_count++] =
            (pdd_group){(pdd_sink)group->node.operand[1], group->level, total, group->size};
        total += group->size;
        group->size = (uint32_t)total;
    }
    qsort(forest->groups, forest->group_count, sizeof *forest->groups, compare_groups);
    self->trees = forest->trees = pdd_array_new(total, sizeof *forest->trees);
    if (!self->trees) {
        return PDD_NO_MEMORY;
    }
    add_trees(self);
    return PDD_OK;
}

static pdd_status find_groups(survey *self, pdd_forest *forest) {
    for (size_t i = 0; i < self->graph->varying_count && !self->failed; i++) {
        const pdd_node *node = &self->graph->varying[i];
        if (node->marks & MARK_SUM) {
            self->shape_of[i] = sum_shape(self, node);
        } else if (pdd_is_computed(node)) {
            self->shape_of[i] = operation_shape(self, i);
        }
    }
    const size_t first_group = self->count;
    if (!self->failed) {
        add_trees(self);
    }
    return self->failed ? PDD_NO_MEMORY : gather_groups(self, first_group, forest);
}

pdd_status pdd_forest_find(const pdd_graph *graph, uint32_t *scratch, pdd_forest *forest) {
    *forest = (pdd_forest){0};
    survey self = {.graph = graph, .count = 1, .capacity = 1};
    self.shape_of = scratch;
    self.shapes = pdd_array_new(1, sizeof *self.shapes);
    const pdd_status status =
        self.shapes && grow_slots(&self) ? find_groups(&self, forest) : PDD_NO_MEMORY;
    free(self.shapes);
    free(self.slots);
    return status;
}

void pdd_forest_release(pdd_forest *forest) {
    free(forest->groups);
    free(forest->trees);
}
