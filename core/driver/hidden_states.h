/* Finds a state that is lost below its absolute tolerance although it matters. */
#ifndef POLYDDE_HIDDEN_STATES_H
#define POLYDDE_HIDDEN_STATES_H

#include "driver/record.h"
#include "driver/scales.h"

typedef struct pdd_hidden_states {
    pdd_solution *solution; /* Gets the warnings. */
    const pdd_scales *scales;
    struct pdd_recovery *recoveries; /* By state. */
    double *threshold;               /* By state, as the probes take them. Then their work space. */
    bool *is_hidden;
    int warnings;
} pdd_hidden_states;

pdd_status pdd_hidden_states_init(pdd_hidden_states *self, pdd_solution *solution,
                                  const pdd_scales *scales);
void pdd_hidden_states_release(pdd_hidden_states *self);

/* After the attempt that is accepted: warns of a hidden state that grows back by itself, as its
 * error then grows with it, and of one that drives a visible state. */
pdd_status pdd_hidden_states_review(pdd_hidden_states *self, pdd_stepper *stepper,
                                    const pdd_step *step);

/* At the end: warns of a state that was hidden throughout. */
pdd_status pdd_hidden_states_conclude(pdd_hidden_states *self);

#endif
