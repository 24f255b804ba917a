/* Radau IIA with s = 3, 5 and 7 stages: order 2s - 1, and a collocation polynomial of degree s.
 * Z_i is the state at node i, less the state at the step's start. */
#ifndef POLYDDE_RADAU_TABLEAU_H
#define POLYDDE_RADAU_TABLEAU_H

enum { PDD_RADAU_TABLEAUX = 3, PDD_RADAU_MOST_STAGES = 7 };

typedef double pdd_stage_matrix[PDD_RADAU_MOST_STAGES][PDD_RADAU_MOST_STAGES];

typedef struct pdd_radau_tableau {
    int stages;
    double nodes[PDD_RADAU_MOST_STAGES];
    /* [i][k]: the part of Z_i in the polynomial's coefficient of theta^k. */
    double powers[PDD_RADAU_MOST_STAGES][PDD_RADAU_MOST_STAGES + 1];
    /* Its derivatives at the nodes, from Z: the inverse of the Runge-Kutta matrix. */
    pdd_stage_matrix slopes;
    /* Of `slopes`: the real one, then the real and imaginary part of one of each pair. */
    double eigenvalues[PDD_RADAU_MOST_STAGES];
    /* To and from its eigenbasis, whose coordinates are in the same order. */
    pdd_stage_matrix to_modes;
    pdd_stage_matrix from_modes;
    /* Where theta (theta - c_1) ... (theta - c_s), the shape of the interpolation error, peaks. */
    double check;
    /* From Z: the polynomial's derivative at 0, and its change and derivative at `check`. */
    double start_slope[PDD_RADAU_MOST_STAGES];
    double check_value[PDD_RADAU_MOST_STAGES];
    double check_slope[PDD_RADAU_MOST_STAGES];
} pdd_radau_tableau;

extern const pdd_radau_tableau pdd_radau_tableaux[PDD_RADAU_TABLEAUX];

#endif
