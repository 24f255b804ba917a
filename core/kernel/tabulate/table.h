/* Turns a user's density into pieces that match it to about 13 digits, so that it is never called
 * again. A survey finds the mass; Chebyshev series are fitted between the breaks; and powers stand
 * for a singular end and for a heavy tail. */
#ifndef POLYDDE_KERNEL_TABLE_H
#define POLYDDE_KERNEL_TABLE_H

#include "kernel/pieces.h"
#include "quadrature/chebyshev.h"

/* A density below this has underflowed. */
#define PDD_VANISHED 1e-280

/* The greatest share of the mass by which one piece may ever be wrong. */
#define PDD_NOISY_SHARE 1e-12

typedef struct pdd_sample {
    double lag;
    double value;
} pdd_sample;

/* The first failure stays in error->status, and every later value reads as 0. */
typedef struct pdd_table {
    pdd_kernel *kernel;
    pdd_curve pdf;
    bool as_written;
    pdd_error *error;

    pdd_sample *survey; /* Ascending. */
    size_t survey_count;
    double start;      /* Before this the formula overflows, and the density is 0. */
    double end;        /* Max, or where the formula overflows after the density has died out. */
    double magnitude;  /* The integral of |density|, roughly. */
    double median;     /* Its distance above min. */
    pdd_sample lowest; /* Of all values seen. */
    pdd_sample highest;

    bool is_noisy;      /* The formula has lost digits, so less is asked of the pieces */
    double noisy_until; /* that start before this lag. */
    size_t piece_room;
    size_t term_room;
    size_t knot_room;
} pdd_table;

static inline bool pdd_table_is_sound(const pdd_table *table) {
    return table->error->status == PDD_OK;
}

static inline bool pdd_table_is_near_min(const pdd_table *table, double lag) {
    return lag - table->kernel->min < 1e-6 * table->median;
}

/* survey.c */

/* Records a failure, unless there is one already. */
void pdd_table_fail(pdd_table *table, pdd_status status, const char *detail, double lag);

/* The density. One that is not finite is a failure, except right at an end of the support. */
double pdd_table_value(pdd_table *table, double lag);

void pdd_table_survey(pdd_table *table);

/* The index of the first sample beyond a lag. */
size_t pdd_table_survey_after(const pdd_table *table, double lag);

/* fit.c */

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

/* breaks.c */

/* Looks for a jump, a kink or a cusp, well inside the interval. */
bool pdd_table_find_break(pdd_table *table, double from, double to, pdd_knot *knot);

/* The power of the distance with which a density that is smooth at an end vanishes there. The
 * offset points into the support, and is small. */
double pdd_table_vanishing_order(pdd_table *table, double end, double offset);

/* powers.c */

/* Whether a power of the given form matches the density from fit->from to fit->to. */
bool pdd_table_fit_power(pdd_table *table, pdd_piece_form form, pdd_piece_fit *fit);

/* table.c */

/* Makes the kernel's pieces and knots anew. PDD_NO_CONVERGENCE if it takes too many. */
void pdd_table_build(pdd_table *table);

#endif
