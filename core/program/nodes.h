/* The inside of a graph. */
#ifndef POLYDDE_NODES_H
#define POLYDDE_NODES_H

#include "polydde/internal/graph.h"
#include "program/operations.h"

typedef struct pdd_fixed_node {
    pdd_node node;
    double number; /* For the present inputs. */
} pdd_fixed_node;

/* In each list, a node comes after its operands. */
struct pdd_graph {
    pdd_node *varying;
    size_t varying_count, varying_capacity;
    pdd_fixed_node *fixed;
    size_t fixed_count, fixed_capacity;
    double *inputs;
    size_t input_count, input_capacity;
    pdd_value *recent; /* A hash set of nodes, in which 0 is a gap. */
    size_t recent_count, recent_capacity;
    pdd_status status;
};

static inline bool pdd_value_varies(pdd_value value) {
    return pdd_value_kind_of(value) == PDD_VALUE_VARYING;
}

/* For a value of the kind PDD_VALUE_VARYING. */
static inline pdd_node *pdd_varying_node(const pdd_graph *graph, pdd_value value) {
    return &graph->varying[pdd_value_index(value)];
}

/* Multiplicative hashing: Knuth, The Art of Computer Programming, volume 3, section 6.4. */
static inline size_t pdd_hash(uint64_t first, uint64_t second) {
    const uint64_t odd = 0x9E3779B97F4A7C15;
    const uint64_t mixed = first * odd;
    return (size_t)(((mixed ^ mixed >> 32) + second) * odd >> 36);
}

static inline size_t pdd_node_hash(const pdd_node *node) {
    return pdd_hash((uint64_t)node->operand[0] << 32 | node->operand[1],
                    (uint64_t)node->operand[2] << 8 | node->operation);
}

static inline bool pdd_nodes_agree(const pdd_node *a, const pdd_node *b) {
    return a->operand[0] == b->operand[0] && a->operand[1] == b->operand[1] &&
           a->operand[2] == b->operand[2] && a->operation == b->operation;
}

#endif
