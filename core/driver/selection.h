/* Which integrator takes the next step. */
#ifndef POLYDDE_SELECTION_H
#define POLYDDE_SELECTION_H

#include "linearisation/consistent.h"
#include "steppers/radau.h"

typedef struct pdd_selection {
    pdd_system *system;
    pdd_stepper *current;
    pdd_stepper *explicit_pair;   /* NULL if radau5 was asked for. */
    pdd_stepper *spare_pair;      /* dp5; or, while that stands in, the usual pair. */
    double rough_until;           /* Until when dp5 stands in, or infinity. */
    pdd_stepper *stiff;           /* Created when first needed. */
    pdd_consistency *consistency; /* Likewise. */
    pdd_radau_cost cost;
    bool automatic;
    bool is_too_dense; /* For radau5. */
    bool holds_stiff;
    bool looks_stiff; /* An explicit pair is held back by stability, and may not be replaced. */
    double stiff_since;
    double evidence;      /* For a switch, in steps. */
    double patience;      /* The evidence needed to go stiff; it grows when a switch did not pay. */
    double suspicion;     /* The evidence of stiffness that the pair's own estimate does not see. */
    bool is_guess;        /* The last switch rests on no more than that. */
    double explicit_step; /* The pair's length before it. */
    double switch_time;
    size_t switched_at;
    size_t trial_after; /* So many explicit steps earn a trial without any evidence. */
} pdd_selection;

/* Release it also after a failure. */
pdd_status pdd_selection_init(pdd_selection *self, pdd_system *system, pdd_integrator integrator);
void pdd_selection_release(pdd_selection *self);

/* Weighs an accepted step, and may change `current`. */
pdd_status pdd_selection_review(pdd_selection *self, const pdd_step *step);

/* An explicit step's iteration diverged: a stiff term acts through a short lag. */
void pdd_selection_note_divergence(pdd_selection *self);

/* Jumps of the slope crowd the time until `until`. No pair keeps its order across them, and dp5
 * then takes the fewest evaluations: a sixth of vern6's in a network of oscillators. */
pdd_status pdd_selection_note_roughness(pdd_selection *self, double until);

/* The step cannot be made smaller: goes stiff if that is allowed and not yet so. */
bool pdd_selection_last_resort(pdd_selection *self);

/* Goes stiff for good, whichever integrator was named: a step longer than a neutral term's lag
 * reads its own slope, which only Newton's iteration settles. */
pdd_status pdd_selection_hold_stiff(pdd_selection *self);

/* For a system with a mass matrix, in place of pdd_system_slope at the history's end: see
 * pdd_consistency_solve. */
pdd_status pdd_selection_make_consistent(pdd_selection *self, const pdd_stage *rest, double *y,
                                         double *slope, bool *changed);

#endif
