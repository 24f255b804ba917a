/* The state of a tabulation, the calls of the user's density, and the survey: a first scan of the
 * whole support, so that no peak is stepped over. */
#ifndef POLYDDE_KERNEL_SURVEY_H
#define POLYDDE_KERNEL_SURVEY_H

#include "kernel/pieces.h"

/* A density below this has underflowed. */
#define PDD_UNDERFLOW 1e-280

/* Below this, a tail has too little room left to be followed further. */
#define PDD_NEAR_UNDERFLOW 1e-200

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

static inline bool pdd_table_is_ok(const pdd_table *table) {
    return table->error->status == PDD_OK;
}

/* Where formulas such as tau / (exp(tau) - 1) have lost six digits or more. */
static inline bool pdd_table_is_near_min(const pdd_table *table, double lag) {
    return lag - table->kernel->min < 1e-6 * table->median;
}

/* Records a failure, unless there is one already. */
void pdd_table_fail(pdd_table *table, pdd_status status, const char *detail, double lag);

/* The density. One that is not finite is a failure, except right at an end of the support. */
double pdd_table_value(pdd_table *table, double lag);

void pdd_table_survey(pdd_table *table);

/* The index of the first sample beyond a lag. */
size_t pdd_table_survey_after(const pdd_table *table, double lag);

#endif
