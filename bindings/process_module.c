/* polydde.native.process: child processes, joined to this one by a socket. Unlike a pipe, a socket
 * can be written without the risk of SIGPIPE, so the host's signals are left alone. */
#define _GNU_SOURCE /* NOLINT: the name is the C library's */

#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <lauxlib.h>
#include <lua.h>
#include <poll.h>
#include <sched.h>
#include <signal.h>
#include <spawn.h>
#include <stdbool.h>
#include <stdio.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

#define PEER_TYPE "polydde.process"

enum { MAX_ARGUMENTS = 16, RECEIVE_SIZE = 65536, ERRORS_SIZE = 2048, WAIT_MILLISECONDS = 50 };

/* The process at the other end of a socket. */
typedef struct peer {
    int channel;  /* Or -1. */
    int errors;   /* A program's standard error, or -1. */
    pid_t child;  /* 0 once it is reaped, and for a worker's view of its parent. */
    pid_t parent; /* Only this process may end the child: later workers inherit the userdata. */
} peer;

int luaopen_polydde_native_process(lua_State *L);

static peer *push_peer(lua_State *L) {
    peer *other = lua_newuserdatauv(L, sizeof *other, 0);
    *other = (peer){.channel = -1, .errors = -1, .parent = getpid()};
    luaL_setmetatable(L, PEER_TYPE);
    return other;
}

static void close_end(int *end) {
    const int code = errno;
    if (*end >= 0) {
        (void)close(*end);
    }
    *end = -1;
    errno = code;
}

/* If the host has closed a standard stream, a socket in its place would receive what is printed. */
static int above_standard_streams(int end) {
    if (end > STDERR_FILENO) {
        return end;
    }
    const int moved = fcntl(end, F_DUPFD_CLOEXEC, STDERR_FILENO + 1);
    close_end(&end);
    return moved;
}

static bool connect_ends(int *ours, int *theirs, int flags) {
    int ends[2];
    if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC | flags, 0, ends) != 0) {
        return false;
    }
    *ours = above_standard_streams(ends[0]);
    *theirs = above_standard_streams(ends[1]);
    return *ours >= 0 && *theirs >= 0;
}

static int start_program(pid_t *child, char *const *arguments, int channel, int errors) {
    posix_spawn_file_actions_t actions;
    int code = posix_spawn_file_actions_init(&actions);
    if (code) {
        return code;
    }
    const int sources[] = {channel, channel, errors};
    for (int stream = STDIN_FILENO; stream <= STDERR_FILENO && !code; stream++) {
        code = posix_spawn_file_actions_adddup2(&actions, sources[stream], stream);
    }
    if (!code) {
        code = posix_spawnp(child, arguments[0], &actions, NULL, arguments, environ);
    }
    (void)posix_spawn_file_actions_destroy(&actions);
    return code;
}

/* spawn(program, ...): runs it without a shell. Its standard error does not block, so whatever
 * overflows the socket is dropped. */
static int process_spawn(lua_State *L) {
    char *arguments[MAX_ARGUMENTS + 1] = {(char *)luaL_checkstring(L, 1)};
    for (int i = 1; i < lua_gettop(L) && i < MAX_ARGUMENTS; i++) {
        arguments[i] = (char *)luaL_checkstring(L, i + 1);
    }
    peer *other = push_peer(L);
    int channel = -1;
    int errors = -1;
    if (connect_ends(&other->channel, &channel, 0) &&
        connect_ends(&other->errors, &errors, SOCK_NONBLOCK)) {
        pid_t child = 0;
        errno = start_program(&child, arguments, channel, errors);
        other->child = errno ? 0 : child;
    }
    close_end(&channel);
    close_end(&errors);
    return other->child ? 1 : luaL_fileresult(L, 0, NULL);
}

static void do_nothing(int number) {
    (void)number;
}

/* The host's handlers must not run in a copy of it, and what it ignores stays ignored. The parent
 * answers Ctrl-C. A worker catches it, since SIG_IGN would pass to the programs that it starts. */
static void drop_signal_handlers(void) {
    for (int number = 1; number < NSIG; number++) {
        struct sigaction action;
        if (sigaction(number, NULL, &action) == 0 && action.sa_handler != SIG_IGN) {
            (void)signal(number, number == SIGINT ? do_nothing : SIG_DFL);
        }
    }
}

/* Two settings of the process's OpenMP runtime, or NULL without one. LAPACK or the host may use it.
 * Its threads do not survive a fork, and libgomp would wait for them for ever (GCC bug 60035). */
typedef struct openmp {
    void (*set_num_threads)(int);
    void (*set_max_active_levels)(int);
} openmp;

/* Before the fork: in the child, another thread might have held the loader's lock. */
static openmp find_openmp(void) {
    void *library = dlopen("libgomp.so.1", RTLD_LAZY | RTLD_NOLOAD);
    void *scope = library ? library : RTLD_DEFAULT;
    openmp runtime;
    *(void **)&runtime.set_num_threads = dlsym(scope, "omp_set_num_threads");
    *(void **)&runtime.set_max_active_levels = dlsym(scope, "omp_set_max_active_levels");
    if (library) {
        (void)dlclose(library);
    }
    return runtime;
}

/* The first setting tells libraries not to divide their work. The second runs even a region with
 * num_threads(n) on one thread. */
static void make_serial(openmp runtime) {
    if (runtime.set_num_threads && runtime.set_max_active_levels) {
        runtime.set_num_threads(1);
        runtime.set_max_active_levels(0);
    }
}

/* Calls the function at index 1 with the peer at index 2. It never returns to the host's code, and
 * runs none of its exit handlers. */
static _Noreturn void become_worker(lua_State *L, peer *parent, int channel) {
    drop_signal_handlers();
    (void)prctl(PR_SET_PDEATHSIG, SIGKILL);
    close_end(&parent->channel);
    parent->channel = channel;
    _exit(getppid() == parent->parent && lua_pcall(L, 1, 0, 0) == LUA_OK ? 0 : 1);
}

/* fork(work): calls work(parent) in a copy of this process. */
static int process_fork(lua_State *L) {
    luaL_checktype(L, 1, LUA_TFUNCTION);
    lua_settop(L, 1);
    peer *other = push_peer(L);
    int channel = -1;
    if (connect_ends(&other->channel, &channel, 0)) {
        (void)fflush(NULL); /* Or both processes would write what is buffered. */
        const openmp runtime = find_openmp();
        const pid_t child = fork();
        if (child == 0) {
            make_serial(runtime);
            become_worker(L, other, channel);
        }
        other->child = child > 0 ? child : 0;
    }
    close_end(&channel);
    return other->child ? 1 : luaL_fileresult(L, 0, NULL);
}

/* peer:send(text): whether all of it was sent. */
static int peer_send(lua_State *L) {
    const peer *other = luaL_checkudata(L, 1, PEER_TYPE);
    size_t left = 0;
    const char *text = luaL_checklstring(L, 2, &left);
    if (other->parent != getpid()) {
        (void)fflush(NULL); /* A worker may be ended as soon as it has answered. */
    }
    while (left > 0) {
        const ssize_t sent = send(other->channel, text, left, MSG_NOSIGNAL);
        if (sent >= 0) {
            text += sent;
            left -= (size_t)sent;
        } else if (errno != EINTR) {
            break;
        }
    }
    lua_pushboolean(L, left == 0);
    return 1;
}

/* peer:descriptor(): the channel's, for select; -1 once it is closed. */
static int peer_descriptor(lua_State *L) {
    const peer *other = luaL_checkudata(L, 1, PEER_TYPE);
    lua_pushinteger(L, other->channel);
    return 1;
}

/* peer:end_input(): nothing more will be sent. */
static int peer_end_input(lua_State *L) {
    const peer *other = luaL_checkudata(L, 1, PEER_TYPE);
    (void)shutdown(other->channel, SHUT_WR);
    return 0;
}

/* peer:receive(): the next bytes, "" after a signal, or nothing once the peer has gone. */
static int peer_receive(lua_State *L) {
    const peer *other = luaL_checkudata(L, 1, PEER_TYPE);
    luaL_Buffer text;
    const ssize_t size =
        recv(other->channel, luaL_buffinitsize(L, &text, RECEIVE_SIZE), RECEIVE_SIZE, 0);
    if (size == 0 || (size < 0 && errno != EINTR)) {
        return 0;
    }
    luaL_pushresultsize(&text, size < 0 ? 0 : (size_t)size);
    return 1;
}

/* The wait status, which is 0 if the host reaps all children itself. */
static int reap(peer *other) {
    int status = 0;
    while (other->child && waitpid(other->child, &status, 0) < 0 && errno == EINTR) {
    }
    other->child = 0;
    return status;
}

/* peer:finish(): waits, and gives "exit" or "signal", its number, and the standard error. */
static int peer_finish(lua_State *L) {
    peer *other = luaL_checkudata(L, 1, PEER_TYPE);
    const int status = reap(other);
    char errors[ERRORS_SIZE];
    const ssize_t size = other->errors < 0 ? 0 : read(other->errors, errors, sizeof errors);
    lua_pushstring(L, WIFSIGNALED(status) ? "signal" : "exit");
    lua_pushinteger(L, WIFSIGNALED(status) ? WTERMSIG(status) : WEXITSTATUS(status));
    lua_pushlstring(L, errors, size < 0 ? 0 : (size_t)size);
    return 3;
}

static int peer_close(lua_State *L) {
    peer *other = luaL_checkudata(L, 1, PEER_TYPE);
    if (other->child && other->parent == getpid() && waitpid(other->child, NULL, WNOHANG) == 0) {
        (void)kill(other->child, SIGKILL);
        (void)reap(other);
    }
    other->child = 0;
    close_end(&other->channel);
    close_end(&other->errors);
    return 0;
}

/* ready(peers): the positions of those that can be received from, after a short wait at most. */
static int process_ready(lua_State *L) {
    luaL_checktype(L, 1, LUA_TTABLE);
    const size_t count = lua_rawlen(L, 1);
    struct pollfd *polls = lua_newuserdatauv(L, count * sizeof *polls, 0);
    for (size_t i = 0; i < count; i++) {
        lua_rawgeti(L, 1, (lua_Integer)i + 1);
        const peer *other = luaL_checkudata(L, -1, PEER_TYPE);
        polls[i] = (struct pollfd){.fd = other->channel, .events = POLLIN};
        lua_pop(L, 1);
    }
    (void)poll(polls, count, WAIT_MILLISECONDS);
    lua_newtable(L);
    for (size_t i = 0; i < count; i++) {
        if (polls[i].revents) {
            lua_pushinteger(L, (lua_Integer)i + 1);
            lua_rawseti(L, -2, (lua_Integer)lua_rawlen(L, -2) + 1);
        }
    }
    return 1;
}

/* cores(): those that this process may use, which under a scheduler is not all of them. */
static int process_cores(lua_State *L) {
    cpu_set_t allowed;
    const bool known = sched_getaffinity(0, sizeof allowed, &allowed) == 0;
    const long count = known ? CPU_COUNT(&allowed) : sysconf(_SC_NPROCESSORS_ONLN);
    lua_pushinteger(L, count > 0 ? count : 1);
    return 1;
}

/* clock(): elapsed seconds from an arbitrary start. */
static int process_clock(lua_State *L) {
    struct timespec now = {0};
    (void)clock_gettime(CLOCK_MONOTONIC, &now);
    lua_pushnumber(L, (double)now.tv_sec + 1e-9 * (double)now.tv_nsec);
    return 1;
}

int luaopen_polydde_native_process(lua_State *L) {
    static const luaL_Reg methods[] = {
        {"send", peer_send},     {"end_input", peer_end_input},   {"receive", peer_receive},
        {"finish", peer_finish}, {"close", peer_close},           {"__close", peer_close},
        {"__gc", peer_close},    {"descriptor", peer_descriptor}, {NULL, NULL}};
    static const luaL_Reg functions[] = {{"spawn", process_spawn}, {"fork", process_fork},
                                         {"ready", process_ready}, {"cores", process_cores},
                                         {"clock", process_clock}, {NULL, NULL}};
    luaL_newmetatable(L, PEER_TYPE);
    luaL_setfuncs(L, methods, 0);
    lua_pushvalue(L, -1);
    lua_setfield(L, -2, "__index");
    luaL_newlib(L, functions);
    lua_pushinteger(L, ENOENT);
    lua_setfield(L, -2, "NOT_FOUND");
    return 1;
}
