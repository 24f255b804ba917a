find_path(LAPACKE_INCLUDE_DIR lapacke.h PATH_SUFFIXES lapacke openblas REQUIRED)
find_library(LAPACKE_LIBRARY lapacke REQUIRED)

file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.c)
add_library(polydde_core STATIC ${sources})
set_target_properties(polydde_core PROPERTIES
  OUTPUT_NAME polydde EXPORT_NAME polydde C_VISIBILITY_PRESET hidden)
target_include_directories(polydde_core
  PUBLIC $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include>
  PRIVATE . ${LAPACKE_INCLUDE_DIR})
target_link_libraries(polydde_core PUBLIC ${LAPACKE_LIBRARY} m)

# KLU is under the LGPL, so it is linked as a shared library only.
find_path(KLU_INCLUDE_DIR klu.h PATH_SUFFIXES suitesparse)
find_library(KLU_LIBRARY klu)
if(KLU_INCLUDE_DIR AND KLU_LIBRARY)
  target_compile_definitions(polydde_core PRIVATE PDD_HAS_KLU)
  target_include_directories(polydde_core SYSTEM PRIVATE ${KLU_INCLUDE_DIR})
  target_link_libraries(polydde_core PUBLIC ${KLU_LIBRARY})
else()
  message(WARNING "KLU was not found: large stiff models will be slow unless they are banded")
endif()
add_library(polydde::polydde ALIAS polydde_core)
