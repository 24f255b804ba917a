find_package(Lua 5.4 EXACT REQUIRED)
find_program(LUA_EXECUTABLE NAMES lua5.4 lua54 lua REQUIRED)
find_path(CMINPACK_INCLUDE_DIR cminpack.h PATH_SUFFIXES cminpack-1 REQUIRED)
find_library(CMINPACK_LIBRARY cminpack REQUIRED)

file(GLOB sources CONFIGURE_DEPENDS *.c)
add_library(polydde_bindings OBJECT ${sources})
target_include_directories(polydde_bindings SYSTEM PUBLIC ${LUA_INCLUDE_DIR} ${CMINPACK_INCLUDE_DIR})
target_compile_options(polydde_bindings PRIVATE -fno-plt)
target_link_libraries(polydde_bindings PUBLIC polydde_core ${CMINPACK_LIBRARY} ${CMAKE_DL_LIBS})

# The module takes Lua from its host, and exports only its entry points.
add_library(polydde_module MODULE)
set_target_properties(polydde_module PROPERTIES PREFIX "" OUTPUT_NAME polydde)
target_link_libraries(polydde_module PRIVATE polydde_bindings)
target_link_options(polydde_module PRIVATE
  LINKER:--version-script=${CMAKE_CURRENT_SOURCE_DIR}/exports.map)

add_subdirectory(command)
