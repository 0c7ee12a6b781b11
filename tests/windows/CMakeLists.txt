# Tests that exist only for Windows.
add_executable(test_windows_platform test_platform.c)
target_link_libraries(test_windows_platform PRIVATE platform test_support)
add_test(NAME windows.platform COMMAND test_windows_platform)

add_executable(test_windows_external test_external.c)
target_link_libraries(test_windows_external PRIVATE extension_client)
vma_add_driver_test(NAME windows.external COMMAND test_windows_external DRIVERS discrete)

add_executable(subject subject.c)
target_link_libraries(subject PRIVATE test_support)
target_compile_options(subject PRIVATE -O0 -gdwarf-4)
target_link_options(subject PRIVATE -municode)
add_library(stuck MODULE stuck.c)
target_link_libraries(stuck PRIVATE platform)
set_target_properties(stuck PROPERTIES PREFIX "")

# ./dev names the zip in VMA_TEST_ZIP. These cases share the registry and list each other's processes, so they run
# as one test, and the other tests see neither.
math(EXPR bits "${CMAKE_SIZEOF_VOID_P} * 8")
vma_add_driver_test(NAME windows.zip COMMAND ${VMA_TEST_PYTHON} -B -m unittest test_zip
                    ENVIRONMENT PYTHONPATH=${CMAKE_CURRENT_SOURCE_DIR} VMA_TEST_BITS=${bits}
                                VMA_TEST_BUILT=${CMAKE_CURRENT_BINARY_DIR})

if(TARGET embedded)
    vma_add_driver_test(NAME windows.game COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/check_game.sh ${bits}
                                                  ${PROJECT_BINARY_DIR}/vulkan-headers)
endif()
