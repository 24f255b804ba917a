/* Work on plain tables that every solve needs, and that is slow in Lua. Metatables are ignored. */
#ifndef POLYDDE_BINDINGS_TABLES_H
#define POLYDDE_BINDINGS_TABLES_H

#include <lua.h>
#include <stddef.h>

size_t tables_count(lua_State *L, int table);

/* copy_fields(t): a shallow copy, and whether any value is a table. */
int tables_copy_fields(lua_State *L);

/* same_fields { a, a_copy, b, b_copy, ... }: whether each table still equals its copy. */
int tables_same_fields(lua_State *L);

/* copy_numbers(t): a copy if it is a list of finite numbers with no other key; else nothing. */
int tables_copy_numbers(lua_State *L);

/* is_ascending(list): whether it holds only numbers, each above the one before. */
int tables_is_ascending(lua_State *L);

#endif
