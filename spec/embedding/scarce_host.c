/* Runs a Lua file, passing it starve(n, lasting, f): a pcall of f in which the n-th allocation
 * fails, and with `lasting` all later ones too. It gives whether that allocation was reached,
 * followed by the results of the pcall. */
#include <lauxlib.h>
#include <lualib.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>

typedef struct heap {
    lua_Integer count;
    lua_Integer first_failure; /* 0 for none. */
    lua_Integer last_failure;
} heap;

static void *allocate(void *context, void *block, size_t old_size, size_t size) {
    heap *self = context;
    if (size == 0) {
        free(block);
        return NULL;
    }
    const bool grows = !block || size > old_size;
    if (grows && self->first_failure && ++self->count >= self->first_failure &&
        self->count <= self->last_failure) {
        return NULL;
    }
    return realloc(block, size);
}

static int starve(lua_State *L) {
    void *context = NULL;
    lua_getallocf(L, &context);
    heap *self = context;
    const lua_Integer n = luaL_checkinteger(L, 1);
    /* Lua collects its garbage and tries once more, so one failure takes two refusals. */
    *self = (heap){0, n, lua_toboolean(L, 2) ? LUA_MAXINTEGER : n + 1};
    lua_settop(L, 3);
    const int status = lua_pcall(L, 0, 1, 0);
    self->first_failure = 0;
    lua_pushboolean(L, self->count >= n);
    lua_pushboolean(L, status == LUA_OK);
    lua_pushvalue(L, 3);
    return 3;
}

int main(int argc, char **argv) {
    heap memory = {0};
    lua_State *L = argc == 2 ? lua_newstate(allocate, &memory) : NULL;
    if (!L) {
        return EXIT_FAILURE;
    }
    luaL_openlibs(L);
    int status = luaL_loadfile(L, argv[1]);
    if (status == LUA_OK) {
        lua_pushcfunction(L, starve);
        status = lua_pcall(L, 1, 0, 0);
    }
    if (status != LUA_OK) {
        (void)fprintf(stderr, "%s\n", luaL_tolstring(L, -1, NULL));
    }
    lua_close(L);
    return status == LUA_OK ? EXIT_SUCCESS : EXIT_FAILURE;
}
