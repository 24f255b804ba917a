# core/<name>_test.c may use the core's internal headers. core/programs_spec.lua runs them.
file(GLOB programs CONFIGURE_DEPENDS core/*_test.c)
foreach(source ${programs})
  get_filename_component(name ${source} NAME_WE)
  add_executable(${name} ${source})
  set_target_properties(${name} PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})
  target_include_directories(${name} PRIVATE ${PROJECT_SOURCE_DIR}/core)
  target_link_libraries(${name} PRIVATE polydde_core)
endforeach()
