/* polydde.native.lyapunov: the Lyapunov exponents of a plan's problem. */
#include <lauxlib.h>

#include "analysis.h"
#include "polydde/internal/lyapunov.h"
#include "values.h"

int luaopen_polydde_native_lyapunov(lua_State *L);

enum { PLAN = 1, COUNT, TRANSIENT, RUN };

static void set_warning(lua_State *L, const pdd_warning *warning) {
    static const char *const kinds[] = {[PDD_WARNING_DRIFT] = "drift",
                                        [PDD_WARNING_STIFF] = "stiff",
                                        [PDD_WARNING_KERNEL] = "kernel",
                                        [PDD_WARNING_ATOL] = "atol"};
    lua_newtable(L);
    analysis_set_string(L, "kind", kinds[warning->kind]);
    analysis_set_number(L, "t", warning->t);
    lua_pushnumber(L, warning->value);
    lua_setfield(L, -2, "value");
    analysis_set_position(L, "delay", warning->delay);
    analysis_set_position(L, "state",
                          warning->kind == PDD_WARNING_ATOL ? warning->state : PDD_NO_INDEX);
    lua_setfield(L, -2, "warning");
}

static void push_result(lua_State *L, const pdd_lyapunov *result) {
    values_push_list(L, result->exponents, result->count);
    analysis_set_list(L, "stderr", result->errors, result->count);
    analysis_set_list(L, "drift", result->drift, result->count);
    analysis_set_number(L, "dimension", result->dimension);
    analysis_set_number(L, "tail_rate", result->tail_rate);
    lua_newtable(L);
    analysis_set_list(L, "t", result->times, PDD_LYAPUNOV_BATCHES);
    for (size_t j = 0; j < result->count; j++) {
        values_push_list(L, result->running[j], PDD_LYAPUNOV_BATCHES);
        lua_rawseti(L, -2, (lua_Integer)j + 1);
    }
    lua_setfield(L, -2, "running");
    if (result->has_warning) {
        set_warning(L, &result->warning);
    }
}

/* exponents(plan, count, transient): their list, with the other fields of pdd_lyapunov. */
static int exponents(lua_State *L) {
    const size_t count = (size_t)luaL_checkinteger(L, COUNT);
    const double transient = luaL_checknumber(L, TRANSIENT);
    pdd_problem problem;
    pdd_options options;
    run *self = analysis_push_run(L, TRANSIENT, &problem, &options);
    pdd_lyapunov *result = lua_newuserdatauv(L, sizeof *result, 0);
    result->count = count;
    result->transient = transient;
    pdd_error error;
    run_enter(L, self, RUN);
    const pdd_status status = pdd_lyapunov_exponents(&problem, &options, result, &error);
    run_leave(L, self);
    if (status != PDD_OK) {
        return analysis_push_failure(L, &error);
    }
    push_result(L, result);
    return 1;
}

int luaopen_polydde_native_lyapunov(lua_State *L) {
    static const luaL_Reg functions[] = {{"exponents", exponents}, {NULL, NULL}};
    luaL_newlib(L, functions);
    return 1;
}
