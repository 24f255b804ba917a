set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})

# core/<name>_test.c may use the core's internal headers. core/programs_spec.lua runs them.
file(GLOB programs CONFIGURE_DEPENDS core/*_test.c)
foreach(source ${programs})
  get_filename_component(name ${source} NAME_WE)
  add_executable(${name} ${source})
  target_include_directories(${name} PRIVATE ${PROJECT_SOURCE_DIR}/core)
  target_link_libraries(${name} PRIVATE polydde_core)
endforeach()
target_link_options(allocation_test PRIVATE LINKER:--wrap=malloc,--wrap=calloc,--wrap=realloc,--wrap=free)

# <area>/<name>_host.c embeds Lua. A spec beside it runs it.
find_package(Lua 5.4 EXACT REQUIRED)
find_package(Threads REQUIRED)
file(GLOB hosts CONFIGURE_DEPENDS */*_host.c)
foreach(source ${hosts})
  get_filename_component(name ${source} NAME_WE)
  add_executable(${name} ${source})
  target_include_directories(${name} SYSTEM PRIVATE ${LUA_INCLUDE_DIR})
  target_link_libraries(${name} PRIVATE ${LUA_LIBRARIES} Threads::Threads)
endforeach()

add_subdirectory(../scripts/embedding embedding)
