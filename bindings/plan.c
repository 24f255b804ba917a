#include "plan.h"

#include <lauxlib.h>
#include <string.h>

#include "callback.h"
#include "kernel.h"
#include "polydde/internal/structure.h"
#include "singles.h"
#include "values.h"

/* The functions below read fields of the table on top of the stack. */
typedef struct reader {
    lua_State *L;
    run *owner;
    int plan;
    int anchor;
    int arrays; /* The place of the table that holds what is allocated. */
    lua_Integer array_count;
} reader;

static void *allocate(reader *self, size_t count, size_t size) {
    void *memory = lua_newuserdatauv(self->L, count * size, 0);
    lua_rawseti(self->L, self->arrays, ++self->array_count);
    return memory;
}

static double read_number(lua_State *L, const char *field, double absent) {
    const double number = lua_getfield(L, -1, field) == LUA_TNUMBER ? lua_tonumber(L, -1) : absent;
    lua_pop(L, 1);
    return number;
}

static size_t read_count(lua_State *L, const char *field, size_t absent) {
    return (size_t)read_number(L, field, (double)absent);
}

static bool read_flag(lua_State *L, const char *field) {
    lua_getfield(L, -1, field);
    const bool flag = lua_toboolean(L, -1);
    lua_pop(L, 1);
    return flag;
}

/* NULL unless the field is a table. `count` may be NULL. */
static const double *read_array(reader *self, const char *field, size_t *count) {
    lua_State *L = self->L;
    const size_t length = lua_getfield(L, -1, field) == LUA_TTABLE ? (size_t)lua_rawlen(L, -1) : 0;
    double *array = length ? allocate(self, length, sizeof *array) : NULL;
    values_read_list(L, -1, length, array);
    lua_pop(L, 1);
    if (count) {
        *count = length;
    }
    return array;
}

/* The field holds an entry, or a Lua function whose entry is in the plan's table of that name. */
static pdd_function read_function(reader *self, const char *field, callback_role role) {
    lua_State *L = self->L;
    const int type = lua_getfield(L, -1, field);
    if (type == LUA_TFUNCTION) {
        lua_getfield(L, self->plan, field);
        lua_insert(L, -2);
        lua_rawget(L, -2);
        lua_remove(L, -2);
    } else if (type != LUA_TTABLE) {
        lua_pop(L, 1);
        return (pdd_function){0};
    }
    return callback_pop(L, self->owner, self->anchor, role, NULL);
}

static void read_delay(reader *self, pdd_delay *delay) {
    lua_State *L = self->L;
    lua_getfield(L, -1, "kernel");
    *delay = (pdd_delay){.kernel = polydde_to_kernel(L, lua_gettop(L))};
    lua_pop(L, 1);
    delay->state = read_count(L, "state", 0) - 1;
    delay->of = read_function(self, "of", CALLBACK_SIGNAL);
    if (!delay->kernel) {
        delay->lag = read_number(L, "lag", 0);
        delay->moving_lag = read_function(self, "lag", CALLBACK_SIGNAL);
        delay->max_lag = read_number(L, "max_lag", 0);
        delay->depth = delay->moving_lag.call ? read_count(L, "depth", 0) : 0;
    }
    delay->derivative = read_flag(L, "derivative");
}

/* From the plan's polydde.Delays. */
static void read_delays(reader *self, pdd_problem *problem) {
    lua_State *L = self->L;
    lua_getfield(L, -1, "delays");
    const size_t count = read_count(L, "count", 0);
    if (count == 0) {
        lua_pop(L, 1);
        return;
    }
    pdd_delay *delays = lua_newuserdatauv(L, count * sizeof *delays, 0);
    lua_rawseti(L, self->anchor, ANCHOR_DELAYS);
    size_t filled = read_count(L, "singles", 0);
    if (filled > 0) {
        singles_read(L, filled, delays);
    }
    lua_getfield(L, -1, "entries");
    for (lua_Integer entry = 1; filled < count; entry++) {
        lua_rawgeti(L, -1, entry);
        pdd_delay *first = delays + filled++;
        read_delay(self, first);
        if (first->state == PDD_NO_INDEX) {
            first->state = 0;
            for (size_t state = 1; !first->of.call && state < problem->state_count; state++) {
                delays[filled] = *first;
                delays[filled++].state = state;
            }
        }
        lua_pop(L, 1);
    }
    lua_pop(L, 2);
    problem->delays = delays;
    problem->delay_count = count;
}

static void read_event(reader *self, void *item) {
    pdd_event *event = item;
    event->times = read_array(self, "at", &event->time_count);
    event->when = read_function(self, "when", CALLBACK_WHEN);
    event->direction = (int)read_number(self->L, "direction", 0);
    event->stop = read_flag(self->L, "stop");
    event->apply = read_function(self, "apply", CALLBACK_APPLY);
}

static const void *read_list(reader *self, const char *field, size_t item_size,
                             void (*read_item)(reader *self, void *item), size_t *count) {
    lua_State *L = self->L;
    *count = lua_getfield(L, -1, field) == LUA_TTABLE ? (size_t)lua_rawlen(L, -1) : 0;
    char *items = *count ? allocate(self, *count, item_size) : NULL;
    for (size_t i = 0; i < *count; i++) {
        lua_rawgeti(L, -1, (lua_Integer)i + 1);
        read_item(self, items + i * item_size);
        lua_pop(L, 1);
    }
    lua_pop(L, 1);
    return items;
}

static const bool *read_algebraic(reader *self, size_t state_count) {
    lua_State *L = self->L;
    bool *flags = NULL;
    if (lua_getfield(L, -1, "algebraic") == LUA_TTABLE) {
        flags = allocate(self, state_count, sizeof *flags);
        for (size_t i = 0; i < state_count; i++) {
            flags[i] = lua_rawgeti(L, -1, (lua_Integer)i + 1) != LUA_TNIL;
            lua_pop(L, 1);
        }
    }
    lua_pop(L, 1);
    return flags;
}

static pdd_solution *read_previous(reader *self) {
    lua_State *L = self->L;
    pdd_solution *previous = NULL;
    if (lua_getfield(L, -1, "previous") == LUA_TUSERDATA) {
        previous = run_continue(L, self->owner, self->anchor, lua_gettop(L));
    }
    lua_pop(L, 1);
    return previous;
}

static void read_problem(reader *self, pdd_problem *problem) {
    lua_State *L = self->L;
    static const pdd_structure structure = {.switches = callback_switches,
                                            .lends_delays = true,
                                            .lend_workers = program_lend_workers,
                                            .narrow = callback_narrow};
    *problem =
        (pdd_problem){.state_count = read_count(L, "state_count", 0), .structure = &structure};
    problem->start = read_number(L, "start", 0);
    problem->finish = read_number(L, "finish", 0);
    if (lua_getfield(L, -1, "earlier_p") != LUA_TNIL) {
        self->owner->changed_at = problem->start;
    }
    lua_pop(L, 1);
    lua_getfield(L, -1, "rhs");
    problem->rhs = callback_pop(L, self->owner, self->anchor, CALLBACK_RHS, &problem->tangent);
    problem->constant_history = read_array(self, "constant_history", NULL);
    problem->history = read_function(self, "history", CALLBACK_HISTORY);
    if (!problem->constant_history && !problem->history.call) {
        problem->previous = read_previous(self);
    }
    problem->algebraic = read_algebraic(self, problem->state_count);
    problem->mass = read_array(self, "mass", NULL);
    problem->order = read_array(self, "order", NULL);
    problem->initial = read_array(self, "initial", NULL);
    problem->jumps = read_array(self, "jumps", &problem->jump_count);
    read_delays(self, problem);
    problem->events =
        read_list(self, "events", sizeof(pdd_event), read_event, &problem->event_count);
}

static int read_choice(lua_State *L, const char *field, const char *const choices[]) {
    lua_getfield(L, -1, field);
    const int choice = luaL_checkoption(L, -1, NULL, choices);
    lua_pop(L, 1);
    return choice;
}

/* An unknown name gives the first number past the integrators, which the core refuses. */
static pdd_integrator read_integrator(lua_State *L) {
    lua_getfield(L, -1, "integrator");
    const char *name = luaL_checkstring(L, -1);
    pdd_integrator found = PDD_INTEGRATOR_AUTO;
    while (pdd_integrator_name(found) && strcmp(pdd_integrator_name(found), name) != 0) {
        found++;
    }
    lua_pop(L, 1);
    return found;
}

/* From the merged solve options. */
static void read_settings(lua_State *L, pdd_options *options) {
    /* In the order of the enumeration. */
    static const char *const methods[] = {"auto", "equivalent", "quadrature", NULL};
    options->rtol = read_number(L, "rtol", options->rtol);
    options->atol = read_number(L, "atol", PDD_ATOL_AUTO);
    options->threads = read_count(L, "threads", 1);
    options->method = (pdd_method)read_choice(L, "method", methods);
    options->nodes = read_count(L, "nodes", options->nodes);
    options->integrator = read_integrator(L);
    options->max_step = read_number(L, "max_step", options->max_step);
    const size_t max_steps = read_count(L, "max_steps", 0);
    options->max_steps = max_steps ? max_steps : options->max_steps;
}

static void read_output_times(reader *self, const pdd_problem *problem, pdd_options *options) {
    options->keep_delays = read_flag(self->L, "keep_delays");
    options->at_count = read_count(self->L, "at", 0);
    if (!options->at_count) {
        options->at = read_array(self, "at", &options->at_count);
        return;
    }
    double *times = allocate(self, options->at_count, sizeof *times);
    run_grid_times(problem->start, problem->finish, options->at_count, options->at_count, times);
    options->at = times;
}

typedef struct paced_progress {
    pdd_progress progress;
    double seconds;
    double due;
} paced_progress;

static pdd_status call_paced(void *context, double t) {
    paced_progress *self = context;
    const double now = run_clock();
    if (now < self->due) {
        return PDD_OK;
    }
    self->due = now + self->seconds;
    return self->progress.call(self->progress.context, t);
}

/* After any call into Lua a compiled function checks all that it reads, which in a large model
 * costs as much as a step. */
static void pace_progress(reader *self, pdd_progress *progress) {
    lua_getfield(self->L, -1, "options");
    const double seconds = read_number(self->L, "progress_seconds", 0);
    lua_pop(self->L, 1);
    if (seconds > 0) {
        paced_progress *paced = allocate(self, 1, sizeof *paced);
        *paced = (paced_progress){.progress = *progress, .seconds = seconds};
        *progress = (pdd_progress){call_paced, paced};
    }
}

static void read_options(reader *self, const pdd_problem *problem, pdd_options *options) {
    *options = pdd_default_options();
    lua_getfield(self->L, -1, "options");
    read_settings(self->L, options);
    lua_pop(self->L, 1);
    options->atol_by_state = read_array(self, "atol_by_state", NULL);
    read_output_times(self, problem, options);
    const pdd_function progress = read_function(self, "progress", CALLBACK_PROGRESS);
    if (progress.call) {
        options->progress = callback_progress(progress);
        pace_progress(self, &options->progress);
    }
}

void plan_read(lua_State *L, run *owner, int plan, int anchor, pdd_problem *problem,
               pdd_options *options) {
    lua_createtable(L, 4, 0);
    reader self = {.L = L, .owner = owner, .plan = plan, .anchor = anchor, .arrays = lua_gettop(L)};
    lua_pushvalue(L, plan);
    read_problem(&self, problem);
    read_options(&self, problem, options);
    owner->named = read_flag(L, "named");
    owner->has_history = problem->history.call != NULL;
    owner->state_count = problem->state_count;
    owner->delay_count = problem->delay_count;
    lua_pop(L, 1);
}
