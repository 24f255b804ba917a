/* One solve as Lua sees it: a userdata that owns the solution and keeps the plan alive.
 * The plan is the table that lua/polydde/solve/plan.lua builds. */
#ifndef POLYDDE_BINDINGS_RUN_H
#define POLYDDE_BINDINGS_RUN_H

#include <lua.h>

#include "polydde/solution.h"
#include "program.h"

/* The anchor is a list of the Lua values that callbacks need. */
enum anchor_slot {
    ANCHOR_PLAN = 1,
    ANCHOR_FAILURE, /* The error of the callback that failed. */
    ANCHOR_DELAYS,  /* The problem's array, which the core borrows. */
    ANCHOR_ORIGIN,  /* The run whose `history` function this one reads through `previous`. */
    ANCHOR_Y,       /* The next six are made when Lua is first called. */
    ANCHOR_Y_KEYS,
    ANCHOR_Z,
    ANCHOR_Z_KEYS,
    ANCHOR_Z_PARTS,  /* By position in the keys: the table of a delay of every state. */
    ANCHOR_DIRECT,   /* The right-hand side as a function of plain numbers, if it is small. */
    ANCHOR_CALLBACKS /* From here on, three for each function. */
};

typedef struct run {
    pdd_solution *solution;
    struct run *origin; /* The run in ANCHOR_ORIGIN, or NULL. */
    program_host host;
    int anchor; /* Its place on host.L's stack while the core is entered; else 0. */
    int next_slot;
    size_t state_count;
    size_t delay_count;
    bool named;       /* y is keyed by names. */
    bool has_views;   /* The tables y and z exist. */
    bool has_direct;  /* ANCHOR_DIRECT holds a function. */
    size_t z_keys;    /* The number of keys in z. */
    bool failed;      /* ANCHOR_FAILURE holds an error. */
    bool has_history; /* Its own history is a function. */
    bool lent;        /* It is the history of another run, so only the collector frees it. */
    bool closed;
    double changed_at; /* When p last changed: by an event, or from an earlier run's. */
} run;

/* Pushes a run for the plan at `plan`, and then its anchor. */
run *run_push(lua_State *L, int plan);

/* Pushes a method of the plan, and the plan as its first argument. */
void run_push_method(lua_State *L, int anchor, const char *name);

/* The run at `index`; an error if it is closed or in use. */
run *run_check(lua_State *L, int index);

/* Gives the solution of the run at `previous`, to be the history of `self`. */
pdd_solution *run_continue(lua_State *L, run *self, int anchor, int previous);

/* Calls into the core go between these two, and nothing between them may raise an error.
 * run_enter pushes the anchor of the run at `index`, and run_leave removes it and raises a
 * callback's error, if any. */
void run_enter(lua_State *L, run *self, int index);
void run_leave(lua_State *L, run *self);

/* close(run): frees the solution now. */
int run_close(lua_State *L);

/* The time of day, in seconds. */
double run_clock(void);

/* Time k of `count` that are evenly spaced from `from` to exactly `to`. */
static inline double run_grid_time(double from, double to, size_t k, size_t count) {
    return k + 1 == count ? to : from + (to - from) * (double)k / (double)(count - 1);
}

/* The first `wanted` of them. */
void run_grid_times(double from, double to, size_t count, size_t wanted, double *times);

#endif
