/* polydde.native.orbits: periodic orbits, multipliers and bifurcation diagrams. Each function takes
 * a maker of plans (see family.h) and a table of settings. A failure gives nil and an error table.
 */
#include <lauxlib.h>

#include "analysis.h"
#include "family.h"
#include "orbit.h"
#include "values.h"

int luaopen_polydde_native_orbits(lua_State *L);

enum { MAKER = 1, SETTINGS, EXTRA, OWNER };

static double read_setting(lua_State *L, const char *field) {
    lua_getfield(L, SETTINGS, field);
    const double number = lua_isboolean(L, -1) ? lua_toboolean(L, -1) : lua_tonumber(L, -1);
    lua_pop(L, 1);
    return number;
}

/* Leaves the owner of the results at OWNER. */
static pdd_diagram *begin(lua_State *L) {
    luaL_checktype(L, SETTINGS, LUA_TTABLE);
    lua_settop(L, EXTRA);
    pdd_diagram *owner = orbit_push_owner(L);
    owner->options =
        (pdd_diagram_options){.range = {read_setting(L, "from"), read_setting(L, "to")},
                              .typical = read_setting(L, "typical"),
                              .orbit = {.tolerance = read_setting(L, "tolerance"),
                                        .multipliers = (size_t)read_setting(L, "count"),
                                        .keep_delays = read_setting(L, "keep_delays") != 0},
                              .doublings = (size_t)read_setting(L, "doublings"),
                              .max_unstable = (size_t)read_setting(L, "max_unstable"),
                              .keep_positive = read_setting(L, "keep_positive") != 0};
    return owner;
}

static int finish_orbit(lua_State *L, family *maker, pdd_diagram *owner, pdd_orbit *orbit,
                        pdd_error *error) {
    if (orbit) {
        error->status = pdd_diagram_keep(owner, 0, orbit);
    }
    family_close(maker);
    if (error->status != PDD_OK) {
        return analysis_push_failure(L, error);
    }
    orbit_push(L, OWNER, orbit);
    return 1;
}

/* multipliers(maker, settings [, state]): an orbit. */
static int multipliers(lua_State *L) {
    pdd_diagram *owner = begin(L);
    const double *state =
        lua_istable(L, EXTRA) ? values_push_copy(L, EXTRA, (size_t)lua_rawlen(L, EXTRA)) : NULL;
    family maker;
    pdd_orbit *orbit = NULL;
    pdd_error error;
    pdd_steady_multipliers(family_open(L, &maker, MAKER), owner->options.orbit, state, &orbit,
                           &error);
    return finish_orbit(L, &maker, owner, orbit, &error);
}

/* cycle(maker, settings): an orbit. */
static int cycle(lua_State *L) {
    pdd_diagram *owner = begin(L);
    family maker;
    pdd_orbit *orbit = NULL;
    pdd_error error;
    pdd_settled_cycle(family_open(L, &maker, MAKER), owner->options.orbit, &orbit, &error);
    return finish_orbit(L, &maker, owner, orbit, &error);
}

static void set_error(lua_State *L, const char *field, const pdd_error *error) {
    if (error->status != PDD_OK) {
        analysis_push_failure(L, error);
        lua_setfield(L, -3, field);
        lua_pop(L, 1);
    }
}

static void push_end(lua_State *L, const pdd_branch_end *end) {
    /* In the order of the enumeration. */
    static const char *const reasons[] = {"interrupted", "range",     "point",      "shrinks",
                                          "closed",      "unbounded", "homoclinic", "underflow",
                                          "too_long",    "vertical",  "negative",   "failed"};
    lua_createtable(L, 0, 3);
    analysis_set_string(L, "reason", reasons[end->reason]);
    analysis_set_position(L, "point", end->reason == PDD_END_POINT ? end->point : PDD_NO_INDEX);
    if (end->reason == PDD_END_FAILED || end->reason == PDD_END_NEGATIVE) {
        set_error(L, "error", &end->error);
    }
}

static void push_branch(lua_State *L, const pdd_branch *branch) {
    lua_createtable(L, (int)branch->count, 2);
    for (size_t k = 0; k < branch->count; k++) {
        orbit_push(L, OWNER, branch->samples[k].orbit);
        analysis_set_position(L, "point", branch->samples[k].point);
        lua_rawseti(L, -2, (lua_Integer)k + 1);
    }
    lua_createtable(L, 2, 0);
    for (int side = 0; side < 2; side++) {
        push_end(L, &branch->ends[side]);
        lua_rawseti(L, -2, side + 1);
    }
    lua_setfield(L, -2, "ends");
}

static void push_branches(lua_State *L, const pdd_diagram *diagram) {
    lua_createtable(L, (int)diagram->branch_count, 0);
    for (size_t b = 0; b < diagram->branch_count; b++) {
        push_branch(L, &diagram->branches[b]);
        lua_rawseti(L, -2, (lua_Integer)b + 1);
    }
}

static void push_point(lua_State *L, const pdd_diagram *diagram, const pdd_point *point) {
    static const char *const kinds[] = {"fold",     "branch", "hopf",
                                        "doubling", "torus",  "cycle_fold"};
    const pdd_branch *branch = &diagram->branches[point->branch];
    size_t sample = 0;
    while (branch->samples[sample].orbit != point->orbit) {
        sample++;
    }
    lua_createtable(L, 0, 9);
    analysis_set_string(L, "kind", kinds[point->kind]);
    analysis_set_position(L, "branch", point->branch);
    analysis_set_position(L, "sample", sample);
    analysis_set_position(L, "multiplicity", point->multiplicity - 1);
    analysis_set_number(L, "frequency", point->frequency);
    analysis_set_number(L, "l1", point->l1);
    analysis_set_flag(L, "located", point->located);
    analysis_set_flag(L, "followed", point->followed);
    analysis_set_list(L, "between", point->between, 2);
}

/* explore(maker, settings, seeds): { branches, points, data, conserved, error, lost_equilibrium,
 * lost_cycle }. The seeds are one list, and `settings.seeds` says how many it holds. */
static int explore(lua_State *L) {
    luaL_checktype(L, EXTRA, LUA_TTABLE);
    pdd_diagram *diagram = begin(L);
    const double *seeds = values_push_copy(L, EXTRA, (size_t)lua_rawlen(L, EXTRA));
    const size_t count = (size_t)read_setting(L, "seeds");
    family maker;
    const pdd_problem_family members = family_open(L, &maker, MAKER);
    maker.branches = &diagram->branch_count;
    pdd_error error;
    pdd_diagram_explore(diagram, members, seeds, count, &error);
    family_close(&maker);
    lua_createtable(L, 0, 6);
    push_branches(L, diagram);
    lua_setfield(L, -2, "branches");
    lua_createtable(L, (int)diagram->point_count, 0);
    for (size_t k = 0; k < diagram->point_count; k++) {
        push_point(L, diagram, &diagram->points[k]);
        lua_rawseti(L, -2, (lua_Integer)k + 1);
    }
    lua_setfield(L, -2, "points");
    lua_pushvalue(L, OWNER);
    lua_setfield(L, -2, "data");
    lua_pushinteger(L, (lua_Integer)diagram->conserved);
    lua_setfield(L, -2, "conserved");
    set_error(L, "error", &error);
    set_error(L, "lost_equilibrium", &diagram->lost_equilibrium);
    set_error(L, "lost_cycle", &diagram->lost_cycle);
    return 1;
}

/* at(maker, settings, data): by branch, the orbits at `settings.value`. */
static int at(lua_State *L) {
    const pdd_diagram *diagram = orbit_check_owner(L, EXTRA);
    pdd_diagram *found = begin(L);
    const double value = read_setting(L, "value");
    family maker;
    pdd_error error;
    pdd_diagram_at(diagram, family_open(L, &maker, MAKER), value, found, &error);
    family_close(&maker);
    if (error.status != PDD_OK) {
        return analysis_push_failure(L, &error);
    }
    push_branches(L, found);
    return 1;
}

int luaopen_polydde_native_orbits(lua_State *L) {
    static const luaL_Reg functions[] = {
        {"multipliers", multipliers}, {"cycle", cycle},     {"explore", explore}, {"at", at},
        {"read", orbit_read},         {"mesh", orbit_mesh}, {NULL, NULL}};
    luaL_newlib(L, functions);
    return 1;
}
