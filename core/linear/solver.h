/* LU solvers for square matrices of one pattern, behind one table of operations. */
#ifndef POLYDDE_LINEAR_SOLVER_H
#define POLYDDE_LINEAR_SOLVER_H

#include "linear/pattern.h"

/* A solver keeps this many factorisations at once. Slot 0 is real, and the others are complex:
 * their values and vectors have real and imaginary parts in turn. */
enum { PDD_SOLVER_SLOTS = 4 };

/* For a real matrix, in multiplications and additions as a plain loop over a column does them. */
typedef struct pdd_solver_cost {
    double factor;
    double solve;
} pdd_solver_cost;

typedef struct pdd_solver pdd_solver;

typedef struct pdd_solver_type {
    const char *name;
    size_t size; /* Of the struct that begins with a pdd_solver. It starts zeroed. */
    /* Studies the pattern and sets the cost; the factors get no room yet. PDD_UNSUPPORTED if the
     * solver does not suit the pattern. */
    pdd_status (*analyse)(pdd_solver *solver);
    /* PDD_NO_CONVERGENCE if the matrix is singular. */
    pdd_status (*factor)(pdd_solver *solver, int slot, const double *values);
    /* Replaces the right-hand sides of slots 0 to count - 1 by the solutions. They follow each
     * other in x: the real one, then the complex ones. */
    void (*solve)(pdd_solver *solver, int count, double *x);
    void (*release)(pdd_solver *solver); /* Optional. */
} pdd_solver_type;

struct pdd_solver {
    const pdd_solver_type *type;
    const pdd_pattern *pattern;
    pdd_solver_cost cost;
    void *factors[PDD_SOLVER_SLOTS]; /* Freed with the solver. */
};

extern const pdd_solver_type pdd_dense_solver;
extern const pdd_solver_type pdd_tridiagonal_solver;
extern const pdd_solver_type pdd_banded_solver;
extern const pdd_solver_type pdd_sparse_solver;

/* Of `type`, or the cheapest for the pattern if that is NULL. The pattern must include the
 * diagonal, and outlive the solver. */
pdd_status pdd_solver_create(const pdd_solver_type *type, const pdd_pattern *pattern,
                             pdd_solver **solver);
void pdd_solver_free(pdd_solver *solver);

/* The doubles in one of a slot's numbers. */
static inline size_t pdd_slot_parts(int slot) {
    return slot == 0 ? 1 : 2;
}

/* Where a slot's vector begins, for matrices of this size. */
static inline size_t pdd_slot_offset(int slot, size_t size) {
    return slot == 0 ? 0 : (2 * (size_t)slot - 1) * size;
}

#endif
