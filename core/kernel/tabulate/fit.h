/* One Chebyshev series for the density, or for its logarithm, on one interval. */
#ifndef POLYDDE_KERNEL_FIT_H
#define POLYDDE_KERNEL_FIT_H

#include "kernel/tabulate/survey.h"
#include "quadrature/chebyshev.h"

typedef struct pdd_piece_fit {
    double from;
    double to;
    pdd_piece_form form;
    double terms[PDD_CHEBYSHEV_TERMS];
    size_t term_count;
    double peak;   /* The greatest |density| seen. */
    double error;  /* Of a fit that failed. */
    bool is_steep; /* It changes by many powers of ten from end to end. */
} pdd_piece_fit;

/* Whether one series matches the density from fit->from to fit->to. */
bool pdd_table_fit(pdd_table *table, pdd_piece_fit *fit);

#endif
