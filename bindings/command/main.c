/* The command: a Lua interpreter with polydde built in, which runs polydde.cli. */
#define _XOPEN_SOURCE 700 /* NOLINT: the name is POSIX's */

#include <fcntl.h>
#include <lauxlib.h>
#include <lualib.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#ifdef __GLIBC__
#include <malloc.h>
#endif

#include "embedded.h"

/* A searcher for `require`. */
static int search_embedded(lua_State *L) {
    const char *name = luaL_checkstring(L, 1);
    const embedded_module *module = embedded_modules;
    while (module->name != NULL && strcmp(module->name, name) != 0) {
        module++;
    }
    if (module->name == NULL) {
        return 0;
    }
    if (module->open != NULL) {
        lua_pushcfunction(L, module->open);
    } else if (luaL_loadbufferx(L, (const char *)module->bytecode, module->size, name, "b") !=
               LUA_OK) {
        return lua_error(L);
    }
    return 1;
}

/* It goes before the searchers of files, so that no other installed version gets mixed in. */
static void add_searcher(lua_State *L) {
    lua_getglobal(L, "package");
    lua_getfield(L, -1, "searchers");
    for (lua_Integer i = luaL_len(L, -1); i >= 2; i--) {
        lua_rawgeti(L, -1, i);
        lua_rawseti(L, -2, i + 1);
    }
    lua_pushcfunction(L, search_embedded);
    lua_rawseti(L, -2, 2);
    lua_pop(L, 2);
}

/* Pushes the arguments, the program's name at index 0, and makes them the global `arg` too. */
static void push_arguments(lua_State *L, char *const *argv) {
    lua_newtable(L);
    for (lua_Integer i = 0; argv[i] != NULL; i++) {
        lua_pushstring(L, argv[i]);
        lua_rawseti(L, -2, i);
    }
    lua_pushvalue(L, -1);
    lua_setglobal(L, "arg");
}

/* Takes argv, and returns the exit status. */
static int run(lua_State *L) {
    char *const *argv = lua_touserdata(L, 1);
    luaL_openlibs(L);
    add_searcher(L);
    /* As in the stand-alone interpreter. It suits solutions, most of which die young. */
    lua_gc(L, LUA_GCGEN, 0, 0);
    lua_getglobal(L, "require");
    lua_pushliteral(L, "polydde.cli");
    lua_call(L, 1, 1);
    lua_getfield(L, -1, "main");
    push_arguments(L, argv);
    lua_call(L, 1, 1);
    return 1;
}

static int describe_error(lua_State *L) {
    luaL_traceback(L, L, luaL_tolstring(L, 1, NULL), 1);
    return 1;
}

static int fail(const char *message) {
    (void)fprintf(stderr, "polydde: %s\n", message != NULL ? message : "unknown error");
    return EXIT_FAILURE;
}

/* Or a sweep or a fit spends a third of its time on taking the same pages from the system again. */
static void keep_freed_memory(void) {
#ifdef __GLIBC__
    enum { KEPT_BYTES = 16 << 20 };
    (void)mallopt(M_MMAP_THRESHOLD, KEPT_BYTES / 4); /* NOLINT(concurrency-mt-unsafe) */
    (void)mallopt(M_TRIM_THRESHOLD, KEPT_BYTES);     /* NOLINT(concurrency-mt-unsafe) */
#endif
}

/* A closed standard descriptor would go to the next file opened, and with it all that is printed.
 * Reading the input and writing the output still fail; messages are dropped. */
static void occupy_standard_descriptors(void) {
    static const struct {
        const char *path;
        int mode;
    } substitutes[] = {{"/dev/null", O_WRONLY}, {"/", O_RDONLY}, {"/dev/null", O_WRONLY}};
    for (int descriptor = STDIN_FILENO; descriptor <= STDERR_FILENO; descriptor++) {
        if (fcntl(descriptor, F_GETFD) < 0) {
            (void)open(substitutes[descriptor].path, substitutes[descriptor].mode);
        }
    }
}

int main(int argc, char **argv) {
    (void)argc;
    occupy_standard_descriptors();
    keep_freed_memory();
    lua_State *L = luaL_newstate();
    if (L == NULL) {
        return fail("not enough memory");
    }
    lua_pushcfunction(L, describe_error);
    lua_pushcfunction(L, run);
    lua_pushlightuserdata(L, argv);
    const int status =
        lua_pcall(L, 1, 1, 1) == LUA_OK ? (int)lua_tointeger(L, -1) : fail(lua_tostring(L, -1));
    lua_close(L);
    return status;
}
