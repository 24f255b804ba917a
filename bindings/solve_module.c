/* polydde.native.solve: runs the core on a plan, and reports what happened. */
#include <lauxlib.h>
#include <math.h>

#include "plan.h"
#include "singles.h"
#include "solution.h"
#include "tables.h"
#include "trace.h"
#include "values.h"

int luaopen_polydde_native_solve(lua_State *L);

/* These set a field of the table on top of the stack. What the core left open stays nil. */
static void set_number(lua_State *L, const char *field, double value) {
    lua_pushnumber(L, value);
    lua_setfield(L, -2, field);
}

static void set_count(lua_State *L, const char *field, size_t count) {
    lua_pushinteger(L, (lua_Integer)count);
    lua_setfield(L, -2, field);
}

static void set_flag(lua_State *L, const char *field, bool flag) {
    lua_pushboolean(L, flag);
    lua_setfield(L, -2, field);
}

static void set_position(lua_State *L, const char *field, size_t index) {
    if (index != PDD_NO_INDEX) {
        set_count(L, field, index + 1);
    }
}

static void set_string(lua_State *L, const char *field, const char *text) {
    lua_pushstring(L, text);
    lua_setfield(L, -2, field);
}

static void push_stats(lua_State *L, const pdd_solution *solution, double seconds) {
    const pdd_stats stats = pdd_solution_stats(solution);
    lua_createtable(L, 0, 16);
    set_count(L, "steps", stats.steps);
    set_count(L, "rejected", stats.rejected);
    set_count(L, "evaluations", stats.evaluations);
    set_count(L, "jacobians", stats.jacobians);
    set_count(L, "factorisations", stats.factorisations);
    set_count(L, "switches", stats.switches);
    set_count(L, "stiff_steps", stats.stiff_steps);
    set_count(L, "located_switches", stats.located_switches);
    set_flag(L, "unseen_switches", stats.unseen_switches);
    size_t count = 0;
    const double *peaks = pdd_solution_peaks_if_hidden(solution, &count);
    if (peaks) { /* For solve/once.lua, which takes it out. */
        values_push_list(L, peaks, count);
        lua_setfield(L, -2, "peaks");
    }
    set_string(L, "integrator", pdd_integrator_name(stats.integrator));
    set_number(L, "seconds", seconds);
}

static void push_firings(lua_State *L, const pdd_solution *solution) {
    size_t count = 0;
    const pdd_firing *firings = pdd_solution_firings(solution, &count);
    lua_newtable(L);
    for (size_t i = 0; i < count; i++) {
        lua_createtable(L, 0, 2);
        set_number(L, "t", firings[i].t);
        set_position(L, "name", firings[i].event);
        lua_rawseti(L, -2, (lua_Integer)i + 1);
    }
}

static void push_warnings(lua_State *L, const pdd_solution *solution) {
    static const char *const kinds[] = {[PDD_WARNING_DRIFT] = "drift",
                                        [PDD_WARNING_STIFF] = "stiff",
                                        [PDD_WARNING_KERNEL] = "kernel",
                                        [PDD_WARNING_ATOL] = "atol"};
    size_t count = 0;
    const pdd_warning *warnings = pdd_solution_warnings(solution, &count);
    lua_newtable(L);
    for (size_t i = 0; i < count; i++) {
        lua_createtable(L, 0, 4);
        set_string(L, "kind", kinds[warnings[i].kind]);
        set_number(L, "t", warnings[i].t);
        set_number(L, "value", warnings[i].value);
        set_position(L, "delay", warnings[i].delay);
        if (warnings[i].kind == PDD_WARNING_ATOL) {
            set_position(L, "state", warnings[i].state);
        }
        lua_rawseti(L, -2, (lua_Integer)i + 1);
    }
}

static void push_error(lua_State *L, pdd_status status, const pdd_error *error) {
    if (status == PDD_OK) {
        lua_pushnil(L);
        return;
    }
    lua_createtable(L, 0, 7);
    set_string(L, "code", pdd_status_name(status));
    set_string(L, "detail", error->detail);
    if (!isnan(error->t)) {
        set_number(L, "t", error->t);
    }
    if (!isnan(error->value)) {
        set_number(L, "value", error->value);
    }
    set_position(L, "state", error->state);
    set_position(L, "delay", error->delay);
    set_position(L, "event", error->event);
}

/* A polydde.Tracing. */
typedef struct tracing {
    pdd_trace *trace; /* NULL for a plain solve. */
    const pdd_trace *reference;
    double overrun;
    pdd_comparison comparison;
} tracing;

static tracing read_tracing(lua_State *L, int table) {
    if (!lua_istable(L, table)) {
        return (tracing){0};
    }
    lua_getfield(L, table, "overrun");
    const double overrun = lua_tonumber(L, -1);
    lua_pop(L, 1);
    return (tracing){.trace = trace_in_field(L, table, "trace"),
                     .reference = trace_in_field(L, table, "reference"),
                     .overrun = overrun};
}

static void write_comparison(lua_State *L, int table, const pdd_comparison *comparison) {
    lua_pushvalue(L, table);
    set_number(L, "difference", comparison->difference);
    set_position(L, "state", comparison->state);
    set_number(L, "scale", comparison->scale);
    set_number(L, "agrees_until", comparison->agrees_until);
    if (!isnan(comparison->unrelated_at)) {
        set_number(L, "unrelated_at", comparison->unrelated_at);
    }
    set_flag(L, "abandoned", comparison->abandoned);
    lua_pop(L, 1);
}

/* As pdd_solve. */
static pdd_status solve_traced(const pdd_problem *problem, const pdd_options *options,
                               tracing *traced, pdd_solution **solution, pdd_error *error) {
    pdd_run *parts = NULL;
    pdd_status status = pdd_run_start(problem, options, &parts, error);
    if (status == PDD_OK) {
        status = pdd_trace_run(parts, traced->trace, traced->reference, traced->overrun,
                               &traced->comparison, error);
        *solution = pdd_run_finish(parts);
    }
    return status;
}

/* solve(plan, tracing or nil): the error or nil; then, if the integration began, the run, the time
 * reached, the stats, the firings (each `name` is the event's position) and the warnings. */
static int solve(lua_State *L) {
    enum { PLAN = 1, TRACING, RUN, ANCHOR };
    luaL_checktype(L, PLAN, LUA_TTABLE);
    lua_settop(L, TRACING);
    tracing traced = read_tracing(L, TRACING);
    run *self = run_push(L, PLAN);
    pdd_problem problem;
    pdd_options options;
    plan_read(L, self, PLAN, ANCHOR, &problem, &options);

    pdd_error error = pdd_error_make(PDD_OK, NULL);
    const double began = run_clock();
    run_enter(L, self, RUN);
    const pdd_status status =
        traced.trace ? solve_traced(&problem, &options, &traced, &self->solution, &error)
                     : pdd_solve(&problem, &options, &self->solution, &error);
    const double seconds = fmax(run_clock() - began, 0);
    if (self->failed && self->solution) {
        pdd_solution_free(self->solution);
        self->solution = NULL;
    }
    run_leave(L, self);

    push_error(L, status, &error);
    if (!self->solution) {
        return 1;
    }
    if (traced.trace) {
        write_comparison(L, TRACING, &traced.comparison);
    }
    values_charge_collector(L, pdd_solution_bytes(self->solution));
    lua_pushvalue(L, RUN);
    lua_pushnumber(L, pdd_solution_end(self->solution));
    push_stats(L, self->solution, seconds);
    push_firings(L, self->solution);
    push_warnings(L, self->solution);
    return 6;
}

/* The next three stand in for the debug library, which a host may have left out. */

/* where(f): "file:line" of its definition, or nothing for a C function. */
static int where(lua_State *L) {
    lua_Debug record;
    luaL_checktype(L, 1, LUA_TFUNCTION);
    lua_settop(L, 1);
    lua_getinfo(L, ">S", &record);
    if (record.linedefined < 0) {
        return 0;
    }
    lua_pushfstring(L, "%s:%d", record.short_src, record.linedefined);
    return 1;
}

/* parameters(f): how many it names, and whether it takes `...`. A C function has neither. */
static int parameters(lua_State *L) {
    lua_Debug record;
    luaL_checktype(L, 1, LUA_TFUNCTION);
    lua_settop(L, 1);
    const bool in_lua = !lua_iscfunction(L, 1);
    lua_getinfo(L, ">u", &record);
    lua_pushinteger(L, record.nparams);
    lua_pushboolean(L, in_lua && record.isvararg);
    return 2;
}

/* upvalue(f, n): its name and value, or nothing. */
static int upvalue(lua_State *L) {
    luaL_checktype(L, 1, LUA_TFUNCTION);
    const char *name = lua_getupvalue(L, 1, (int)luaL_checkinteger(L, 2));
    if (!name) {
        return 0;
    }
    lua_pushstring(L, name);
    lua_insert(L, -2);
    return 2;
}

int luaopen_polydde_native_solve(lua_State *L) {
    static const luaL_Reg functions[] = {
        {"solve", solve},
        {"trace", trace_new},
        {"state", solution_state},
        {"sample", solution_sample},
        {"outputs", solution_outputs},
        {"mesh", solution_mesh},
        {"count_singles", singles_count},
        {"column", solution_column},
        {"column_values", solution_column_values},
        {"delays", solution_delays},
        {"moments", solution_moments},
        {"extremes", solution_extremes},
        {"close", run_close},
        {"copy_fields", tables_copy_fields},
        {"same_fields", tables_same_fields},
        {"copy_numbers", tables_copy_numbers},
        {"is_ascending", tables_is_ascending},
        {"where", where},
        {"parameters", parameters},
        {"upvalue", upvalue},
        {NULL, NULL},
    };
    luaL_newlib(L, functions);
    return 1;
}
