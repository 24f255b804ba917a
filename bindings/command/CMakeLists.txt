# The command carries all its Lua as bytecode, so it starts fast and runs from anywhere.
get_filename_component(lua_prefix ${LUA_EXECUTABLE}/../.. ABSOLUTE)
foreach(library argparse dkjson)
  find_file(LUA_${library}_FILE ${library}.lua
    HINTS ${POLYDDE_LUA_LIBRARIES} ${lua_prefix}/share/lua/5.4 PATH_SUFFIXES share/lua/5.4 REQUIRED)
  list(APPEND libraries ${LUA_${library}_FILE})
endforeach()

file(GLOB_RECURSE modules CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/lua/*.lua)
file(GLOB examples CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/scripts/*.lua)
set(page ${PROJECT_SOURCE_DIR}/lua/polydde/explore/page)
file(GLOB assets CONFIGURE_DEPENDS ${page}/*.html ${page}/*.css ${page}/*.js ${page}/*.svg)
file(GLOB natives CONFIGURE_DEPENDS ../*_module.c)
set(embed ${CMAKE_CURRENT_SOURCE_DIR}/embed.lua)
add_custom_command(OUTPUT embedded.c
  COMMAND ${LUA_EXECUTABLE} -E ${embed} embedded.c ${PROJECT_SOURCE_DIR}/lua/
    --modules ${modules} ${libraries} --examples ${examples} --assets ${assets}
    --natives ${natives}
  DEPENDS ${embed} ${modules} ${libraries} ${examples} ${assets} ${natives}
  VERBATIM)

add_executable(polydde_command main.c embedded.c)
target_include_directories(polydde_command PRIVATE .)

# Lua's static library runs faster than its shared one. A model's C modules need its symbols.
get_filename_component(lua_name ${LUA_LIBRARY} NAME_WLE)
get_filename_component(lua_directory ${LUA_LIBRARY} DIRECTORY)
find_library(LUA_COMMAND_LIBRARY ${lua_name}.a PATHS ${lua_directory} NO_DEFAULT_PATH)
if(NOT LUA_COMMAND_LIBRARY)
  set(LUA_COMMAND_LIBRARY ${LUA_LIBRARY})
endif()
set_target_properties(polydde_command PROPERTIES OUTPUT_NAME polydde ENABLE_EXPORTS ON)
target_link_libraries(polydde_command PRIVATE
  polydde_bindings ${LUA_COMMAND_LIBRARY} ${CMAKE_DL_LIBS})

# Loading the shared LAPACK takes a sixth of a short run, so the reference archives are used where
# they link. They are taken from the folders in which Debian keeps them: plain liblapack.a is a
# link that installing OpenBLAS redirects, to a large library with threads and another licence.
option(POLYDDE_STATIC_LAPACK "Link the command with the reference LAPACK's archives if possible" ON)
if(POLYDDE_STATIC_LAPACK)
  get_filename_component(lapack_directory ${LAPACKE_LIBRARY} DIRECTORY)
  set(archives liblapacke.a lapack/liblapack.a blas/libblas.a)
  list(TRANSFORM archives PREPEND ${lapack_directory}/)
  include(CheckFunctionExists)
  set(CMAKE_REQUIRED_LIBRARIES ${archives} -l:libgfortran.so.5 m)
  check_function_exists(LAPACKE_dgeev_work REFERENCE_LAPACK_LINKS)
  if(REFERENCE_LAPACK_LINKS)
    target_link_libraries(polydde_command PRIVATE polydde_core ${CMAKE_REQUIRED_LIBRARIES})
    target_link_options(polydde_command PRIVATE
      LINKER:--as-needed,--exclude-libs=liblapacke.a:liblapack.a:libblas.a)
  endif()
endif()
