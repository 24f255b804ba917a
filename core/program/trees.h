/* Finds what a graph repeats. It is cut into expression trees, at the values that are used more
 * than once and at the terms of long sums. Trees of one shape that do not depend on each other form
 * a group, which can run as a loop with a tree in each lane. */
#ifndef POLYDDE_TREES_H
#define POLYDDE_TREES_H

#include "program/nodes.h"

/* A varying node's marks. */
enum {
    MARK_EXACT = 1,   /* A decision depends on it, so it must be Lua's value to the last bit. */
    MARK_STORED = 2,  /* It has a register of its own. Any other is part of its one user's tree. */
    MARK_SUM = 4,     /* The last addition of a long sum, which is stored, */
    MARK_PARTIAL = 8, /* and the additions before it, which are not computed as such. */
    MARK_USED = 16
};

/* What becomes of a tree's value. */
typedef enum pdd_sink { SINK_STORE, SINK_ADD, SINK_SUBTRACT, SINK_COUNT } pdd_sink;

typedef struct pdd_tree {
    pdd_value root;
    pdd_value sum; /* That it is a term of, unless it is stored. */
} pdd_tree;

typedef struct pdd_group {
    pdd_sink sink;
    uint32_t level; /* It reads only what groups of lower levels compute. */
    size_t first;   /* In the trees. */
    size_t count;
} pdd_group;

typedef struct pdd_forest {
    pdd_group *groups; /* By level. */
    size_t group_count;
    pdd_tree *trees; /* Those of a group are in the graph's order, and a sum's are together. */
} pdd_forest;

static inline bool pdd_is_computed(const pdd_node *node) {
    return (node->marks & (MARK_USED | MARK_PARTIAL)) == MARK_USED;
}

/* Whether it is computed as a part of its user. */
static inline bool pdd_is_inner(const pdd_graph *graph, pdd_value value) {
    return pdd_value_varies(value) && !(pdd_varying_node(graph, value)->marks & MARK_STORED);
}

/* Sets the marks that these outputs lead to, and the checks if they are wanted. */
void pdd_mark_uses(const pdd_graph *graph, const pdd_value *outputs, size_t count,
                   bool with_checks);

/* For a graph so marked. `scratch` has an entry for each varying node. Release it in any case. */
pdd_status pdd_forest_find(const pdd_graph *graph, uint32_t *scratch, pdd_forest *forest);
void pdd_forest_release(pdd_forest *forest);

/* A long sum's terms, from the last to the first. */
typedef struct pdd_term_cursor {
    const pdd_node *addition; /* The next one to be taken apart, if any. */
    pdd_value first_term;
    bool done;
} pdd_term_cursor;

bool pdd_next_term(const pdd_graph *graph, pdd_term_cursor *cursor, pdd_value *term,
                   pdd_sink *sink);

#endif
