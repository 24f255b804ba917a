/* polydde.native.system: signals, files and the terminal. Only the command may use it, since it
 * changes the whole process. */
#define _XOPEN_SOURCE 700 /* NOLINT: the name is POSIX's */

#include <fcntl.h>
#include <lauxlib.h>
#include <lua.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <sys/time.h>
#include <unistd.h>

enum { STATUS_INTERRUPTED = 130, NOTE_SIZE = 4200 };

/* How long Ctrl-C waits: for the next Lua instruction, for the state to close, and for a command
 * that has asked to finish by itself. */
enum { GRACE_MICROSECONDS = 100000, CLOSE_SECONDS = 1, DEFERRED_SECONDS = 3 };

/* A signal handler takes no context. */
static struct {
    lua_State *state;
    volatile sig_atomic_t is_pending;
    char note[NOTE_SIZE];
} interruption; /* NOLINT(cppcoreguidelines-avoid-non-const-global-variables) */

int luaopen_polydde_native_system(lua_State *L);

static void handle(int number, void (*handler)(int)) {
    struct sigaction action = {.sa_handler = handler};
    (void)sigemptyset(&action.sa_mask);
    (void)sigaction(number, &action, NULL);
}

/* A shell starts a background job with SIGINT ignored, so that Ctrl-C spares it. */
static void handle_unless_ignored(int number, void (*handler)(int)) {
    struct sigaction inherited;
    if (sigaction(number, NULL, &inherited) != 0 || inherited.sa_handler != SIG_IGN) {
        handle(number, handler);
    }
}

static void say(const char *text) {
    if (write(STDERR_FILENO, text, strlen(text)) < 0) {
        return; /* Nowhere is left to report it. */
    }
}

static void exit_interrupted(int number) {
    (void)number;
    say(isatty(STDERR_FILENO) ? "\r\033[Kpolydde: interrupted" : "polydde: interrupted");
    say(interruption.note);
    say("\n");
    _exit(STATUS_INTERRUPTED);
}

static void exit_after(time_t seconds, suseconds_t microseconds) {
    const struct itimerval timer = {.it_value = {seconds, microseconds}};
    handle(SIGALRM, exit_interrupted);
    (void)setitimer(ITIMER_REAL, &timer, NULL);
}

/* Closing the state removes drafts, ends workers and flushes a script's files. No pcall can catch
 * it, as it could an error. */
static void close_and_exit(lua_State *L, lua_Debug *where) {
    (void)where;
    exit_after(CLOSE_SECONDS, 0);
    lua_sethook(L, NULL, 0, 0);
    lua_close(L);
    (void)fflush(NULL);
    exit_interrupted(SIGINT);
}

/* The hook runs with the next Lua instruction. The timer covers code that never gets to one: a
 * compiled model, LAPACK, a coroutine, a blocked write. */
static void on_interrupt(int number) {
    handle(number, exit_interrupted);
    exit_after(0, GRACE_MICROSECONDS);
    lua_sethook(interruption.state, close_and_exit, LUA_MASKCALL | LUA_MASKRET | LUA_MASKCOUNT, 1);
}

/* catch_signals(): Ctrl-C exits with 130, and a file past its size limit is a failed write. */
static int catch_signals(lua_State *L) {
    lua_rawgeti(L, LUA_REGISTRYINDEX, LUA_RIDX_MAINTHREAD);
    interruption.state = lua_tothread(L, -1);
    handle_unless_ignored(SIGINT, on_interrupt);
    handle(SIGXFSZ, SIG_IGN);
    handle(SIGPIPE, SIG_DFL);
    return 0;
}

static void on_deferral_over(int number) {
    (void)number;
    on_interrupt(SIGINT);
}

static void on_deferred_interrupt(int number) {
    interruption.is_pending = 1;
    handle(number, on_interrupt);
    handle(SIGALRM, on_deferral_over);
    (void)alarm(DEFERRED_SECONDS);
}

/* defer_interrupt(): the first Ctrl-C only makes interrupted() true, and leaves a few seconds. */
static int defer_interrupt(lua_State *L) {
    (void)L;
    handle_unless_ignored(SIGINT, on_deferred_interrupt);
    return 0;
}

static int interrupted(lua_State *L) {
    lua_pushboolean(L, interruption.is_pending);
    return 1;
}

/* release_signals(): to be called before the state is closed. */
static int release_signals(lua_State *L) {
    (void)L;
    handle_unless_ignored(SIGINT, exit_interrupted);
    if (interruption.is_pending) {
        handle(SIGALRM, exit_interrupted);
    }
    return 0;
}

/* note_for_interrupt(text): added to the message after Ctrl-C. */
static int note_for_interrupt(lua_State *L) {
    (void)snprintf(interruption.note, NOTE_SIZE, "%s", luaL_checkstring(L, 1));
    return 0;
}

/* survive_closed_pipes(): from now on a closed pipe is a failed write and not the process's end. */
static int survive_closed_pipes(lua_State *L) {
    (void)L;
    handle(SIGPIPE, SIG_IGN);
    return 0;
}

/* terminal(descriptor): its columns (0 if unknown), or nothing if it is no terminal. */
static int terminal(lua_State *L) {
    const int descriptor = (int)luaL_checkinteger(L, 1);
    struct winsize size = {0};
    if (!isatty(descriptor)) {
        return 0;
    }
    (void)ioctl(descriptor, TIOCGWINSZ, &size);
    lua_pushinteger(L, size.ws_col);
    return 1;
}

static void move_to_stdout(int descriptor) {
    (void)fflush(stdout);
    if (descriptor >= 0) {
        (void)dup2(descriptor, STDOUT_FILENO);
        (void)close(descriptor);
    }
}

/* divert_stdout([discard]): to standard error, or to nowhere. Gives what restore_stdout needs. */
static int divert_stdout(lua_State *L) {
    const int discard = lua_toboolean(L, 1);
    const int saved = fcntl(STDOUT_FILENO, F_DUPFD_CLOEXEC, STDERR_FILENO + 1);
    if (saved >= 0) {
        move_to_stdout(discard ? open("/dev/null", O_WRONLY | O_CLOEXEC) : dup(STDERR_FILENO));
    }
    lua_pushinteger(L, saved);
    return 1;
}

static int restore_stdout(lua_State *L) {
    move_to_stdout((int)luaL_checkinteger(L, 1));
    return 0;
}

/* flush_to_stderr(): sends there what waits in the buffer of the standard output. */
static int flush_to_stderr(lua_State *L) {
    (void)L;
    const int saved = fcntl(STDOUT_FILENO, F_DUPFD_CLOEXEC, STDERR_FILENO + 1);
    if (saved >= 0) {
        (void)dup2(STDERR_FILENO, STDOUT_FILENO);
        move_to_stdout(saved);
    }
    return 0;
}

/* stdout_failed(): whether anything that a script printed could not be written. */
static int stdout_failed(lua_State *L) {
    lua_pushboolean(L, fflush(stdout) != 0 || ferror(stdout));
    return 1;
}

/* same_file(a, b): whether both paths lead to one regular file. */
static int same_file(lua_State *L) {
    struct stat a;
    struct stat b;
    lua_pushboolean(L, stat(luaL_checkstring(L, 1), &a) == 0 &&
                           stat(luaL_checkstring(L, 2), &b) == 0 && S_ISREG(a.st_mode) &&
                           a.st_dev == b.st_dev && a.st_ino == b.st_ino);
    return 1;
}

int luaopen_polydde_native_system(lua_State *L) {
    static const luaL_Reg functions[] = {{"catch_signals", catch_signals},
                                         {"release_signals", release_signals},
                                         {"note_for_interrupt", note_for_interrupt},
                                         {"survive_closed_pipes", survive_closed_pipes},
                                         {"defer_interrupt", defer_interrupt},
                                         {"interrupted", interrupted},
                                         {"terminal", terminal},
                                         {"same_file", same_file},
                                         {"divert_stdout", divert_stdout},
                                         {"restore_stdout", restore_stdout},
                                         {"flush_to_stderr", flush_to_stderr},
                                         {"stdout_failed", stdout_failed},
                                         {NULL, NULL}};
    luaL_newlib(L, functions);
    return 1;
}
