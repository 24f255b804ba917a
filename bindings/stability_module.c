/* polydde.native.stability: equilibria and characteristic roots of a plan's problem. */
#include <lauxlib.h>
#include <math.h>

#include "analysis.h"
#include "polydde/internal/chart.h"
#include "polydde/internal/period.h"
#include "values.h"

int luaopen_polydde_native_stability(lua_State *L);

enum { PLAN = 1, STATE, EXTRA, RUN };

static run *push_run(lua_State *L, pdd_problem *problem) {
    luaL_checktype(L, STATE, LUA_TTABLE);
    pdd_options unused;
    return analysis_push_run(L, EXTRA, problem, &unused);
}

/* equilibrium(plan, guess, by_history): the state, as an array. */
static int equilibrium(lua_State *L) {
    pdd_problem problem;
    run *self = push_run(L, &problem);
    double *state = values_push_copy(L, STATE, problem.state_count);
    const bool by_history = lua_toboolean(L, EXTRA);
    pdd_error error;
    run_enter(L, self, RUN);
    const pdd_status status = pdd_equilibrium(&problem, by_history, state, &error);
    run_leave(L, self);
    if (status != PDD_OK) {
        return analysis_push_failure(L, &error);
    }
    values_push_list(L, state, problem.state_count);
    return 1;
}

static void push_roots(lua_State *L, const pdd_root *roots, pdd_spectrum spectrum) {
    lua_createtable(L, (int)spectrum.count, 3);
    for (size_t i = 0; i < spectrum.count; i++) {
        lua_createtable(L, 0, 2);
        analysis_set_number(L, "re", roots[i].re);
        analysis_set_number(L, "im", roots[i].im);
        lua_rawseti(L, -2, (lua_Integer)i + 1);
    }
    analysis_set_number(L, "bound", spectrum.bound);
    if (spectrum.essential > -INFINITY) {
        analysis_set_number(L, "essential", spectrum.essential);
        analysis_set_flag(L, "essential_is_exact", spectrum.essential_is_exact);
    }
    lua_pushinteger(L, (lua_Integer)spectrum.conserved);
    lua_setfield(L, -2, "conserved");
}

/* roots(plan, state, count): a list of { re =, im = }, with the fields of pdd_spectrum. */
static int roots(lua_State *L) {
    const lua_Integer count = luaL_checkinteger(L, EXTRA);
    luaL_argcheck(L, count >= 1 && count <= PDD_STABILITY_MAX_ROOTS, EXTRA, "out of range");
    pdd_problem problem;
    run *self = push_run(L, &problem);
    double *state = values_push_copy(L, STATE, problem.state_count);
    pdd_root *found = lua_newuserdatauv(L, (size_t)count * sizeof *found, 0);
    pdd_spectrum spectrum;
    pdd_error error;
    run_enter(L, self, RUN);
    const pdd_status status =
        pdd_characteristic_roots(&problem, state, (size_t)count, found, &spectrum, &error);
    run_leave(L, self);
    if (status != PDD_OK) {
        return analysis_push_failure(L, &error);
    }
    push_roots(L, found, spectrum);
    return 1;
}

/* leading(plan, guess, by_history): the leading mode, with the equilibrium as its `state`. */
static int leading(lua_State *L) {
    pdd_problem problem;
    run *self = push_run(L, &problem);
    double *state = values_push_copy(L, STATE, problem.state_count);
    const bool by_history = lua_toboolean(L, EXTRA);
    pdd_mode mode;
    pdd_error error;
    run_enter(L, self, RUN);
    const pdd_status status = pdd_leading_mode(&problem, by_history, state, &mode, &error);
    run_leave(L, self);
    if (status != PDD_OK) {
        return analysis_push_failure(L, &error);
    }
    lua_newtable(L);
    analysis_set_number(L, "growth", mode.growth);
    analysis_set_number(L, "frequency", mode.frequency);
    analysis_set_number(L, "margin", mode.margin);
    analysis_set_flag(L, "in_family", mode.in_family);
    const char *oscillation = mode.kind == PDD_CROSSING_HOPF ? "hopf" : "branch";
    analysis_set_string(L, "kind", mode.kind == PDD_CROSSING_ESSENTIAL ? "essential" : oscillation);
    analysis_set_list(L, "state", state, problem.state_count);
    return 1;
}

/* period(run, from): of a solution from that time on; nothing if it shows none. */
static int period(lua_State *L) {
    const double from = luaL_checknumber(L, 2);
    double found = NAN;
    if (pdd_solution_period(run_check(L, 1)->solution, from, &found) == PDD_NO_MEMORY) {
        return luaL_error(L, "not enough memory");
    }
    lua_pushnumber(L, found);
    return isnan(found) ? 0 : 1;
}

int luaopen_polydde_native_stability(lua_State *L) {
    static const luaL_Reg functions[] = {{"equilibrium", equilibrium},
                                         {"roots", roots},
                                         {"period", period},
                                         {"leading", leading},
                                         {NULL, NULL}};
    luaL_newlib(L, functions);
    return 1;
}
