# The header and the static library with their CMake and pkg-config files, and the packages. Every installed
# path is relative, so a prefix can be moved.
include(CMakePackageConfigHelpers)

add_library(headers INTERFACE)
add_library(vma-layer::headers ALIAS headers)
target_include_directories(headers INTERFACE $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
                                             $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
install(FILES ${PROJECT_SOURCE_DIR}/include/vk_vma_layer.h TYPE INCLUDE)

set(cmake_directory ${CMAKE_INSTALL_DATADIR}/cmake/vma-layer)
install(TARGETS headers EXPORT vma-layer-config)
install(EXPORT vma-layer-config NAMESPACE vma-layer:: DESTINATION ${cmake_directory})
# The header only ever grows, so any newer version serves.
write_basic_package_version_file(vma-layer-config-version.cmake COMPATIBILITY AnyNewerVersion ARCH_INDEPENDENT)
install(FILES ${CMAKE_CURRENT_BINARY_DIR}/vma-layer-config-version.cmake DESTINATION ${cmake_directory})

file(RELATIVE_PATH PKGCONFIG_TO_INCLUDE ${CMAKE_INSTALL_FULL_DATADIR}/pkgconfig ${CMAKE_INSTALL_FULL_INCLUDEDIR})
configure_file(vma-layer.pc.in vma-layer.pc @ONLY)
install(FILES ${CMAKE_CURRENT_BINARY_DIR}/vma-layer.pc DESTINATION ${CMAKE_INSTALL_DATADIR}/pkgconfig)

if(TARGET embedded)
    install(TARGETS embedded EXPORT vma-layer-config OPTIONAL) # a build of single targets may have left it out
    file(RELATIVE_PATH PKGCONFIG_TO_LIB ${CMAKE_INSTALL_FULL_DATADIR}/pkgconfig ${CMAKE_INSTALL_FULL_LIBDIR})
    get_target_property(libraries embedded INTERFACE_LINK_LIBRARIES)
    list(REMOVE_ITEM libraries headers)
    list(JOIN libraries " " PKGCONFIG_LIBRARIES)
    configure_file(vma-layer-embedded.pc.in vma-layer-embedded.pc @ONLY)
    install(FILES ${CMAKE_CURRENT_BINARY_DIR}/vma-layer-embedded.pc DESTINATION ${CMAKE_INSTALL_DATADIR}/pkgconfig)
endif()

if(CMAKE_SYSTEM_PROCESSOR STREQUAL i686 AND CMAKE_CROSSCOMPILING)
    # Only the library and its manifests, which share no path with the 64-bit package.
    set(CPACK_PACKAGE_NAME vma-layer-32bit)
    set(CPACK_INSTALL_CMAKE_PROJECTS ${PROJECT_BINARY_DIR} ${PROJECT_NAME} layer /)
    set(CPACK_DEBIAN_PACKAGE_ARCHITECTURE i386)
else()
    set(CPACK_PACKAGE_NAME vma-layer)
endif()
install(FILES ${PROJECT_SOURCE_DIR}/LICENSE DESTINATION ${CMAKE_INSTALL_DATADIR}/doc/${CPACK_PACKAGE_NAME}
        RENAME copyright COMPONENT layer)
if(VMA_LAYER_JANSSON_SOURCE)
    install(FILES ${VMA_LAYER_JANSSON_SOURCE}/LICENSE DESTINATION ${CMAKE_INSTALL_DATADIR}/doc/${CPACK_PACKAGE_NAME}
            RENAME copyright.jansson COMPONENT layer)
endif()

set(CPACK_GENERATOR DEB TGZ)
set(CPACK_PACKAGE_FILE_NAME ${CPACK_PACKAGE_NAME}-${PROJECT_VERSION}-linux-${CMAKE_SYSTEM_PROCESSOR})
set(CPACK_PACKAGE_CONTACT "The vma-layer project")
set(CPACK_PACKAGE_DESCRIPTION "A Vulkan layer that serves vkAllocateMemory from pooled blocks. It is loaded only
when asked for, with VMA_LAYER_ENABLE=1 or with the vma-layer command.")
set(CPACK_STRIP_FILES ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION graphics)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_DEPENDS "libvulkan1 (>= 1.3.239)") # nothing links the loader, so it is not detected
set(CPACK_DEBIAN_PACKAGE_SUGGESTS libjansson-dev) # for linking the static library
set(CPACK_DEBIAN_PACKAGE_RECOMMENDS "mesa-vulkan-drivers | vulkan-icd, libdw1, libunwind8") # the last two for stacks
include(CPack)
