/* polydde.native.job: what the explorer needs of the system, for its workers and its files. */
#define _GNU_SOURCE /* NOLINT: the name is the C library's */

#include <fcntl.h>
#include <lauxlib.h>
#include <lua.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <sys/select.h>
#include <sys/stat.h>
#include <unistd.h>

int luaopen_polydde_native_job(lua_State *L);

static rlim_t mapped_pages(void) {
    char text[32] = "";
    const int status = open("/proc/self/statm", O_RDONLY | O_CLOEXEC);
    if (status >= 0) {
        const ssize_t size = read(status, text, sizeof text - 1);
        text[size > 0 ? size : 0] = '\0';
        (void)close(status);
    }
    return strtoul(text, NULL, 10);
}

/* limit_memory(bytes): this process may grow by that much, and by a quarter of the machine's
 * memory at most. */
static int limit_memory(lua_State *L) {
    const rlim_t page = (rlim_t)sysconf(_SC_PAGESIZE);
    const rlim_t asked = (rlim_t)luaL_checkinteger(L, 1) / page;
    const rlim_t share = (rlim_t)sysconf(_SC_PHYS_PAGES) / 4;
    const rlim_t bytes = page * (mapped_pages() + (asked < share ? asked : share));
    struct rlimit limit;
    if (getrlimit(RLIMIT_AS, &limit) == 0 && bytes < limit.rlim_cur) {
        limit.rlim_cur = bytes;
        (void)setrlimit(RLIMIT_AS, &limit);
    }
    return 0;
}

/* close_sockets(kept): a worker must not hold the server's connections open. */
static int close_sockets(lua_State *L) {
    const lua_Integer kept = luaL_checkinteger(L, 1);
    for (int descriptor = STDERR_FILENO + 1; descriptor < FD_SETSIZE; descriptor++) {
        struct stat file;
        if (descriptor != kept && fstat(descriptor, &file) == 0 && S_ISSOCK(file.st_mode)) {
            (void)close(descriptor);
        }
    }
    return 0;
}

/* print_to(descriptor): makes it the standard output. */
static int print_to(lua_State *L) {
    (void)fflush(stdout);
    return luaL_fileresult(L, dup2((int)luaL_checkinteger(L, 1), STDOUT_FILENO) >= 0, NULL);
}

/* stamp(path): text that changes when the file is saved; nothing unless it is a regular file. */
static int stamp(lua_State *L) {
    struct stat file;
    if (stat(luaL_checkstring(L, 1), &file) != 0 || !S_ISREG(file.st_mode)) {
        return 0;
    }
    lua_pushfstring(L, "%I %I %I %I", (lua_Integer)file.st_ino, (lua_Integer)file.st_size,
                    (lua_Integer)file.st_ctim.tv_sec, (lua_Integer)file.st_ctim.tv_nsec);
    return 1;
}

int luaopen_polydde_native_job(lua_State *L) {
    static const luaL_Reg functions[] = {{"limit_memory", limit_memory},
                                         {"close_sockets", close_sockets},
                                         {"print_to", print_to},
                                         {"stamp", stamp},
                                         {NULL, NULL}};
    luaL_newlib(L, functions);
    return 1;
}
