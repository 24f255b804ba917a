/* An explicit Runge-Kutta pair with dense output, as data. */
#ifndef POLYDDE_TABLEAU_H
#define POLYDDE_TABLEAU_H

enum { PDD_MOST_STAGES = 16, PDD_DENSE_ROWS = 4 };

typedef struct pdd_tableau {
    int order;
    int error_order;
    int dense_order;
    int result_stage; /* Its row is the step's weights, and its slope begins the next step. */
    int stage_count;  /* Stages after result_stage serve the dense output only. */
    double safety;
    double stability_limit;
    double edge_penalty; /* Optional: how far the dense output outgrows the estimate past that. */
    double c[PDD_MOST_STAGES];
    double a[PDD_MOST_STAGES][PDD_MOST_STAGES];
    int error_stages; /* The estimates use this many stages. */
    double error[PDD_MOST_STAGES];
    /* Optional estimate of lower order. With it, the error is 3 e^2 / sqrt(e^2 + coarse^2 / 100):
     * Hairer's formula, tripled to hold the dense output to the tolerance as other pairs do. */
    int has_coarse_error;
    double coarse_error[PDD_MOST_STAGES];
    /* The dense output is the cubic Hermite interpolant plus, with s = theta, r = 1 - theta and
     * d_j = h dense[j] . k, the term (s r)^2 (d_0 + s (d_1 + r (d_2 + s d_3))). */
    double dense[PDD_DENSE_ROWS][PDD_MOST_STAGES];
} pdd_tableau;

#endif
