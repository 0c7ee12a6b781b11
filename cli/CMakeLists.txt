file(GLOB page_files CONFIGURE_DEPENDS page/*.html page/*.css page/*.js)
add_custom_command(OUTPUT page_template.inc
                   COMMAND ${CMAKE_COMMAND} -DOUTPUT=${CMAKE_CURRENT_BINARY_DIR}/page_template.inc
                           -P ${CMAKE_CURRENT_SOURCE_DIR}/page/embed.cmake
                   DEPENDS page/embed.cmake ${page_files} VERBATIM)

add_executable(vma-layer call_sites.c check.c child.c combine.c comparison.c conditions.c diff.c doctor.c dump.c
                         dump_file.c equal_stacks.c foreign.c groups.c installation.c main.c output.c page.c
                         preflight.c processes.c report.c results.c run.c summary.c summary_groups.c symbols.c
                         tally.c target.c top.c trace.c tree.c
                         ${CMAKE_CURRENT_BINARY_DIR}/page_template.inc)
if(WIN32)
    # As a source, it would be given the C compiler's options.
    add_custom_command(OUTPUT resources.obj
                       COMMAND ${CMAKE_RC_COMPILER} -I${CMAKE_CURRENT_SOURCE_DIR} -O coff
                               ${CMAKE_CURRENT_SOURCE_DIR}/vma-layer.rc resources.obj
                       DEPENDS vma-layer.rc vma-layer.manifest VERBATIM)
    target_sources(vma-layer PRIVATE install.c platform_windows.c registration.c
                                     ${CMAKE_CURRENT_BINARY_DIR}/resources.obj)
else()
    target_sources(vma-layer PRIVATE platform_posix.c)
endif()
target_include_directories(vma-layer PRIVATE ${CMAKE_CURRENT_BINARY_DIR})
target_link_libraries(vma-layer PRIVATE config PkgConfig::JANSSON ${CMAKE_DL_LIBS})
set_target_properties(vma-layer PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)

# Only libdw's headers are needed here. The tool looks for the library when it has stacks to resolve.
find_path(VMA_LAYER_LIBDW_HEADERS elfutils/libdwfl.h)
if(WIN32)
    target_sources(vma-layer PRIVATE debug_info_dbghelp.c)
    target_link_libraries(vma-layer PRIVATE dbghelp)
elseif(VMA_LAYER_LIBDW_HEADERS)
    target_sources(vma-layer PRIVATE debug_info_libdw.c)
else()
    message(STATUS "Without libdw's headers, call sites will be shown as module and offset")
    target_sources(vma-layer PRIVATE debug_info_none.c)
endif()

# Relative, so that an installed tree can be moved.
file(RELATIVE_PATH data_directory ${CMAKE_INSTALL_FULL_BINDIR} ${CMAKE_INSTALL_FULL_DATADIR})
target_compile_definitions(vma-layer PRIVATE DATA_DIRECTORY_FROM_BINARY="${data_directory}")

install(TARGETS vma-layer)
if(WIN32)
    return()
endif()
install(FILES vma-layer.1 DESTINATION ${CMAKE_INSTALL_MANDIR}/man1)
install(FILES completion/vma-layer.bash DESTINATION ${CMAKE_INSTALL_DATADIR}/bash-completion/completions
        RENAME vma-layer)
install(FILES completion/vma-layer.zsh DESTINATION ${CMAKE_INSTALL_DATADIR}/zsh/site-functions RENAME _vma-layer)
install(FILES completion/vma-layer.fish DESTINATION ${CMAKE_INSTALL_DATADIR}/fish/vendor_completions.d)
