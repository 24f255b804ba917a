# What `cmake --install` and CPack deliver. Nothing installed refers to its prefix.
include(GNUInstallDirs)
include(CMakePackageConfigHelpers)

set(POLYDDE_LUADIR share/lua/5.4 CACHE STRING "Where the module's Lua half goes")
set(POLYDDE_LIBDIR lib/lua/5.4 CACHE STRING "Where the module's C half goes")
option(POLYDDE_INSTALL_CORE "Install the C library, its headers and its package files" ON)

install(TARGETS polydde_command)
install(TARGETS polydde_module DESTINATION ${POLYDDE_LIBDIR})
install(DIRECTORY lua/ DESTINATION ${POLYDDE_LUADIR} FILES_MATCHING PATTERN *.lua)
install(FILES docs/polydde.1 DESTINATION ${CMAKE_INSTALL_MANDIR}/man1)
install(FILES README.md LICENSE ${CMAKE_CURRENT_LIST_DIR}/copyright TYPE DOC)
if(POLYDDE_STATIC_LAPACK AND STATIC_LAPACK_LINKS)
  install(FILES /usr/share/doc/liblapacke-dev/copyright TYPE DOC RENAME copyright-lapack OPTIONAL)
endif()
install(DIRECTORY docs TYPE DOC PATTERN polydde.1 EXCLUDE)

if(POLYDDE_INSTALL_CORE)
  set(package_directory ${CMAKE_INSTALL_LIBDIR}/cmake/polydde)
  install(TARGETS polydde_core EXPORT polydde INCLUDES DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
  install(DIRECTORY core/include/ TYPE INCLUDE)
  install(EXPORT polydde NAMESPACE polydde:: FILE polyddeConfig.cmake
    DESTINATION ${package_directory})
  write_basic_package_version_file(polyddeConfigVersion.cmake COMPATIBILITY SameMajorVersion)
  install(FILES ${PROJECT_BINARY_DIR}/polyddeConfigVersion.cmake DESTINATION ${package_directory})

  file(RELATIVE_PATH headers_from_pc
    ${CMAKE_INSTALL_FULL_LIBDIR}/pkgconfig ${CMAKE_INSTALL_FULL_INCLUDEDIR})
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
set(CPACK_DEBIAN_PACKAGE_DEPENDS lua-dkjson)
set(CPACK_DEBIAN_PACKAGE_RECOMMENDS "gnuplot-nox | gnuplot, lua5.4")
set(CPACK_DEBIAN_PACKAGE_SUGGESTS liblapacke-dev)
include(CPack)
