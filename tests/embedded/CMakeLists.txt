# The static library, in programs of other projects.
if(NOT TARGET embedded)
    return()
endif()

find_path(VMA_TEST_VOLK volk.c PATHS /usr/include NO_CMAKE_FIND_ROOT_PATH)
if(VMA_TEST_VOLK)
    add_executable(test_embedded_volk with_volk.c)
    target_link_libraries(test_embedded_volk PRIVATE embedded PkgConfig::CMOCKA ${CMAKE_DL_LIBS})
    vma_add_driver_test(NAME embedded.volk COMMAND test_embedded_volk LABELS conformance
                        ENVIRONMENT ${VMA_TEST_PIN_DRIVER})
else()
    vma_add_skipped_test(embedded.volk "libvulkan-volk-dev is not installed")
endif()

# These compile for the host, so ./dev runs them only where the library is built for it.
vma_add_driver_test(NAME embedded.game COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/check_game.sh LABELS unsanitized)
if(VMA_TEST_CXX)
    vma_add_driver_test(NAME embedded.hpp COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/check_hpp.sh ${VMA_TEST_CXX}
                        LABELS unsanitized)
else()
    vma_add_skipped_test(embedded.hpp "no C++ compiler is installed")
endif()
