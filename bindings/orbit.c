#include "orbit.h"

#include <lauxlib.h>
#include <math.h>
#include <string.h>

#include "analysis.h"
#include "values.h"

#define OWNER_TYPE "polydde.diagram_data"
#define HANDLE_TYPE "polydde.orbit"

typedef struct handle {
    const pdd_diagram *owner;
    const pdd_orbit *orbit;
} handle;

static int owner_collect(lua_State *L) {
    pdd_diagram_release(orbit_check_owner(L, 1));
    return 0;
}

pdd_diagram *orbit_push_owner(lua_State *L) {
    pdd_diagram *owner = memset(lua_newuserdatauv(L, sizeof *owner, 0), 0, sizeof *owner);
    /* Registered only once it is complete: running out of memory must not leave it without __gc. */
    if (luaL_getmetatable(L, OWNER_TYPE) != LUA_TTABLE) {
        lua_pop(L, 1);
        lua_createtable(L, 0, 1);
        lua_pushcfunction(L, owner_collect);
        lua_setfield(L, -2, "__gc");
        lua_pushvalue(L, -1);
        lua_setfield(L, LUA_REGISTRYINDEX, OWNER_TYPE);
    }
    lua_setmetatable(L, -2);
    return owner;
}

pdd_diagram *orbit_check_owner(lua_State *L, int index) {
    return luaL_checkudata(L, index, OWNER_TYPE);
}

/* One of each conjugate pair. */
static void push_spectrum(lua_State *L, const pdd_orbit *orbit) {
    lua_createtable(L, (int)orbit->spectrum_count, 0);
    lua_Integer count = 0;
    for (size_t k = 0; k < orbit->spectrum_count; k++) {
        if (orbit->spectrum[k].im >= 0) {
            lua_createtable(L, 0, 2);
            analysis_set_number(L, "re", orbit->spectrum[k].re);
            analysis_set_number(L, "im", orbit->spectrum[k].im);
            lua_rawseti(L, -2, ++count);
        }
    }
}

void orbit_push(lua_State *L, int owner, const pdd_orbit *orbit) {
    lua_createtable(L, 0, 12);
    analysis_set_number(L, "value", pdd_orbit_value(orbit));
    analysis_set_number(L, "period", orbit->intervals > 0 ? pdd_orbit_period(orbit) : NAN);
    analysis_set_number(L, "bound", orbit->bound);
    analysis_set_number(L, "uncertainty", orbit->uncertainty);
    lua_pushinteger(L, (lua_Integer)orbit->unstable);
    lua_setfield(L, -2, "unstable");
    analysis_set_list(L, "min", orbit->least, orbit->states);
    analysis_set_list(L, "max", orbit->greatest, orbit->states);
    push_spectrum(L, orbit);
    lua_setfield(L, -2, "spectrum");
    handle *made = lua_newuserdatauv(L, sizeof *made, 1);
    *made = (handle){lua_touserdata(L, owner), orbit};
    luaL_newmetatable(L, HANDLE_TYPE);
    lua_setmetatable(L, -2);
    lua_pushvalue(L, owner);
    lua_setiuservalue(L, -2, 1);
    lua_setfield(L, -2, "handle");
    values_charge_collector(L, 2 * orbit->size * sizeof *orbit->x);
}

static const pdd_orbit *check_orbit(lua_State *L) {
    const handle *self = luaL_checkudata(L, 1, HANDLE_TYPE);
    luaL_argcheck(L, self->owner->branch_count > 0, 1, "the orbit has been collected");
    return self->orbit;
}

static void push_state(lua_State *L, const pdd_orbit *orbit, double phase) {
    double *y = values_push_room(L, orbit->states);
    pdd_orbit_state(orbit, phase, y);
    values_push_list(L, y, orbit->states);
    lua_remove(L, -2);
}

int orbit_read(lua_State *L) {
    const pdd_orbit *orbit = check_orbit(L);
    const double phase = luaL_checknumber(L, 2);
    luaL_argcheck(L, isfinite(phase), 2, "not finite");
    push_state(L, orbit, phase);
    if (orbit->delayed) {
        push_state(L, orbit->delayed, phase);
    }
    return orbit->delayed ? 2 : 1;
}

int orbit_mesh(lua_State *L) {
    const pdd_orbit *orbit = check_orbit(L);
    values_push_list(L, orbit->mesh, orbit->intervals + 1);
    return 1;
}
