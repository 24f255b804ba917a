/* Sliding along a switch that cannot be seen, or along a pole. The steps then stay tiny while a
 * slope keeps changing its sign, and bisection shows that the slope jumps between its two signs. */
#ifndef POLYDDE_CHATTER_H
#define POLYDDE_CHATTER_H

#include "steppers/stepper.h"

typedef struct pdd_chatter {
    int short_steps; /* In a row. */
    int findings;    /* Of a jump, in those. */
    double *work;
} pdd_chatter;

/* After each accepted attempt. `longest` is the longest step so far. PDD_SLIDING, with the state in
 * the system's error, if the solution slides. */
pdd_status pdd_chatter_review(pdd_chatter *self, pdd_system *system, const pdd_step *step,
                              double longest);
void pdd_chatter_release(pdd_chatter *self);

#endif
