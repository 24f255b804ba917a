/* The operations of a function of (t, y, z) and of some inputs, while they are recorded.
 * This header is for the bindings, and is not installed. */
#ifndef POLYDDE_GRAPH_H
#define POLYDDE_GRAPH_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "polydde/status.h"

typedef struct pdd_graph pdd_graph;

/* A value has its kind in the top bits, and below them its index among those of that kind. */
typedef uint32_t pdd_value;

typedef enum pdd_value_kind {
    PDD_VALUE_FIXED, /* A constant, or an operation on constants and inputs. */
    PDD_VALUE_INPUT,
    PDD_VALUE_TIME,
    PDD_VALUE_STATE,
    PDD_VALUE_DELAYED,
    PDD_VALUE_VARYING, /* Any other operation. */
    PDD_VALUE_BRANCH   /* The branch on which a switch is held. Only the assembler makes these. */
} pdd_value_kind;

enum { PDD_VALUE_INDEX_BITS = 28, PDD_VALUE_INDICES = 1 << PDD_VALUE_INDEX_BITS };

/* The constants 0 and 1, which are also false and true. */
enum { PDD_FALSE, PDD_TRUE };

static inline pdd_value pdd_value_make(pdd_value_kind kind, size_t index) {
    return (pdd_value)kind << PDD_VALUE_INDEX_BITS | (pdd_value)index;
}

static inline pdd_value_kind pdd_value_kind_of(pdd_value value) {
    return (pdd_value_kind)(value >> PDD_VALUE_INDEX_BITS);
}

static inline uint32_t pdd_value_index(pdd_value value) {
    return value & (PDD_VALUE_INDICES - 1);
}

/* Whether it is independent of t, y and z. */
static inline bool pdd_value_is_known(pdd_value value) {
    return pdd_value_kind_of(value) <= PDD_VALUE_INPUT;
}

typedef struct pdd_node {
    uint8_t operation;
    uint8_t marks;        /* The assembler's notes. */
    pdd_value operand[3]; /* PDD_FALSE for those that it does not use. */
} pdd_node;

/* Operations are numbered from 0; NULL past the last that a graph may be given. */
const char *pdd_operation_name(uint32_t operation);

/* NULL if memory has run out. */
pdd_graph *pdd_graph_create(void);
void pdd_graph_free(pdd_graph *graph);

/* The first failure of the next four functions, which give PDD_FALSE when they fail:
 * PDD_NO_MEMORY, or PDD_BAD_ARGUMENT for an operation or operand that does not exist. */
pdd_status pdd_graph_status(const pdd_graph *graph);

pdd_value pdd_graph_constant(pdd_graph *graph, double number);

/* A new input, which is this number at present. */
pdd_value pdd_graph_input(pdd_graph *graph, double number);

/* An operation on constants gives a constant. One that was recorded lately is not repeated.
 * The operands b and c of "element" and "locate" are the first and the last cell of a table. */
pdd_value pdd_graph_node(pdd_graph *graph, uint32_t operation, pdd_value a, pdd_value b,
                         pdd_value c);

/* Makes a table. Gives its first cell, and the others are the values that follow. */
pdd_value pdd_graph_table(pdd_graph *graph, const pdd_value *entries, size_t count);

/* The operations and inputs so far. */
size_t pdd_graph_size(const pdd_graph *graph);

bool pdd_graph_has(const pdd_graph *graph, pdd_value value);

/* For a value that is known. */
double pdd_graph_number(const pdd_graph *graph, pdd_value value);

/* NULL unless the value is a constant or an operation. Good until the graph next changes. */
const pdd_node *pdd_graph_find(const pdd_graph *graph, pdd_value value);

#endif
