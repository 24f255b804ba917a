# Builds the two examples. Copy this folder to start a project on an installed polydde.
cmake_minimum_required(VERSION 3.20)
project(polydde_embedding LANGUAGES C)

if(NOT TARGET polydde::polydde)
  find_package(polydde REQUIRED)
endif()
add_executable(embedding_core core.c)
target_link_libraries(embedding_core PRIVATE polydde::polydde)

# A host links only Lua: `require "polydde"` loads the rest.
find_package(Lua 5.4 EXACT REQUIRED)
find_package(Threads REQUIRED)
add_executable(embedding_host host.c)
target_include_directories(embedding_host SYSTEM PRIVATE ${LUA_INCLUDE_DIR})
target_link_libraries(embedding_host PRIVATE ${LUA_LIBRARIES} Threads::Threads)
