/* polydde.native.codec: plain Lua data as bytes, bit for bit, for the way from a worker of a sweep
 * to its parent. Each value is a tag and its content; a table is its size and then its pairs. */
#include <lauxlib.h>
#include <lua.h>
#include <string.h>

enum { DEEPEST = 32 };

typedef enum tag { TAG_BOOLEAN, TAG_INTEGER, TAG_FLOAT, TAG_STRING, TAG_TABLE } tag;

typedef union content {
    lua_Integer integer; /* Also a boolean, a string's length or a table's size. */
    lua_Number number;
} content;

enum { HEAD_SIZE = 1 + sizeof(content) };

/* With no bytes, it only counts them. */
typedef struct writer {
    char *bytes;
    size_t size;
} writer;

typedef struct reader {
    const char *next;
    size_t left;
} reader;

int luaopen_polydde_native_codec(lua_State *L);

static void put(writer *out, const void *bytes, size_t size) {
    if (out->bytes) {
        memcpy(out->bytes + out->size, bytes, size);
    }
    out->size += size;
}

static void put_head(writer *out, tag kind, content head) {
    put(out, &(char){(char)kind}, 1);
    put(out, &head, sizeof head);
}

static void put_value(lua_State *L, writer *out, int index, int depth);

static void put_table(lua_State *L, writer *out, int index, int depth) { /* NOLINT(*-recursion) */
    luaL_argcheck(L, depth < DEEPEST && lua_checkstack(L, 3), 1, "nested too deeply");
    writer head = *out;
    out->size += HEAD_SIZE;
    lua_Integer pairs = 0;
    for (lua_pushnil(L); lua_next(L, index); lua_pop(L, 1)) {
        const int top = lua_gettop(L);
        put_value(L, out, top - 1, depth + 1);
        put_value(L, out, top, depth + 1);
        pairs++;
    }
    put_head(&head, TAG_TABLE, (content){.integer = pairs});
}

static void put_value(lua_State *L, writer *out, int index, int depth) { /* NOLINT(*-recursion) */
    const int type = lua_type(L, index);
    if (type == LUA_TSTRING) {
        size_t length = 0;
        const char *text = lua_tolstring(L, index, &length);
        put_head(out, TAG_STRING, (content){.integer = (lua_Integer)length});
        put(out, text, length);
    } else if (lua_isinteger(L, index)) {
        put_head(out, TAG_INTEGER, (content){.integer = lua_tointeger(L, index)});
    } else if (type == LUA_TNUMBER) {
        put_head(out, TAG_FLOAT, (content){.number = lua_tonumber(L, index)});
    } else if (type == LUA_TBOOLEAN) {
        put_head(out, TAG_BOOLEAN, (content){.integer = lua_toboolean(L, index)});
    } else {
        luaL_argcheck(L, type == LUA_TTABLE, 1, "not plain data");
        put_table(L, out, index, depth);
    }
}

/* encode(value) */
static int encode(lua_State *L) {
    writer out = {0};
    put_value(L, &out, 1, 0);
    luaL_Buffer buffer;
    out = (writer){.bytes = luaL_buffinitsize(L, &buffer, out.size)};
    put_value(L, &out, 1, 0);
    luaL_pushresultsize(&buffer, out.size);
    return 1;
}

static const char *take(lua_State *L, reader *in, size_t size) {
    luaL_argcheck(L, size <= in->left, 1, "cut short");
    in->next += size;
    in->left -= size;
    return in->next - size;
}

static void push_value(lua_State *L, reader *in, int depth) { /* NOLINT(*-recursion) */
    const char *bytes = take(L, in, HEAD_SIZE);
    content head;
    memcpy(&head, bytes + 1, sizeof head);
    const size_t size = (size_t)head.integer;
    if (bytes[0] == TAG_STRING) {
        lua_pushlstring(L, take(L, in, size), size);
    } else if (bytes[0] == TAG_INTEGER) {
        lua_pushinteger(L, head.integer);
    } else if (bytes[0] == TAG_FLOAT) {
        lua_pushnumber(L, head.number);
    } else if (bytes[0] == TAG_BOOLEAN) {
        lua_pushboolean(L, head.integer != 0);
    } else {
        luaL_argcheck(L, size <= in->left && depth < DEEPEST && lua_checkstack(L, 3), 1, "garbled");
        lua_createtable(L, 0, (int)size);
        for (size_t pair = 0; pair < size; pair++) {
            push_value(L, in, depth + 1);
            push_value(L, in, depth + 1);
            lua_rawset(L, -3);
        }
    }
}

/* decode(bytes) */
static int decode(lua_State *L) {
    reader in = {0};
    in.next = luaL_checklstring(L, 1, &in.left);
    push_value(L, &in, 0);
    return 1;
}

int luaopen_polydde_native_codec(lua_State *L) {
    static const luaL_Reg functions[] = {{"encode", encode}, {"decode", decode}, {NULL, NULL}};
    luaL_newlib(L, functions);
    return 1;
}
