/* The switches of compiled functions, located as the run goes.
 *
 * Through a step, rhs and the lags keep the branches that they had at its start, so the step is
 * smooth. It is then ended where a switch would first have chosen otherwise (discontinuity locking:
 * Park and Barton, ACM Trans. Model. Comput. Simul. 6, 1996). An `of` function is called at past
 * times and cannot be locked, so its switches are only located. */
#ifndef POLYDDE_SWITCHES_H
#define POLYDDE_SWITCHES_H

#include "driver/boundaries.h"
#include "steppers/stepper.h"

typedef enum pdd_role { PDD_ROLE_RHS, PDD_ROLE_LAG, PDD_ROLE_OF } pdd_role;

typedef struct pdd_switch_set {
    pdd_system *system;
    struct pdd_switched_function *functions;
    size_t count;
    size_t capacity;
    double *work;
    double *moved_z;    /* Room for z, if some delay has a kernel. */
    double crossing;    /* The first in the last step that was searched, or infinity. */
    bool time_switched; /* The last update passed a switch of time alone. */
    int crowding;       /* Grows while kinks cut the steps short, and falls when they do not. */
} pdd_switch_set;

/* Release it also after a failure. */
pdd_status pdd_switch_set_init(pdd_switch_set *self, pdd_system *system,
                               const pdd_problem *problem);
void pdd_switch_set_release(pdd_switch_set *self);

/* Locks the branches, or frees them. */
void pdd_switch_set_hold(const pdd_switch_set *self, bool on);

/* Lowers *t to the first time in the trial step at which a switch leaves its branch. */
pdd_status pdd_switch_set_locate(pdd_switch_set *self, const pdd_step *step, double *t);

/* At the history's end: lets the functions of one role take their branches afresh. If any changed,
 * *order is lowered to that of the discontinuity. `wanted` is the length that the next step would
 * have. PDD_SLIDING if a switch has no branch that lasts. */
pdd_status pdd_switch_set_update(pdd_switch_set *self, pdd_role role, const pdd_stage *end,
                                 double wanted, int *order);

#endif
