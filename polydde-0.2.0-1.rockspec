rockspec_format = "3.0"
package = "polydde"
version = "0.2.0-1"

-- `luarocks make` builds the checkout and ignores this. To build from git, name your clone here.
source = { url = "git+file:///usr/local/src/polydde" }

description = {
  summary = "Solver for differential equations with discrete and distributed delays",
  detailed = [[
    Models are plain Lua, solved by a core in C. Includes stability analysis, parameter sweeps,
    fitting and the polydde command. Building needs CMake, LAPACKE and cminpack;
    large stiff models use KLU if it is there.
  ]],
  license = "MIT",
}

supported_platforms = { "linux" }
dependencies = { "lua >= 5.4, < 5.5", "argparse >= 0.7", "dkjson >= 2.5" }

build = {
  type = "cmake",
  variables = {
    CMAKE_BUILD_TYPE = "Release",
    CMAKE_INSTALL_PREFIX = "$(PREFIX)",
    CMAKE_INSTALL_DOCDIR = "doc",
    LUA_EXECUTABLE = "$(LUA)",
    LUA_INCLUDE_DIR = "$(LUA_INCDIR)",
    POLYDDE_LIBDIR = "$(LIBDIR)",
    POLYDDE_LUADIR = "$(LUADIR)",
    POLYDDE_LUA_LIBRARIES = "$(SCRIPTS_DIR)/../share/lua/5.4",
    POLYDDE_INSTALL_CORE = "OFF",
    POLYDDE_TESTS = "OFF",
  },
}
