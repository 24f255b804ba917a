/* One integration under way. start.c sets it up, step.c takes a step, arrival.c handles what
 * happens at the step's end, slope.c finds the slope after a discontinuity, and run.c is the loop.
 */
#ifndef POLYDDE_RUN_STATE_H
#define POLYDDE_RUN_STATE_H

#include "driver/chatter.h"
#include "driver/controller.h"
#include "driver/event_set.h"
#include "driver/failure.h"
#include "driver/hidden_states.h"
#include "driver/past.h"
#include "driver/record.h"
#include "driver/schedule.h"
#include "driver/selection.h"
#include "driver/switches.h"
#include "driver/tracking.h"
#include "polydde/internal/run.h"

struct pdd_run {
    const pdd_problem *problem;
    const pdd_options *options;
    pdd_problem rescaled; /* What `problem` points to after pdd_run_rescale. */
    pdd_solution *solution;
    pdd_system *system;
    pdd_selection selection;
    pdd_controller controller;
    pdd_breakpoints breakpoints;
    pdd_schedule schedule;
    pdd_tracker tracker;
    pdd_event_set events;
    pdd_scales scales;
    pdd_hidden_states hidden;
    pdd_switch_set switches;
    pdd_past_points past;
    pdd_collapse collapse;
    pdd_chatter chatter;
    pdd_step step;
    double *vectors; /* Those of `step`, */
    double *spare;   /* and two more for work. */
    double stop;     /* The next time that a step must end on. */
    double latest;   /* Just before the next scheduled time. */
    int start_order; /* Of the discontinuity at the start. */
    bool has_begun;  /* What happens at the start time has been handled. */
    bool is_rough;   /* A jump or a kink has returned at the end, even if it is not propagated. */
    bool slope_is_known; /* step.slope holds at the history's end. */
    bool stopped;        /* By an event. */
    pdd_error failure;
    int forced_steps; /* Recent ones that missed the tolerance, being as short as can be. */
    double longest_step;
    double pace_time; /* The time reached when the pace was last checked. */
};

/* Creates the solution and all parts of a run that has its problem and options, and is otherwise
 * zero. The history is mapped by `matrix`, if that is not NULL. Release it also after a failure. */
pdd_status pdd_run_set_up(pdd_run *run, const double *matrix);

/* Releases all but the solution. */
void pdd_run_release(pdd_run *run);

/* Takes one accepted step, so that step.y is the state at the history's new end. */
pdd_status pdd_run_step(pdd_run *run);

/* Fires the events at the history's end, and propagates the discontinuity there, whose order is at
 * most `order`. */
pdd_status pdd_run_arrive(pdd_run *run, int order);

/* Propagates a discontinuity at or before the history's end. */
pdd_status pdd_run_propagate(pdd_run *run, pdd_breakpoint point);

/* Makes the trial piece the constant state at the history's end, and gives the stage there. */
pdd_stage pdd_run_end_stage(pdd_run *run);

/* Evaluates step.slope afresh, just after the history's end. Algebraic states are solved for first,
 * and *jumped says whether that moved them. */
pdd_status pdd_run_slope(pdd_run *run, bool *jumped);

/* A neutral term or a constraint brings a kink back for ever. Once it is too weak to matter, or if
 * a smoother one holds the steps down to a short lag, *order becomes PDD_SMOOTH. */
pdd_status pdd_run_forget_faded_kink(pdd_run *run, int *order);

/* network_jump.c. A network's jump is propagated by the second function, and is then a kink to the
 * rest of the driver. */
bool pdd_run_is_network(const pdd_run *run);
pdd_status pdd_run_propagate_jump(pdd_run *run, const double *before, const double *after);

#endif
