# Shared with the command-line tool.
add_library(platform STATIC base/platform_${VMA_LAYER_PLATFORM}.c base/log.c base/json_writer.c base/failure_log.c)
target_link_libraries(platform PUBLIC Threads::Threads ${CMAKE_DL_LIBS})
if(WIN32)
    target_link_libraries(platform PRIVATE allocator) # for its lock
else()
    target_sources(platform PRIVATE base/platform_stacks_posix.c)
endif()
add_subdirectory(base/config)
add_subdirectory(base/vulkan)

file(GLOB sources CONFIGURE_DEPENDS *.c base/*.c)
file(GLOB_RECURSE upper_floors CONFIGURE_DEPENDS core/*.c services/*.c features/*.c)
list(FILTER sources EXCLUDE REGEX "/base/(log|json_writer|failure_log|platform_[a-z_]+)\\.c$")
list(FILTER sources EXCLUDE REGEX "/layer/(embedded|entry|links|standby|validation_order)\\.c$") # the ways in
add_library(layer_objects OBJECT ${sources} ${upper_floors})
target_compile_definitions(layer_objects PUBLIC VK_NO_PROTOTYPES)
target_link_libraries(layer_objects PUBLIC allocator config platform vulkan_tables)

add_library(VkLayer_vma MODULE entry.c links.c standby.c validation_order.c)
target_link_libraries(VkLayer_vma PRIVATE layer_objects)
if(WIN32)
    set_target_properties(VkLayer_vma PROPERTIES PREFIX "")
    target_link_options(VkLayer_vma PRIVATE LINKER:--kill-at) # or the 32-bit exports would end in @4
else()
    # nodelete: exit handlers and the state of the process outlive the loader's dlclose.
    target_link_options(VkLayer_vma PRIVATE LINKER:--version-script=${CMAKE_CURRENT_SOURCE_DIR}/exports.map
                        LINKER:-Bsymbolic LINKER:-z,nodelete)
    if(NOT VMA_LAYER_SANITIZE)
        target_link_options(VkLayer_vma PRIVATE LINKER:--no-undefined)
    endif()
endif()
# The quick paths cross several files.
if(CMAKE_BUILD_TYPE MATCHES "^Rel" AND NOT VMA_LAYER_SANITIZE)
    include(CheckIPOSupported)
    check_ipo_supported(RESULT has_lto)
    set_target_properties(allocator layer_objects VkLayer_vma PROPERTIES INTERPROCEDURAL_OPTIMIZATION ${has_lto})
endif()
install(TARGETS VkLayer_vma LIBRARY DESTINATION ${CMAKE_INSTALL_LIBDIR} COMPONENT layer)

if(VMA_LAYER_BUILD_EMBEDDED)
    include(embedded.cmake)
endif()
