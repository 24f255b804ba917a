/* A bounded sample of a run's states, against which another run of the same problem measures its
 * difference. This header is for the bindings, and is not installed. */
#ifndef POLYDDE_TRACE_H
#define POLYDDE_TRACE_H

#include "polydde/internal/run.h"

typedef struct pdd_trace pdd_trace;

/* A difference is that of one state, over that state's largest magnitude. */
typedef struct pdd_comparison {
    double difference;   /* The greatest, */
    size_t state;        /* and whose it is, or PDD_NO_INDEX. */
    double scale;        /* That state's magnitude. */
    double agrees_until; /* The last time compared before a difference passed the accuracy. */
    double unrelated_at; /* From here on the runs have no digit in common; NaN if never. */
    bool abandoned;      /* For that reason the run was left before its end. */
} pdd_comparison;

/* NULL if there is no memory. */
pdd_trace *pdd_trace_create(size_t state_count, double start, double accuracy);
void pdd_trace_free(pdd_trace *trace);

/* Advances a run that has just been started, and records it in an empty trace. `reference` may be
 * NULL. Once the run is unrelated to that, it goes on only until it has lasted `overrun` times as
 * long. The comparison holds for the part that was solved, whatever the status. */
pdd_status pdd_trace_run(pdd_run *run, pdd_trace *trace, const pdd_trace *reference, double overrun,
                         pdd_comparison *comparison, pdd_error *error);

#endif
