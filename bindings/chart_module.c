/* polydde.native.chart: the boundary of the stable region in the unit square. */
#include <lauxlib.h>
#include <stdlib.h>

#include "analysis.h"
#include "polydde/internal/chart.h"
#include "values.h"

int luaopen_polydde_native_chart(lua_State *L);

enum { ANALYSE = 1, PROGRESS, START, STATE, CELLS, MOST_CELLS };

/* In the order of pdd_crossing. */
static const char *const KINDS[] = {"none",     "hopf",  "fold",      "branch",
                                    "doubling", "torus", "essential", NULL};

/* A failed call leaves its error on top of the stack, and is the last. */
typedef struct session {
    lua_State *L;
    size_t state_count;
    /* The call under way. */
    const double *point;
    double *state;
    pdd_mode *mode;
    pdd_status status;
} session;

static double field(lua_State *L, const char *name) {
    lua_getfield(L, -1, name);
    const double value = luaL_checknumber(L, -1);
    lua_pop(L, 1);
    return value;
}

/* Takes the session and the Lua function, which gives a state and a mode; or a state alone if the
 * point cannot be analysed; or nothing if there is no equilibrium. */
static int call_analyse(lua_State *L) {
    session *self = lua_touserdata(L, 1);
    lua_pushnumber(L, self->point[0]);
    lua_pushnumber(L, self->point[1]);
    values_push_list(L, self->state, self->state_count);
    lua_call(L, 3, 2);
    self->status = PDD_NO_CONVERGENCE;
    if (lua_istable(L, -2)) {
        values_read_list(L, 2, self->state_count, self->state);
        self->status = lua_istable(L, -1) ? PDD_OK : PDD_UNSUPPORTED;
    }
    if (self->status == PDD_OK) {
        *self->mode = (pdd_mode){.growth = field(L, "growth"),
                                 .frequency = field(L, "frequency"),
                                 .margin = field(L, "margin")};
        lua_getfield(L, -1, "in_family");
        self->mode->in_family = lua_toboolean(L, -1);
        lua_getfield(L, -2, "kind");
        self->mode->kind = (pdd_crossing)luaL_checkoption(L, -1, NULL, KINDS);
    }
    return 0;
}

static pdd_status analyse(void *context, const double point[2], double *state, pdd_mode *mode) {
    session *self = context;
    self->point = point;
    self->state = state;
    self->mode = mode;
    lua_pushcfunction(self->L, call_analyse);
    lua_pushlightuserdata(self->L, self);
    lua_pushvalue(self->L, ANALYSE);
    return lua_pcall(self->L, 2, 0, 0) == LUA_OK ? self->status : PDD_CALLBACK_FAILED;
}

static pdd_status progress(void *context, double fraction) {
    const session *self = context;
    lua_pushvalue(self->L, PROGRESS);
    lua_pushnumber(self->L, fraction);
    return lua_pcall(self->L, 1, 0, 0) == LUA_OK ? PDD_OK : PDD_CALLBACK_FAILED;
}

static int push_chart(lua_State *L) {
    const pdd_chart *chart = lua_touserdata(L, 1);
    lua_newtable(L);
    for (size_t i = 0; i < chart->count; i++) {
        const pdd_chart_vertex *vertex = &chart->vertices[i];
        values_push_list(L, vertex->point, 2);
        analysis_set_number(L, "frequency", vertex->frequency);
        analysis_set_string(L, "kind", KINDS[vertex->kind]);
        analysis_set_flag(L, "begins_loop", vertex->begins_loop);
        analysis_set_flag(L, "begins_piece", vertex->begins_piece);
        lua_rawseti(L, -2, (lua_Integer)i + 1);
    }
    analysis_set_number(L, "cells", (double)chart->cells);
    analysis_set_number(L, "evaluations", (double)chart->evaluations);
    analysis_set_number(L, "ended", chart->ended);
    analysis_set_number(L, "undefined", chart->undefined);
    analysis_set_number(L, "neutral", chart->neutral);
    analysis_set_flag(L, "resolved", chart->resolved);
    for (int axis = 0; axis < 2; axis++) {
        values_push_list(L, chart->unresolved[axis], 2);
        lua_setfield(L, -2, axis == 0 ? "unresolved_x" : "unresolved_y");
    }
    analysis_set_flag(L, "has_jumps", chart->has_jumps);
    return 1;
}

/* trace(analyse, progress, start, state, cells, most_cells): the vertices, with the other fields of
 * pdd_chart. analyse(x, y, guess) and progress(fraction) may raise errors. */
static int trace(lua_State *L) {
    luaL_checktype(L, START, LUA_TTABLE);
    luaL_checktype(L, STATE, LUA_TTABLE);
    session self = {.L = L, .state_count = (size_t)lua_rawlen(L, STATE)};
    pdd_chart_problem problem = {.analyse = analyse,
                                 .progress = lua_isnil(L, PROGRESS) ? NULL : progress,
                                 .context = &self,
                                 .state_count = self.state_count,
                                 .cells = (size_t)luaL_checkinteger(L, CELLS),
                                 .most_cells = (size_t)luaL_checkinteger(L, MOST_CELLS)};
    values_read_list(L, START, 2, problem.start);
    problem.state = values_push_copy(L, STATE, self.state_count);
    pdd_chart chart;
    const pdd_status status = pdd_stability_chart(&problem, &chart);
    bool raised = status == PDD_CALLBACK_FAILED;
    if (status == PDD_OK) {
        lua_pushcfunction(L, push_chart);
        lua_pushlightuserdata(L, &chart);
        raised = lua_pcall(L, 1, 1, 0) != LUA_OK;
    }
    free(chart.vertices);
    if (status != PDD_OK && !raised) {
        lua_pushstring(L, status == PDD_NO_MEMORY ? "not enough memory" : "chart: bad argument");
    }
    return status == PDD_OK && !raised ? 1 : lua_error(L);
}

int luaopen_polydde_native_chart(lua_State *L) {
    static const luaL_Reg functions[] = {{"trace", trace}, {NULL, NULL}};
    luaL_newlib(L, functions);
    return 1;
}
