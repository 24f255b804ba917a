# What `cmake --install` and CPack deliver. Nothing installed refers to its prefix.
include(GNUInstallDirs)
include(CMakePackageConfigHelpers)

set(POLYDDE_LUADIR share/lua/5.4 CACHE STRING "Where the module's Lua half goes")
set(POLYDDE_LIBDIR lib/lua/5.4 CACHE STRING "Where the module's C half goes")
option(POLYDDE_INSTALL_CORE "Install the C library, its headers and its package files" ON)

install(TARGETS polydde_command)
install(TARGETS polydde_module DESTINATION ${POLYDDE_LIBDIR})
install(DIRECTORY lua/ DESTINATION ${POLYDDE_LUADIR} FILES_MATCHING PATTERN *.lua
  PATTERN page EXCLUDE)

# install_compressed(SOURCE NAME DESTINATION), as Debian's policy asks for these two files.
function(install_compressed source name destination)
  add_custom_command(OUTPUT ${name} COMMAND gzip -9nc ${source} > ${name} DEPENDS ${source} VERBATIM)
  add_custom_target(compress_${name} ALL DEPENDS ${name})
  install(FILES ${PROJECT_BINARY_DIR}/${name} DESTINATION ${destination})
endfunction()
install_compressed(${PROJECT_SOURCE_DIR}/docs/polydde.1 polydde.1.gz ${CMAKE_INSTALL_MANDIR}/man1)
install_compressed(${CMAKE_CURRENT_LIST_DIR}/changelog changelog.gz ${CMAKE_INSTALL_DOCDIR})
install(FILES README.md LICENSE ${CMAKE_CURRENT_LIST_DIR}/copyright TYPE DOC)
if(POLYDDE_STATIC_LAPACK AND REFERENCE_LAPACK_LINKS)
  install(FILES /usr/share/doc/liblapacke-dev/copyright TYPE DOC RENAME copyright-lapack OPTIONAL)
endif()
install(DIRECTORY scripts/embedding scripts/studies DESTINATION ${CMAKE_INSTALL_DOCDIR}/scripts)
install(DIRECTORY docs TYPE DOC PATTERN polydde.1 EXCLUDE)

if(POLYDDE_INSTALL_CORE)
  # Hidden visibility is not enough: gcc exports every function that has target_clones.
  file(GLOB public_headers CONFIGURE_DEPENDS core/include/polydde/*.h)
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${public_headers})
  foreach(header ${public_headers})
    file(READ ${header} declarations)
    string(REGEX MATCHALL "pdd_[a-z0-9_]+\\(" calls "${declarations}")
    string(REPLACE "(" "" names "${calls}")
    list(APPEND public_functions ${names})
  endforeach()
  file(CONFIGURE OUTPUT public.map CONTENT "{ global: ${public_functions}; local: *; };\n")

  # A public struct may grow with the minor version, so that is part of the soname.
  add_library(polydde_shared SHARED $<TARGET_OBJECTS:polydde_core>)
  get_target_property(core_libraries polydde_core LINK_LIBRARIES)
  target_link_libraries(polydde_shared PRIVATE ${core_libraries} INTERFACE m)
  target_link_options(polydde_shared PRIVATE LINKER:--version-script=${PROJECT_BINARY_DIR}/public.map)
  set_target_properties(polydde_shared PROPERTIES OUTPUT_NAME polydde EXPORT_NAME shared
    LINK_DEPENDS ${PROJECT_BINARY_DIR}/public.map
    VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR}.${PROJECT_VERSION_MINOR})

  set(package_directory ${CMAKE_INSTALL_LIBDIR}/cmake/polydde)
  install(TARGETS polydde_core polydde_shared EXPORT polydde
    INCLUDES DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
  install(DIRECTORY core/include/ TYPE INCLUDE PATTERN internal EXCLUDE)
  install(EXPORT polydde NAMESPACE polydde:: FILE polyddeConfig.cmake
    DESTINATION ${package_directory})
  write_basic_package_version_file(polyddeConfigVersion.cmake COMPATIBILITY SameMajorVersion)
  install(FILES ${PROJECT_BINARY_DIR}/polyddeConfigVersion.cmake DESTINATION ${package_directory})

  file(RELATIVE_PATH headers_from_pc
    ${CMAKE_INSTALL_FULL_LIBDIR}/pkgconfig ${CMAKE_INSTALL_FULL_INCLUDEDIR})
  list(FILTER core_libraries EXCLUDE REGEX "::")
  list(TRANSFORM core_libraries REPLACE "^(.*/lib)?([^/.]+)[^/]*$" "-l\\2")
  list(JOIN core_libraries " " private_libraries)
  configure_file(${CMAKE_CURRENT_LIST_DIR}/polydde.pc.in polydde.pc @ONLY)
  install(FILES ${PROJECT_BINARY_DIR}/polydde.pc DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig)
endif()

set(CPACK_GENERATOR DEB)
set(CPACK_STRIP_FILES ON)
set(CPACK_PACKAGE_CONTACT "the polydde authors")
set(CPACK_PACKAGE_DESCRIPTION "A command, a Lua 5.4 module and a C library.")
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION science)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_GENERATE_SHLIBS ON)
set(CPACK_DEBIAN_PACKAGE_DEPENDS lua-dkjson)
set(CPACK_DEBIAN_PACKAGE_RECOMMENDS "gnuplot-nox | gnuplot, lua5.4, libmicrohttpd12, libjs-chart.js, xdg-utils")
set(CPACK_DEBIAN_PACKAGE_SUGGESTS liblapacke-dev)
include(CPack)
