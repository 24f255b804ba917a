/* Runs a Lua file in several states at once, each on a thread, and prints what each returns. */
#include <lauxlib.h>
#include <lualib.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>

enum { THREADS = 4 };

static void *run_state(void *context) {
    lua_State *L = context;
    lua_pcall(L, 0, 1, 0);
    return NULL;
}

int main(int argc, char **argv) {
    lua_State *states[THREADS];
    pthread_t threads[THREADS];
    for (int i = 0; i < THREADS; i++) {
        states[i] = argc == 2 ? luaL_newstate() : NULL;
        if (!states[i]) {
            return EXIT_FAILURE;
        }
        luaL_openlibs(states[i]);
        if (luaL_loadfile(states[i], argv[1]) != LUA_OK ||
            pthread_create(&threads[i], NULL, run_state, states[i]) != 0) {
            return EXIT_FAILURE;
        }
    }
    for (int i = 0; i < THREADS; i++) {
        pthread_join(threads[i], NULL);
        (void)puts(luaL_tolstring(states[i], -1, NULL));
        lua_close(states[i]);
    }
    return EXIT_SUCCESS;
}
