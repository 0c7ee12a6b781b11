add_executable(test_eviction test_eviction.c)
target_link_libraries(test_eviction PRIVATE allocator PkgConfig::CMOCKA)
add_test(NAME unit.eviction COMMAND test_eviction)
set_tests_properties(unit.eviction PROPERTIES LABELS unit)

# These compile against the installed header.
set(header_flags -Wall -Wextra -pedantic -Werror -fsyntax-only -I${VMA_TEST_PREFIX}/${CMAKE_INSTALL_INCLUDEDIR})
if(WIN32)
    list(APPEND header_flags -isystem ${PROJECT_BINARY_DIR}/vulkan-headers)
endif()
set(header_user ${CMAKE_CURRENT_SOURCE_DIR}/header_user.c)
vma_add_driver_test(NAME extension.header_c99 COMMAND ${CMAKE_C_COMPILER} -std=c99 ${header_flags} ${header_user})
find_program(VMA_TEST_CXX NAMES c++ clang++)
if(VMA_TEST_CXX)
    vma_add_driver_test(NAME extension.header_cxx COMMAND ${VMA_TEST_CXX} -std=c++14 ${header_flags} -xc++ ${header_user})
else()
    vma_add_skipped_test(extension.header_cxx "no C++ compiler is installed")
endif()

add_test(NAME extension.header_only_grows
         COMMAND ${VMA_TEST_PYTHON} ${CMAKE_CURRENT_SOURCE_DIR}/check_revision1.py
                 ${CMAKE_CURRENT_SOURCE_DIR}/revision1/vk_vma_layer.h ${PROJECT_SOURCE_DIR}/include/vk_vma_layer.h)

add_library(extension_client STATIC client.c)
target_link_libraries(extension_client PUBLIC test_rig)

# Other arguments are those of vma_add_driver_test.
function(vma_add_extension_test name)
    add_executable(test_extension_${name} test_${name}.c)
    target_link_libraries(test_extension_${name} PRIVATE extension_client)
    vma_add_driver_test(NAME extension.${name} COMMAND test_extension_${name} ${ARGN})
endfunction()

foreach(name debugging pools settings)
    vma_add_extension_test(${name} DRIVERS lavapipe discrete mobile LABELS conformance)
endforeach()
foreach(name allocations lost)
    vma_add_extension_test(${name} DRIVERS lavapipe discrete mobile LABELS conformance threads)
endforeach()
vma_add_extension_test(virtual DRIVERS lavapipe LABELS conformance threads)
# These choose their own profiles.
foreach(name creation faults hardware lost_routes overflow)
    vma_add_extension_test(${name} DRIVERS plain LABELS conformance)
endforeach()
