/* polydde.native.sink: unbuffered output to a stream, or to a draft that replaces a file once it
 * is complete. Failures are returned as by the io library: nil, a message and errno. */
#define _XOPEN_SOURCE 700 /* NOLINT: the name is POSIX's */

#include <errno.h>
#include <fcntl.h>
#include <lauxlib.h>
#include <limits.h>
#include <lua.h>
#include <poll.h>
#include <stdbool.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#define SINK_TYPE "polydde.sink"

enum { MAX_LINKS = 40, MAX_DRAFTS = 1000, DRAFT_STEM = 200 };

typedef struct sink {
    int descriptor;       /* Or -1. */
    pid_t owner;          /* A forked worker must not remove its parent's draft. */
    char draft[PATH_MAX]; /* Empty for a stream. */
    char target[PATH_MAX];
} sink;

int luaopen_polydde_native_sink(lua_State *L);

static bool fail(int code) {
    errno = code;
    return false;
}

static size_t directory_length(const char *path) {
    const char *slash = strrchr(path, '/');
    return slash ? (size_t)(slash - path) + 1 : 0;
}

/* Follows symbolic links, dangling ones too, so that the file is replaced and not the link. */
static bool find_target(sink *out, const char *path) {
    if (snprintf(out->target, PATH_MAX, "%s", path) >= PATH_MAX) {
        return fail(ENAMETOOLONG);
    }
    for (int links = 0; links < MAX_LINKS; links++) {
        char link[PATH_MAX];
        const ssize_t length = readlink(out->target, link, sizeof link);
        if (length <= 0) {
            return true;
        }
        const size_t start = link[0] == '/' ? 0 : directory_length(out->target);
        if (start + (size_t)length >= PATH_MAX) {
            return fail(ENAMETOOLONG);
        }
        memcpy(out->target + start, link, (size_t)length);
        out->target[start + (size_t)length] = '\0';
    }
    return fail(ELOOP);
}

/* Never gives a standard descriptor, which a host may have closed: prints would reach the file. */
static int open_above_standard(const char *path, int flags, mode_t mode) {
    const int opened = open(path, flags | O_CLOEXEC, mode);
    if (opened < 0 || opened > STDERR_FILENO) {
        return opened;
    }
    const int moved = fcntl(opened, F_DUPFD_CLOEXEC, STDERR_FILENO + 1);
    (void)close(opened);
    return moved;
}

/* Beside the target, because a rename is atomic only within one file system. */
static bool create_draft(sink *out, mode_t mode) {
    const int stem = (int)directory_length(out->target) + DRAFT_STEM;
    for (int attempt = 1; attempt <= MAX_DRAFTS; attempt++) {
        char name[PATH_MAX];
        if (snprintf(name, PATH_MAX, "%.*s.partial%d", stem, out->target, attempt) >= PATH_MAX) {
            return fail(ENAMETOOLONG);
        }
        out->descriptor = open_above_standard(name, O_WRONLY | O_CREAT | O_EXCL, mode);
        if (out->descriptor >= 0) {
            memcpy(out->draft, name, strlen(name) + 1);
            return true;
        }
        if (errno != EEXIST) {
            break;
        }
    }
    return false;
}

/* The draft takes over the old file's permissions and, where that is allowed, its owner. */
static bool create_replacement(sink *out, const struct stat *old) {
    if (access(out->target, W_OK) != 0 || !create_draft(out, S_IRUSR | S_IWUSR)) {
        return false;
    }
    const bool owned = fchown(out->descriptor, old->st_uid, old->st_gid) == 0 ||
                       fchown(out->descriptor, (uid_t)-1, old->st_gid) == 0;
    (void)fchmod(out->descriptor, old->st_mode & (owned ? 0777 : 0707));
    return true;
}

static bool share_stream(sink *out, int descriptor) {
    (void)fflush(stdout);
    out->descriptor = fcntl(descriptor, F_DUPFD_CLOEXEC, STDERR_FILENO + 1);
    return out->descriptor >= 0;
}

static bool is_open_as(const struct stat *file, int descriptor) {
    struct stat stream;
    return fstat(descriptor, &stream) == 0 && stream.st_dev == file->st_dev &&
           stream.st_ino == file->st_ino;
}

static bool open_path(sink *out, const char *path) {
    struct stat old;
    if (stat(path, &old) != 0) {
        return errno == ENOENT && find_target(out, path) && create_draft(out, 0666);
    }
    /* /dev/stdout may lead to a regular file, which the shell has opened, perhaps to append. */
    for (int descriptor = STDOUT_FILENO; descriptor <= STDERR_FILENO; descriptor++) {
        if (is_open_as(&old, descriptor)) {
            return share_stream(out, descriptor);
        }
    }
    if (S_ISREG(old.st_mode) && strncmp(path, "/dev/fd/", strlen("/dev/fd/")) != 0) {
        return find_target(out, path) && create_replacement(out, &old);
    }
    out->descriptor = open_above_standard(path, O_WRONLY | O_APPEND | O_NOCTTY, 0);
    return out->descriptor >= 0;
}

/* open([path]): standard output without a path. */
static int sink_open(lua_State *L) {
    const char *path = luaL_optstring(L, 1, NULL);
    sink *out = lua_newuserdatauv(L, sizeof *out, 0);
    out->descriptor = -1;
    out->owner = getpid();
    out->draft[0] = '\0';
    luaL_setmetatable(L, SINK_TYPE);
    const bool opened = path ? open_path(out, path) : share_stream(out, STDOUT_FILENO);
    return opened ? 1 : luaL_fileresult(L, 0, NULL);
}

/* is_stream(path): whether it is a device or a named pipe, whose reader notices each opening. */
static int sink_is_stream(lua_State *L) {
    struct stat file;
    const bool exists = stat(luaL_checkstring(L, 1), &file) == 0;
    lua_pushboolean(L, exists && !S_ISREG(file.st_mode) && !S_ISDIR(file.st_mode));
    return 1;
}

static int sink_write(lua_State *L) {
    const sink *out = luaL_checkudata(L, 1, SINK_TYPE);
    size_t left = 0;
    const char *text = luaL_checklstring(L, 2, &left);
    while (left > 0) {
        const ssize_t written = write(out->descriptor, text, left);
        if (written >= 0) {
            text += written;
            left -= (size_t)written;
        } else if (errno == EAGAIN) {
            (void)poll(&(struct pollfd){.fd = out->descriptor, .events = POLLOUT}, 1, -1);
        } else if (errno != EINTR) {
            break;
        }
    }
    return luaL_fileresult(L, left == 0, NULL);
}

/* EINVAL is from a file system that cannot synchronise at all. */
static bool reach_disk(int descriptor) {
    return fsync(descriptor) == 0 || errno == EINVAL;
}

/* A draft reaches the disk before it takes the name, or a crash could leave a part under it. */
static int sink_commit(lua_State *L) {
    sink *out = luaL_checkudata(L, 1, SINK_TYPE);
    if (*out->draft && !reach_disk(out->descriptor)) {
        return luaL_fileresult(L, 0, NULL);
    }
    const int descriptor = out->descriptor;
    out->descriptor = -1;
    const bool done = close(descriptor) == 0 && (!*out->draft || !rename(out->draft, out->target));
    if (done) {
        out->draft[0] = '\0';
    }
    return luaL_fileresult(L, done, NULL);
}

/* sink:preserve(): the draft is to stay if it is never committed. Gives its path, if there is one.
 */
static int sink_preserve(lua_State *L) {
    sink *out = luaL_checkudata(L, 1, SINK_TYPE);
    out->owner = 0;
    lua_pushstring(L, *out->draft ? out->draft : NULL);
    return 1;
}

static int sink_discard(lua_State *L) {
    sink *out = luaL_checkudata(L, 1, SINK_TYPE);
    if (out->descriptor >= 0) {
        (void)close(out->descriptor);
    }
    if (*out->draft && out->owner == getpid()) {
        (void)unlink(out->draft);
    }
    out->descriptor = -1;
    out->draft[0] = '\0';
    return 0;
}

int luaopen_polydde_native_sink(lua_State *L) {
    static const luaL_Reg methods[] = {{"write", sink_write},       {"commit", sink_commit},
                                       {"preserve", sink_preserve}, {"__close", sink_discard},
                                       {"__gc", sink_discard},      {NULL, NULL}};
    static const luaL_Reg functions[] = {
        {"open", sink_open}, {"is_stream", sink_is_stream}, {NULL, NULL}};
    luaL_newmetatable(L, SINK_TYPE);
    luaL_setfuncs(L, methods, 0);
    lua_pushvalue(L, -1);
    lua_setfield(L, -2, "__index");
    luaL_newlib(L, functions);
    lua_pushinteger(L, EPIPE);
    lua_setfield(L, -2, "CLOSED_PIPE");
    return 1;
}
