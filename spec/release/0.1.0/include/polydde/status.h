/* How every function of the core reports failure. */
#ifndef POLYDDE_STATUS_H
#define POLYDDE_STATUS_H

#include <stddef.h>

/* New codes are only ever appended. */
typedef enum pdd_status {
    PDD_OK = 0,
    PDD_NO_MEMORY,
    PDD_BAD_ARGUMENT,
    PDD_CALLBACK_FAILED, /* A user's function failed; its context holds the reason. */
    PDD_NOT_FINITE,      /* NaN or infinity. From a callback: "retry with a smaller step". */
    PDD_BLOW_UP,         /* The solution grows without bound. */
    PDD_STEP_TOO_SMALL,
    PDD_TOO_MANY_STEPS,
    PDD_NEGATIVE_LAG,
    PDD_LAG_TOO_LONG,  /* A moving lag passed its max_lag. */
    PDD_SOLUTION_ENDS, /* A moving lag is caught on a jump: no solution exists beyond it. */
    PDD_EVENTS_PILE_UP,
    PDD_CANCELLED,
    PDD_OUT_OF_RANGE, /* A time that was not solved, or not kept. */
    PDD_DIVERGES,     /* An integral has no finite value. */
    PDD_NO_CONVERGENCE,
    PDD_UNSUPPORTED /* The method does not apply to this problem. */
} pdd_status;

#define PDD_NO_INDEX ((size_t)-1)

/* The circumstances of a failure. */
typedef struct pdd_error {
    pdd_status status;
    const char *detail; /* A static phrase that narrows the cause, or NULL. */
    double t;           /* When, or NaN. */
    double value;       /* The offending number, or NaN. */
    size_t state;       /* Which state, delay or event (from 0), or PDD_NO_INDEX. */
    size_t delay;
    size_t event;
} pdd_error;

/* An error with this status and detail, and no circumstances. */
pdd_error pdd_error_make(pdd_status status, const char *detail);

/* A stable lower-case identifier, such as "blow_up". */
const char *pdd_status_name(pdd_status status);

#endif
