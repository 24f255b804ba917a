cmake_minimum_required(VERSION 3.20)
project(polydde VERSION 0.2.0 LANGUAGES C
  DESCRIPTION "Solver for differential equations with discrete and distributed delays")

option(POLYDDE_TESTS "Build the C programs that the specs run" ON)
option(POLYDDE_SANITIZE "Build with the address and undefined-behaviour sanitizers" OFF)
option(POLYDDE_WERROR "Make warnings errors" OFF)

if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
set(CMAKE_C_STANDARD 11)
set(CMAKE_C_EXTENSIONS OFF)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
set(CMAKE_LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
set(CMAKE_ARCHIVE_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})

# Without fused multiply-adds, a compiled model makes the same decisions as the Lua interpreter.
add_compile_options(-Wall -Wextra -Wconversion -ffp-contract=off -fno-math-errno
  -fno-semantic-interposition $<$<BOOL:${POLYDDE_WERROR}>:-Werror>)
if(POLYDDE_SANITIZE)
  set(sanitizers -fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all)
  add_compile_options(${sanitizers} -fno-omit-frame-pointer)
  add_link_options(${sanitizers})
endif()

add_subdirectory(core)
target_link_libraries(polydde_core PUBLIC pthread) # Part of the C library from glibc 2.34 on.
add_subdirectory(bindings)
include(scripts/packaging/install.cmake)
if(POLYDDE_TESTS)
  add_subdirectory(spec)
endif()
