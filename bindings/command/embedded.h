/* The modules that are built into the command. embed.lua writes the table. */
#ifndef POLYDDE_EMBEDDED_H
#define POLYDDE_EMBEDDED_H

#include <lua.h>
#include <stddef.h>

/* Either `open` or `bytecode` is set. */
typedef struct embedded_module {
    const char *name;
    lua_CFunction open;
    const unsigned char *bytecode;
    size_t size;
} embedded_module;

/* Ends with a row whose name is NULL. */
extern const embedded_module embedded_modules[];

#endif
