/* One integration under way. solve.c sets it up, advance.c takes a step, arrival.c handles what
 * happens at the step's end, and restart.c finds the slope after a discontinuity. */
#ifndef POLYDDE_RUN_H
#define POLYDDE_RUN_H

#include "driver/controller.h"
#include "driver/record.h"
#include "driver/schedule.h"
#include "driver/selection.h"
#include "driver/tracking.h"
#include "driver/watches.h"

typedef struct pdd_run {
    const pdd_problem *problem;
    const pdd_options *options;
    pdd_solution *solution;
    pdd_system *system;
    pdd_selection selection;
    pdd_controller controller;
    pdd_breakpoints breakpoints;
    pdd_schedule schedule;
    pdd_tracker tracker;
    pdd_watches watches;
    pdd_step step;
    double *vectors;     /* Those of `step`. */
    double stop;         /* The next time that a step must end on. */
    double latest;       /* Just before the next scheduled time. */
    bool slope_is_known; /* step.slope holds at the history's end. */
    bool stopped;        /* By an event. */
    int forced_steps;    /* Recent ones that missed the tolerance, being as short as can be. */
    double longest_step;
    double pace_time; /* The time reached when the pace was last checked. */
} pdd_run;

/* Takes one accepted step, so that step.y is the state at the history's new end. */
pdd_status pdd_run_advance(pdd_run *run);

/* Fires the events at the history's end, and passes on a discontinuity there, of `order` or less.
 */
pdd_status pdd_run_arrive(pdd_run *run, int order);

/* Passes on a discontinuity at or before the history's end. */
pdd_status pdd_run_note(pdd_run *run, pdd_breakpoint point);

/* Makes the trial piece the constant state at the history's end, and gives the stage there. */
pdd_stage pdd_run_rest(pdd_run *run);

/* Evaluates step.slope afresh, just after the history's end. */
pdd_status pdd_run_slope(pdd_run *run);

/* A neutral term brings a kink back for ever, but usually weaker each time. Once it is too weak
 * to matter to a step, it no longer holds the steps down to a short lag: *order becomes PDD_SMOOTH.
 */
pdd_status pdd_run_forget_faded_kink(pdd_run *run, int *order);

#endif
