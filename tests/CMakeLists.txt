include(support/register.cmake)
add_subdirectory(support)

foreach(part unit config gpu conformance defragment auto_defragment extension torture programs cli packaging bench)
    add_subdirectory(${part})
endforeach()

# From here, so that they see how tests are registered.
add_subdirectory(${PROJECT_SOURCE_DIR}/examples ${PROJECT_BINARY_DIR}/examples)
