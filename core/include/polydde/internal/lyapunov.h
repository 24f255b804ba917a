/* Lyapunov exponents. This header is for the core and the bindings, and is not installed. */
#ifndef POLYDDE_INTERNAL_LYAPUNOV_H
#define POLYDDE_INTERNAL_LYAPUNOV_H

#include "polydde/solution.h"

enum {
    PDD_LYAPUNOV_MAX_COUNT = 100,
    PDD_LYAPUNOV_MAX_WIDTH = 2000, /* States times (count + 1): a rescaling costs its square. */
    PDD_LYAPUNOV_BATCHES = 40
};

/* The caller sets `count` and `transient`; the rest is the result. */
typedef struct pdd_lyapunov {
    size_t count;
    double transient;                         /* The time after the start that is not measured. */
    double exponents[PDD_LYAPUNOV_MAX_COUNT]; /* Largest first. */
    double errors[PDD_LYAPUNOV_MAX_COUNT];    /* Their standard errors. */
    double drift[PDD_LYAPUNOV_MAX_COUNT]; /* The second half's estimate less the first half's, in
                                             standard errors of that difference. */
    double times[PDD_LYAPUNOV_BATCHES];   /* The end of each batch, and the estimates until then. */
    double running[PDD_LYAPUNOV_MAX_COUNT][PDD_LYAPUNOV_BATCHES];
    double dimension; /* Kaplan and Yorke's; NaN if it needs more exponents. */
    double tail_rate; /* An exponent below this depends on a kernel's far tail. */
    bool has_warning; /* The solver's first, with the states and delays of the problem. */
    pdd_warning warning;
} pdd_lyapunov;

/* Along the problem's own solution. A failure is that of a solve, or PDD_UNSUPPORTED with the
 * reason in error->detail. `options->at` is not read. */
pdd_status pdd_lyapunov_exponents(const pdd_problem *problem, const pdd_options *options,
                                  pdd_lyapunov *result, pdd_error *error);

#endif
