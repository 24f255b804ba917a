/* polydde.native.http: a server on the loopback address, by GNU libmicrohttpd. The library is
 * opened only when a server starts, so nothing else needs it. No callback enters Lua: a complete
 * request is suspended until server:respond. */
#define _GNU_SOURCE /* NOLINT: the name is the C library's */

#include <lauxlib.h>
#include <lua.h>

int luaopen_polydde_native_http(lua_State *L);

#if __has_include(<microhttpd.h>)

#include <dlfcn.h>
#include <microhttpd.h>
#include <netinet/in.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>
#include <sys/select.h>
#include <unistd.h>

#define SERVER_TYPE "polydde.http"

/* A browser opens six connections for each host; a body holds a number for each slider. */
enum { MAX_CONNECTIONS = 64, MAX_BODY = 64 << 10, IDLE_SECONDS = 30 };

/* clang-format off */
#define LIBRARY_FUNCTIONS(X) \
    X(start_daemon) X(stop_daemon) X(run) X(get_fdset2) X(get_timeout) X(lookup_connection_value) \
    X(suspend_connection) X(resume_connection) X(create_response_from_buffer) \
    X(add_response_header) X(queue_response) X(destroy_response)
/* clang-format on */

typedef enum stage { UNUSED, ARRIVING, COMPLETE, DELIVERED, ANSWERED } stage;

typedef struct request {
    stage stage;
    struct MHD_Connection *connection;
    const char *method; /* These two live as long as the request. */
    const char *path;
    struct MHD_Response *response;
    unsigned status;
    size_t size; /* Above MAX_BODY if the body was too long. */
    char *body;
} request;

typedef struct server {
#define DECLARE(name) __typeof__(&MHD_##name) name; /* NOLINT(bugprone-macro-parentheses) */
    LIBRARY_FUNCTIONS(DECLARE)
    struct MHD_Daemon *daemon;
    bool has_resumed; /* The library's timeout does not count a resumed connection as work. */
    pid_t owner;      /* A forked worker must not stop it. */
    request requests[MAX_CONNECTIONS];
} server;

static request *start_request(server *self, struct MHD_Connection *connection) {
    for (request *slot = self->requests; slot < self->requests + MAX_CONNECTIONS; slot++) {
        if (slot->stage == UNUSED) {
            *slot = (request){.stage = ARRIVING, .connection = connection};
            return slot;
        }
    }
    return NULL;
}

/* A body of unstated length cannot be answered while it arrives, so one too long is cut off. */
static bool append_body(request *asked, const char *data, size_t size) {
    char *body = size <= MAX_BODY - asked->size ? realloc(asked->body, asked->size + size) : NULL;
    if (body) {
        memcpy(body + asked->size, data, size);
        asked->body = body;
        asked->size += size;
    }
    return body != NULL;
}

static enum MHD_Result on_request(void *context, struct MHD_Connection *connection,
                                  const char *path, const char *method, const char *version,
                                  const char *data, size_t *size, void **state) {
    (void)version;
    server *self = context;
    request *asked = *state;
    if (!asked) {
        *state = asked = start_request(self, connection);
        const char *length =
            self->lookup_connection_value(connection, MHD_HEADER_KIND, "Content-Length");
        if (!asked || !length || strtoull(length, NULL, 10) <= MAX_BODY) {
            return asked ? MHD_YES : MHD_NO;
        }
        asked->size = MAX_BODY + 1;
    } else if (asked->stage == ANSWERED) {
        return asked->response ? self->queue_response(connection, asked->status, asked->response)
                               : MHD_NO;
    } else if (*size > 0) {
        const bool taken = append_body(asked, data, *size);
        *size = 0;
        return taken ? MHD_YES : MHD_NO;
    }
    if (asked->size > MAX_BODY) {
        asked->response = self->create_response_from_buffer(0, NULL, MHD_RESPMEM_PERSISTENT);
        return self->queue_response(connection, 413, asked->response);
    }
    asked->stage = COMPLETE;
    asked->method = method;
    asked->path = path;
    self->suspend_connection(connection);
    return MHD_YES;
}

static void on_finished(void *context, struct MHD_Connection *connection, void **state,
                        enum MHD_RequestTerminationCode reason) {
    (void)connection, (void)reason;
    const server *self = context;
    request *asked = *state;
    if (asked) {
        if (asked->response) {
            self->destroy_response(asked->response);
        }
        free(asked->body);
        *asked = (request){.stage = UNUSED};
        *state = NULL;
    }
}

/* The library stays open for the life of the process. */
static bool load_library(server *self, const char *name) {
    void *library = dlopen(name, RTLD_NOW | RTLD_LOCAL);
    bool complete = library != NULL;
#define LOAD(name) complete = complete && (*(void **)&self->name = dlsym(library, "MHD_" #name));
    LIBRARY_FUNCTIONS(LOAD)
    return complete;
}

/* A listening socket, or -1 with errno. A port of 0 is replaced by the one taken. */
static int listen_on_loopback(lua_Integer *port) {
    struct sockaddr_in address = {.sin_family = AF_INET,
                                  .sin_port = htons((uint16_t)*port),
                                  .sin_addr.s_addr = htonl(INADDR_LOOPBACK)};
    socklen_t size = sizeof address;
    const int listener = socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
    if (listener >= 0 &&
        (setsockopt(listener, SOL_SOCKET, SO_REUSEADDR, &(int){1}, sizeof(int)) != 0 ||
         bind(listener, (struct sockaddr *)&address, size) != 0 ||
         listen(listener, MAX_CONNECTIONS) != 0 ||
         getsockname(listener, (struct sockaddr *)&address, &size) != 0)) {
        (void)close(listener);
        return -1;
    }
    *port = ntohs(address.sin_port);
    return listener;
}

/* listen(library, port): a server and its port; nothing if the library is missing; or a failure
 * as from the io library. */
static int http_listen(lua_State *L) {
    const char *library = luaL_checkstring(L, 1);
    lua_Integer port = luaL_checkinteger(L, 2);
    server *self = lua_newuserdatauv(L, sizeof *self, 0);
    *self = (server){.owner = getpid()};
    luaL_setmetatable(L, SERVER_TYPE);
    if (!load_library(self, library)) {
        return 0;
    }
    const int listener = listen_on_loopback(&port);
    if (listener >= 0) {
        self->daemon = self->start_daemon(
            MHD_ALLOW_SUSPEND_RESUME, 0, NULL, NULL, on_request, self, MHD_OPTION_LISTEN_SOCKET,
            listener, MHD_OPTION_NOTIFY_COMPLETED, on_finished, self, MHD_OPTION_CONNECTION_LIMIT,
            (unsigned)MAX_CONNECTIONS, MHD_OPTION_CONNECTION_TIMEOUT, (unsigned)IDLE_SECONDS,
            MHD_OPTION_END);
    }
    if (!self->daemon) {
        return luaL_fileresult(L, 0, NULL);
    }
    lua_pushinteger(L, port);
    return 2;
}

static server *check_server(lua_State *L) {
    server *self = luaL_checkudata(L, 1, SERVER_TYPE);
    luaL_argcheck(L, self->daemon, 1, "the server is closed");
    return self;
}

static void set_text(lua_State *L, const char *field, const char *text) {
    lua_pushstring(L, text);
    lua_setfield(L, -2, field);
}

/* Pushes the list of the requests that have become complete. */
static void push_requests(lua_State *L, server *self) {
    static const char *const headers[] = {"host", "origin"};
    lua_newtable(L);
    for (int slot = 0; slot < MAX_CONNECTIONS; slot++) {
        request *asked = &self->requests[slot];
        if (asked->stage != COMPLETE) {
            continue;
        }
        lua_newtable(L);
        lua_pushinteger(L, slot);
        lua_setfield(L, -2, "slot");
        lua_pushlstring(L, asked->body, asked->size);
        lua_setfield(L, -2, "body");
        set_text(L, "method", asked->method);
        set_text(L, "path", asked->path);
        for (size_t i = 0; i < sizeof headers / sizeof *headers; i++) {
            set_text(L, headers[i],
                     self->lookup_connection_value(asked->connection, MHD_HEADER_KIND, headers[i]));
        }
        lua_rawseti(L, -2, (lua_Integer)lua_rawlen(L, -2) + 1);
        asked->stage = DELIVERED;
    }
}

/* server:wait(descriptors, milliseconds): serves until something happens. Gives the new requests,
 * and the set of those descriptors that can be read. */
static int server_wait(lua_State *L) {
    server *self = check_server(L);
    luaL_checktype(L, 2, LUA_TTABLE);
    MHD_UNSIGNED_LONG_LONG wait = (MHD_UNSIGNED_LONG_LONG)luaL_checkinteger(L, 3);
    MHD_UNSIGNED_LONG_LONG due = 0;
    fd_set reading, writing, failing; /* NOLINT(readability-isolate-declaration) */
    FD_ZERO(&reading);
    FD_ZERO(&writing);
    FD_ZERO(&failing);
    int last = 0;
    (void)self->get_fdset2(self->daemon, &reading, &writing, &failing, &last, FD_SETSIZE);
    if (self->get_timeout(self->daemon, &due) == MHD_YES && due < wait) {
        wait = due;
    }
    wait = self->has_resumed ? 0 : wait;
    self->has_resumed = false;
    for (lua_Integer i = 1; lua_rawgeti(L, 2, i) == LUA_TNUMBER; i++, lua_pop(L, 1)) {
        const int descriptor = (int)lua_tointeger(L, -1);
        luaL_argcheck(L, descriptor >= 0 && descriptor < FD_SETSIZE, 2, "out of range");
        FD_SET(descriptor, &reading);
        last = descriptor > last ? descriptor : last;
    }
    struct timeval timeout = {(time_t)(wait / 1000), (suseconds_t)(wait % 1000 * 1000)};
    const bool is_ready = select(last + 1, &reading, &writing, &failing, &timeout) > 0;
    (void)self->run(self->daemon);
    push_requests(L, self);
    lua_newtable(L);
    for (int descriptor = 0; is_ready && descriptor <= last; descriptor++) {
        lua_pushboolean(L, FD_ISSET(descriptor, &reading));
        lua_rawseti(L, -2, descriptor);
    }
    return 2;
}

static void resume(server *self, request *asked) {
    self->has_resumed = true;
    asked->stage = ANSWERED;
    self->resume_connection(asked->connection);
}

/* server:respond(slot, status, headers, body) */
static int server_respond(lua_State *L) {
    server *self = check_server(L);
    const lua_Integer slot = luaL_checkinteger(L, 2);
    luaL_argcheck(L, slot >= 0 && slot < MAX_CONNECTIONS && self->requests[slot].stage == DELIVERED,
                  2, "no request waits there");
    request *asked = &self->requests[slot];
    asked->status = (unsigned)luaL_checkinteger(L, 3);
    luaL_checktype(L, 4, LUA_TTABLE);
    size_t size = 0;
    const char *body = luaL_checklstring(L, 5, &size);
    asked->response = self->create_response_from_buffer(size, (void *)body, MHD_RESPMEM_MUST_COPY);
    resume(self, asked);
    for (lua_pushnil(L); asked->response && lua_next(L, 4); lua_pop(L, 1)) {
        (void)self->add_response_header(asked->response, luaL_checkstring(L, -2),
                                        luaL_checkstring(L, -1));
    }
    return 0;
}

/* The library must not be stopped with a connection suspended. */
static int server_close(lua_State *L) {
    server *self = luaL_checkudata(L, 1, SERVER_TYPE);
    if (self->daemon && self->owner == getpid()) {
        for (request *asked = self->requests; asked < self->requests + MAX_CONNECTIONS; asked++) {
            if (asked->stage == COMPLETE || asked->stage == DELIVERED) {
                resume(self, asked);
            }
        }
        (void)self->run(self->daemon);
        self->stop_daemon(self->daemon);
    }
    self->daemon = NULL;
    return 0;
}

int luaopen_polydde_native_http(lua_State *L) {
    static const luaL_Reg methods[] = {{"wait", server_wait},
                                       {"respond", server_respond},
                                       {"__close", server_close},
                                       {"__gc", server_close},
                                       {NULL, NULL}};
    static const luaL_Reg functions[] = {{"listen", http_listen}, {NULL, NULL}};
    luaL_newmetatable(L, SERVER_TYPE);
    luaL_setfuncs(L, methods, 0);
    lua_pushvalue(L, -1);
    lua_setfield(L, -2, "__index");
    luaL_newlib(L, functions);
    return 1;
}

#else

/* Built without the library's header: there is no `listen`. */
int luaopen_polydde_native_http(lua_State *L) {
    lua_newtable(L);
    return 1;
}

#endif
